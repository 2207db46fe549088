"""From evidence row by row to the stretches in which a fault was present. Every test shares this."""

from typing import NamedTuple

import numpy as np

from tracker.arrays import Booleans, Floats, Integers


class Episode(NamedTuple):
    """From its first row of evidence up to `end`. It `is_open` if nothing has shown the fault to be over."""

    first: int
    end: int
    weight: float
    is_open: bool

    @property
    def rows(self) -> slice:
        return slice(self.first, self.end)

    def moved(self, by_rows: int) -> "Episode":
        return self._replace(first=self.first + by_rows, end=self.end + by_rows)


def episodes(evidence: Floats, enough: float) -> list[Episode]:
    """Page's cumulative sum (1954). Evidence is positive for the fault, negative against it, else 0 or NaN.

    An episode has gathered `enough`, and is over once as much has been gathered against it.
    """
    if evidence[evidence > 0].sum() < enough:
        return []
    rows = np.flatnonzero((evidence > 0) | (evidence < 0))
    starts = np.flatnonzero(np.diff(evidence[rows] > 0, prepend=evidence[rows[0]] < 0))
    sums, ends = np.add.reduceat(evidence[rows], starts), np.append(starts[1:], len(rows))
    found, first, end, total, peak = [], 0, 0, 0.0, 0.0
    for start, stop, weight in zip(
        rows[starts].tolist(), rows[ends - 1].tolist(), sums.tolist(), strict=True
    ):
        if not peak:
            first, total = start, 0.0
        total += weight
        if total > peak:
            peak, end = total, stop + 1
        elif total <= max(0, peak - enough):
            found += [Episode(first, end, peak, False)] * (peak >= enough)
            peak = 0.0
    return found + [Episode(first, end, peak, peak - total < enough / 2)] * (peak >= enough)


def reach(episode: Episode, is_sound: Booleans, days: Integers) -> slice:
    """The rows that it may have touched: all between the sound ones on either side.

    Where a night lies between, the sound row speaks for the rest of its own day.
    """
    before, after = np.flatnonzero(is_sound[: episode.first]), np.flatnonzero(is_sound[episode.end :])
    first, end = 0, len(days)
    if len(before):
        first = int(before[-1]) + 1
        if days[before[-1]] < days[episode.first]:
            first = int(np.searchsorted(days, days[before[-1]], side="right"))
    if len(after) and not episode.is_open:
        end = episode.end + int(after[0])
        if days[end] > days[episode.end - 1]:
            end = int(np.searchsorted(days, days[end]))
    return slice(first, end)


def marked(count: int, rows: slice) -> Booleans:
    is_marked = np.zeros(count, dtype=bool)
    is_marked[rows] = True
    return is_marked


def greatest_near(values: Floats, rows: int) -> Floats:
    """Within so many rows on each side. It is NaN if any of those is."""
    padded, result = np.pad(values, rows, constant_values=np.nan), values
    for shift in range(2 * rows + 1):
        result = np.maximum(result, padded[shift : shift + len(values)])
    return result


def is_set_around(is_set: Booleans, rows: int) -> Booleans:
    """Where it is set, and for so many rows on each side too."""
    return np.asarray(greatest_near(np.where(is_set, 0.0, 1.0), rows) == 0)


def jumps(times_s: Floats, values: Floats, step_s: float) -> Floats:
    """How far each value is from the mean of its two neighbours; NaN beside a gap."""
    result = np.full(len(values), np.nan)
    is_joined = times_s[2:] - times_s[:-2] < 2.75 * step_s
    result[1:-1] = np.where(is_joined, np.abs(values[1:-1] - (values[2:] + values[:-2]) / 2), np.nan)
    return result
