"""Statistics over intervals, each labelled by its start, and totals."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tracker.arrays import Floats, Integers
from tracker.irradiance.converter import Table
from tracker.store.samples import QUANTITIES

WATT_MINUTES_PER_KWH = 60_000
_LONGEST_BRIDGED_GAP_S = 900


class Statistics(NamedTuple):
    times_s: Integers
    flags: Integers
    mean: Floats
    minimum: Floats
    maximum: Floats
    deviation: Floats
    counts: Integers


def statistics(blocks: Iterable[Table], interval_s: int) -> Iterator[Statistics]:
    """An interval with no samples has no row."""
    rest: Table | None = None
    for block in blocks:
        rows = block if rest is None else rest.joined(block)
        cut = int(np.searchsorted(rows.times_s, rows.times_s[-1] // interval_s * interval_s))
        rest = rows.rows(slice(cut, None))
        if cut:
            yield _reduce(rows.rows(slice(cut)), interval_s)
    if rest is not None:
        yield _reduce(rest, interval_s)


def coarsened(minutes: Iterable[Statistics | Table], every_s: int, width: int) -> tuple[Floats, Floats]:
    """The middles of longer intervals, and `width` columns of their means."""
    rows = list(statistics((Table(*m[:3]) for m in minutes if len(m.times_s)), every_s))
    times_s = np.concatenate([np.empty(0), *(row.times_s + every_s / 2 for row in rows)], dtype=np.float64)
    return times_s, np.concatenate([np.empty((0, width)), *(row.mean for row in rows)])


def _reduce(block: Table, interval_s: int) -> Statistics:
    labels_s, starts, which = np.unique(
        block.times_s // interval_s * interval_s, return_index=True, return_inverse=True
    )
    values = block.values
    counts = np.add.reduceat((~np.isnan(values)).astype(np.int64), starts)
    with np.errstate(invalid="ignore"):
        mean = np.add.reduceat(np.nan_to_num(values), starts) / counts
        deviation = np.sqrt(np.add.reduceat(np.nan_to_num((values - mean[which]) ** 2), starts) / counts)
    flags = np.bitwise_or.reduceat(block.flags, starts)
    minimum, maximum = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    return Statistics(labels_s, flags, mean, minimum, maximum, deviation, counts)


class GapRule:
    """The one rule for totals. Give it the minutes in order, in any pieces.

    A negative mean counts as 0. A gap of up to 15 minutes is bridged by a straight line, and credited to the
    minute that ends it. A longer gap counts as nothing.
    """

    def __init__(self) -> None:
        self._last: dict[int, tuple[float, float]] = {}

    def counted(self, times_s: Integers, means: Floats) -> Floats:
        """What each minute adds to a total, in W/m² times minutes. It is NaN where the mean is."""
        counted = np.full(means.shape, np.nan)
        for column, known in enumerate(~np.isnan(means.T)):
            last_s, last = self._last.get(column, (-np.inf, 0.0))
            at_s, values = np.append(last_s, times_s[known]), np.append(last, means[known, column]).clip(0)
            gaps_s = np.diff(at_s) - 60
            gaps_s[gaps_s > _LONGEST_BRIDGED_GAP_S] = 0
            counted[known, column] = values[1:] + gaps_s / 60 * (values[1:] + values[:-1]) / 2
            self._last[column] = (at_s[-1], values[-1])
        return counted


class Totals:
    def __init__(self, names: Sequence[str]) -> None:
        self.kwh_per_m2: dict[str, float | None] = dict.fromkeys(names)
        self._rule = GapRule()

    def add(self, minutes: Statistics | Table) -> None:
        totals = self.kwh_per_m2
        for name, counted in zip(totals, self._rule.counted(minutes.times_s, minutes[2]).T, strict=True):
            if not np.isnan(counted).all():
                totals[name] = (totals[name] or 0.0) + float(np.nansum(counted)) / WATT_MINUTES_PER_KWH


def insolation_kwh_per_m2(
    minutes: Iterable[Statistics | Table], names: Sequence[str] = QUANTITIES
) -> dict[str, float | None]:
    totals = Totals(names)
    for block in minutes:
        totals.add(block)
    return totals.kwh_per_m2
