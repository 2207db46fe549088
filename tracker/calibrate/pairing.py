"""Puts two instruments' records on the same intervals, and on the same clock."""

import numpy as np

from tracker.arrays import Floats

LONGEST_SHIFT_S = 14 * 3600
_CLEARLY_BETTER = 0.7  # of the unexplained variance; a tilted sensor alone gains less than this from a shift


def interval_means(
    times_s: Floats, values: Floats, step_s: float, middles_s: Floats, width_s: float
) -> Floats:
    """The mean of a record over each interval; NaN where it covers under 80 % of it."""
    known = ~np.isnan(values)
    times_s, values = times_s[known], values[known]
    if not len(times_s):
        return np.full(len(middles_s), np.nan)
    starts_s = times_s - step_s / 2
    lengths_s = np.minimum(step_s, np.diff(starts_s, append=np.inf))

    def integral(heights: Floats, until_s: Floats) -> Floats:
        row = np.maximum(np.searchsorted(starts_s, until_s, side="right") - 1, 0)
        before = np.cumsum(heights * lengths_s) - heights * lengths_s
        return np.asarray(before[row] + heights[row] * np.clip(until_s - starts_s[row], 0, lengths_s[row]))

    total, covered_s = (
        integral(heights, middles_s + width_s / 2) - integral(heights, middles_s - width_s / 2)
        for heights in (values, np.ones(len(values)))
    )
    return np.where(covered_s >= 0.8 * width_s, total / np.maximum(covered_s, 1e-9), np.nan)


def unexplained(first: Floats, second: Floats) -> float:
    """The share of one's variance that a straight line through the other leaves."""
    both = ~np.isnan(first) & ~np.isnan(second)
    if both.sum() < 20 or not first[both].std() or not second[both].std():
        return 1.0
    return 1 - max(0.0, float(np.corrcoef(first[both], second[both])[0, 1])) ** 2


def clock_shift_s(times_s: Floats, signal: Floats, reference_times_s: Floats, reference: Floats) -> float:
    """What to add to the reference's times to best follow the signal, or 0 if nothing clearly helps."""
    every = len(reference) // 20_000 + 1
    reference_times_s, reference = reference_times_s[::every], reference[::every]

    def misfit(shift_s: float) -> float:
        return unexplained(np.interp(reference_times_s + shift_s, times_s, signal, np.nan, np.nan), reference)

    best_s = 0.0
    for reach_s, step_s in ((LONGEST_SHIFT_S, 900), (900, 30)):
        best_s = min((best_s + np.arange(-reach_s, reach_s + 1, step_s)).tolist(), key=misfit)
    return best_s if misfit(best_s) < _CLEARLY_BETTER * misfit(0) else 0.0
