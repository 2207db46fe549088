"""Fits a scale with every choice of terms, and keeps the simplest that does as well as the best."""

from itertools import combinations

import numpy as np

from tracker.arrays import Booleans, Floats
from tracker.calibrate.scoring import Candidate, Pairs, daily_errors, held_out, relative_rmse
from tracker.irradiance.response import Response, Term

# The ratio of two cells sees cloud too, but its meaning shifts with the season, so it is no term here.
_TERMS = ("log_clear_sky_index", "log_air_mass", "temperature", "angle")
_DAYS_FOR_EACH_TERM = 2.5
_AS_GOOD = 1.05


def scale_candidates(pairs: Pairs) -> list[Candidate]:
    """The chosen one first, then the rest by score."""
    signal_mv = pairs.conditions.signal - pairs.dark
    rough_scale = float(1 / np.median(signal_mv / pairs.reference))
    values = {name: pairs.conditions.term(name, signal_mv * rough_scale) for name in _TERMS}
    usable = [name for name, v in values.items() if np.isnan(v).mean() < 0.1 and np.nanstd(v) > 1e-6]

    def candidate(names: tuple[str, ...]) -> Candidate:
        chosen = {name: values[name] for name in names}

        def fit_and_predict(rows: Booleans) -> Floats:
            scale, terms = _fit(signal_mv, pairs.reference, chosen, rows)
            return signal_mv * scale * (1 + sum(term.effect(values[term.name]) for term in terms))

        predicted, (scale, terms) = (
            held_out(pairs, fit_and_predict),
            _fit(signal_mv, pairs.reference, chosen, pairs.kept),
        )
        # Users want both right: each minute, and each day's total.
        score = relative_rmse(pairs, predicted) + float(np.sqrt(np.mean(daily_errors(pairs, predicted) ** 2)))
        return Candidate(
            " + ".join(["scale", *names]), Response(pairs.dark, scale, rough_scale, terms), predicted, score
        )

    sizes = range(min(len(usable), int(pairs.day_count / _DAYS_FOR_EACH_TERM)) + 1)
    tried = [(size, candidate(names)) for size in sizes for names in combinations(usable, size)]
    tried.sort(key=lambda entry: entry[1].score)
    good = [entry for entry in tried if entry[1].score <= _AS_GOOD * tried[0][1].score + 1e-4]
    _, simplest = min(good, key=lambda entry: entry[0])
    return [simplest, *(other for _, other in tried if other is not simplest)]


def _fit(
    signal_mv: Floats, reference: Floats, terms: dict[str, Floats], rows: Booleans
) -> tuple[float, tuple[Term, ...]]:
    """Least squares, reweighted so that partial shadows and cloud edges count for little."""
    units = []
    for name, values in terms.items():
        known = values[rows & ~np.isnan(values)]
        low, centre, high = np.percentile(known, [1, 50, 99]).tolist() if len(known) else (0.0, 0.0, 0.0)
        units.append(Term(name, 1.0, centre, low, high))
    signal_mv, reference = signal_mv[rows], reference[rows]
    design = np.column_stack(
        [signal_mv, *(signal_mv * unit.effect(terms[unit.name][rows]) for unit in units)]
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
