"""Statistics over intervals, each labelled by its start, and totals."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tracker.arrays import Floats, Integers
from tracker.irradiance.converter import BEAM_IS_AWAY, Converter, Table
from tracker.store.sample_reader import RawBlock
from tracker.store.samples import QUANTITIES

_LONGEST_BRIDGED_GAP_S = 900


class Statistics(NamedTuple):
    times_s: Integers
    flags: Integers
    mean: Floats
    minimum: Floats
    maximum: Floats
    deviation: Floats
    counts: Integers


def irradiance_for_means(blocks: Iterable[RawBlock], converter: Converter) -> Iterator[Table]:
    """Without the beam samples that were taken while the tube was away from the sun."""
    for raw in blocks:
        block = converter.convert(raw)
        block.values[block.flags & BEAM_IS_AWAY != 0, 0] = np.nan
        yield block


def statistics(blocks: Iterable[Table], interval_s: int) -> Iterator[Statistics]:
    """An interval with no samples has no row."""
    rest: Table | None = None
    for block in blocks:
        parts = (
            block if rest is None else tuple(np.concatenate(pair) for pair in zip(rest, block, strict=True))
        )
        times_s, flags, values = parts
        cut = int(np.searchsorted(times_s, times_s[-1] // interval_s * interval_s))
        rest = Table(times_s[cut:], flags[cut:], values[cut:])
        if cut:
            yield _reduce(Table(times_s[:cut], flags[:cut], values[:cut]), interval_s)
    if rest is not None:
        yield _reduce(rest, interval_s)


def coarsened(minutes: Iterable[Statistics], every_s: int, width: int) -> tuple[Floats, Floats]:
    """The middles of longer intervals, and `width` columns of their means."""
    rows = list(statistics((Table(m.times_s, m.flags, m.mean) for m in minutes), every_s))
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


def insolation_kwh_per_m2(
    minutes: Iterable[Statistics], names: Sequence[str] = QUANTITIES
) -> dict[str, float | None]:
    """Sums minute means, negatives as 0. A short gap, such as a scan's, is bridged by a straight line."""
    totals: dict[str, float | None] = dict.fromkeys(names)
    last = dict.fromkeys(names, (-np.inf, 0.0))
    for block in minutes:
        for name, means in zip(names, block.mean.T, strict=True):
            known = ~np.isnan(means)
            if not known.any():
                continue
            times_s = np.append(last[name][0], block.times_s[known])
            values = np.append(last[name][1], np.maximum(means[known], 0))
            gaps_s = np.diff(times_s) - 60
            gaps_s[gaps_s > _LONGEST_BRIDGED_GAP_S] = 0
            joules = 60 * values[1:].sum() + (gaps_s * (values[1:] + values[:-1]) / 2).sum()
            totals[name] = (totals[name] or 0.0) + float(joules) / 3.6e6
            last[name] = (times_s[-1], values[-1])
    return totals
