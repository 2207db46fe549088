"""Chooses a response on days that it was not fitted to, and keeps the simplest that does as well."""

from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np

from tracker.data.geometry import Floats
from tracker.data.quality import Booleans
from tracker.data.reader import Integers
from tracker.data.response import Term

# The ratio of two cells sees cloud too, but its meaning shifts with the season, so it is no term here.
TERMS = ("log_clear_sky_index", "log_air_mass", "temperature", "angle")
_DAYS_FOR_EACH_TERM, _FOLDS = 2.5, 5
_AS_GOOD = 1.05
_SHADOW = 0.2  # a reading this far from the model is a shadow, a bird or a cleaning, not the sensor


class Comparison(NamedTuple):
    """Daytime pairs. `signal_mv` has the dark offset removed; `days` counts from 0."""

    signal_mv: Floats
    reference: Floats
    days: Integers
    terms: Mapping[str, Floats]


class Candidate(NamedTuple):
    scale: float
    terms: tuple[Term, ...]
    held_out: Floats
    score: float


def outliers(pairs: Comparison) -> Booleans:
    ratios = pairs.signal_mv / pairs.reference
    off = np.abs(ratios / np.median(ratios) - 1)
    return np.asarray(off > max(_SHADOW, 6 * float(np.median(off))))


def candidates(pairs: Comparison) -> list[Candidate]:
    """The chosen one first, then the rest by score."""
    usable = [
        name
        for name, values in pairs.terms.items()
        if np.isnan(values).mean() < 0.1 and np.nanstd(values) > 1e-6
    ]
    day_count, kept = int(pairs.days.max()) + 1, ~outliers(pairs)
    folds = pairs.days * min(_FOLDS, day_count) // day_count  # runs of days, since weather lasts
    tried = []
    for size in range(min(len(usable), int(day_count / _DAYS_FOR_EACH_TERM)) + 1):
        for names in combinations(usable, size):
            held_out = np.empty(len(folds))
            for fold in np.unique(folds):
                held_out[folds == fold] = _predict(pairs, *_fit(pairs, names, kept & (folds != fold)))[
                    folds == fold
                ]
            tried.append(Candidate(*_fit(pairs, names, kept), held_out, _score(pairs, held_out, kept)))
    tried.sort(key=lambda candidate: candidate.score)
    chosen = min(
        (c for c in tried if c.score <= _AS_GOOD * tried[0].score + 1e-4), key=lambda c: len(c.terms)
    )
    return [chosen, *(candidate for candidate in tried if candidate is not chosen)]


def daily_errors(pairs: Comparison, predicted: Floats, rows: Booleans) -> Floats:
    sums = np.bincount(pairs.days[rows], pairs.reference[rows])
    return np.asarray(np.bincount(pairs.days[rows], predicted[rows])[sums > 0] / sums[sums > 0] - 1)


def _score(pairs: Comparison, predicted: Floats, rows: Booleans) -> float:
    """Users want both right: each minute, and each day's total."""
    rmse = np.sqrt(np.mean((predicted - pairs.reference)[rows] ** 2)) / pairs.reference[rows].mean()
    return float(rmse + np.sqrt(np.mean(daily_errors(pairs, predicted, rows) ** 2)))


def _predict(pairs: Comparison, scale: float, terms: tuple[Term, ...]) -> Floats:
    return pairs.signal_mv * scale * (1 + sum(term.effect(pairs.terms[term.name]) for term in terms))


def _fit(pairs: Comparison, names: tuple[str, ...], rows: Booleans) -> tuple[float, tuple[Term, ...]]:
    """Least squares, reweighted so that partial shadows and cloud edges count for little."""
    units = []
    for name in names:
        values = pairs.terms[name][rows & ~np.isnan(pairs.terms[name])]
        low, centre, high = np.percentile(values, [1, 50, 99]).tolist() if len(values) else (0.0, 0.0, 0.0)
        units.append(Term(name, 1.0, centre, low, high))
    signal, reference = pairs.signal_mv[rows], pairs.reference[rows]
    design = np.column_stack(
        [signal, *(signal * unit.effect(pairs.terms[unit.name][rows]) for unit in units)]
    )
    spread = np.sqrt(reference)  # between absolute errors, which ignore dull days, and relative ones
    weights = 1 / spread
    for _ in range(4):
        solution = np.linalg.lstsq(design * weights[:, None], reference * weights, rcond=None)[0]
        misses = (design @ solution - reference) / spread
        weights = 1 / spread / np.sqrt(1 + (misses / (6 * np.median(np.abs(misses)) + 1e-9)) ** 2)
    scale, *slopes = solution.tolist()
    return scale, tuple(
        Term(u.name, slope / scale, u.centre, u.low, u.high) for u, slope in zip(units, slopes, strict=True)
    )
