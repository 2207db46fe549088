"""A sensor that reads the same, whatever the light."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tracker.arrays import Booleans, Floats, runs, stretches
from tracker.audit.evidence import marked
from tracker.audit.record import Record, sensors_in_words, sentence
from tracker.store.findings import Effect, Finding

_LEAST_W_PER_M2, _FEWEST_ROWS = 15.0, 4
_EQUAL_FOR_S, _SHOULD_CHANGE_BY_STEPS = 1800, 12  # of the record's own resolution
_NEIGHBOURS, _COARSEST_W_PER_M2 = 10, 10.0  # that resolution is the least step among so many values nearby
_NIGHT, _DAY, _THROUGH_DAYLIGHT_S = -0.1, 0.15, 3600
_WITHIN = (0.1, 0.35)  # noise and corrections move even a stuck reading; and it may creep
_UNWITNESSED, _NO_OFFSET_W_PER_M2 = 0.2, 50.0  # what daylight counts for, where no cell shows sunshine
_DULL_BELOW = 0.7  # of a clear sky


def find(record: Record) -> Iterator[Finding]:
    for name, channel in record.channels.items():
        values = channel.w_per_m2
        rows = np.flatnonzero(~np.isnan(values))
        is_frozen = np.zeros(len(values), dtype=bool)
        if len(rows) >= _FEWEST_ROWS:
            is_frozen[rows] = _is_equal(record, rows, values[rows]) | _is_as_at_night(record, name, rows)
        for first, end in zip(*stretches(is_frozen[rows]), strict=True):
            stretch = marked(
                len(values), slice(max(rows[first] - 1, 0), rows[end - 1] + 2)
            )  # part bad at each end
            message = (
                f"{sentence(sensors_in_words([name]))} is stuck: it reads about "
                f"{np.median(values[rows[first:end]]):.0f} W/m², whatever the light. Check its wiring."
            )
            yield record.finding(
                "unexplained", [name], stretch, message, Effect.FALSE, bool(end == len(rows))
            )


def _is_equal(record: Record, rows: np.ndarray, values: Floats) -> Booleans:
    """To the last digit, while the sun moved far enough to change that digit many times."""
    levels, which = runs(values)
    is_frozen, counts = np.zeros(len(levels), dtype=bool), np.bincount(which)
    long = (counts >= max(_FEWEST_ROWS, _EQUAL_FOR_S / record.step_s)) & (np.abs(levels) > _LEAST_W_PER_M2)
    if long.any():
        steps = np.pad(np.abs(np.diff(levels)), _NEIGHBOURS, constant_values=np.inf)
        resolution = np.minimum(sliding_window_view(steps, 2 * _NEIGHBOURS).min(axis=1), _COARSEST_W_PER_M2)
        height, starts = record.sun.height[rows], np.cumsum(counts) - counts
        high, low = np.maximum.reduceat(height, starts), np.minimum.reduceat(height, starts)
        is_frozen = long & (np.abs(levels) * (high - low) > _SHOULD_CHANGE_BY_STEPS * resolution * high)
    return np.asarray(is_frozen[which])


def _is_as_at_night(record: Record, name: str, rows: np.ndarray) -> Booleans:
    """It stays at a level that it had with the sun down, through daylight that should have moved it."""
    values, up = record.channels[name].w_per_m2[rows], record.sun.up[rows]
    is_frozen = np.zeros(len(rows), dtype=bool)
    for first, end in zip(*stretches((up < _NIGHT) & (np.abs(values) > _LEAST_W_PER_M2)), strict=True):
        if is_frozen[first] or end - first < _FEWEST_ROWS:
            continue
        level = np.median(values[first:end])
        middle = first + int(np.abs(values[first:end] - level).argmin())
        for band in (share * abs(level) + 2 for share in _WITHIN):
            start = middle - _count_near(values[:middle][::-1], level, band)
            stop = middle + _count_near(values[middle:], level, band)
            if _sunshine_s(record, name, rows[start:stop], 2 * band) >= _THROUGH_DAYLIGHT_S:
                is_frozen[start:stop] = True
                break
    return is_frozen


def _count_near(values: Floats, level: float, band: float) -> int:
    """How many of the first stay within the band. It looks no further than it must."""
    count = 1024
    while not (is_far := np.abs(values[:count] - level) > band).any() and count < len(values):
        count *= 4
    return int(is_far.argmax()) if is_far.any() else len(values)


def _sunshine_s(record: Record, name: str, rows: np.ndarray, least_w_per_m2: float) -> float:
    """For how long it should have read that much. Under cloud, an offset looks the same as a stuck value."""
    if not (rows := rows[record.sun.up[rows] > _DAY]).size:
        return 0.0
    sun = record.sun.rows(rows)
    counts = np.full(len(rows), _UNWITNESSED * (name != "dni" or least_w_per_m2 > _NO_OFFSET_W_PER_M2))
    for cell in (record.channels[other] for other in record.cells if other != name):
        counts[cell.w_per_m2[rows] > _DULL_BELOW * sun.clear_on(cell.plane) + 100] = 1
    could = sun.clear[0] if name == "dni" else sun.clear_on(record.channels[name].plane)
    return float(counts[could > least_w_per_m2].sum() * record.step_s)
