"""Fits a scale, and terms that start from what physics says and move only as far as the days support.

The errors of one day are alike, since its water and haze are. So each day is given an error of its own, and a
few days cannot pass their weather off as the sensor's nature.
"""

import numpy as np

from tracker.arrays import Booleans, Floats
from tracker.calibrate.scoring import Candidate, Pairs, daily_errors, held_out, relative_rmse
from tracker.irradiance.response import Response, Term
from tracker.irradiance.silicon import priors

_ERROR_OF_A_DAY, _ERRORS_LAST_S = 0.002, 3600.0
_ALWAYS_HOLDS = {"log_water": (-9.0, 9.0), "temperature": (-50.0, 90.0)}  # these rest on physics


def scale_candidates(pairs: Pairs) -> list[Candidate]:
    """The chosen one first. The others are there to be compared with."""
    signal_mv = pairs.conditions.signal - pairs.dark
    rough_scale = float(1 / np.median(signal_mv / pairs.reference))
    values = pairs.conditions.terms(signal_mv * rough_scale)
    beliefs = {
        name: belief
        for name, belief in priors(pairs.conditions).items()
        if np.isnan(values[name]).mean() < 0.1
    }

    def candidate(name: str, chosen: dict[str, tuple[float, float]]) -> Candidate:
        def fit(rows: Booleans) -> Response:
            return _fit(pairs, rough_scale, values, chosen, rows)

        def predict(model: Response) -> Floats:
            effects = sum(term.effect(values[term.name]) for term in model.terms)
            return np.asarray(signal_mv * model.w_per_m2_per_mv * (1 + effects))

        predicted = held_out(pairs, lambda rows: predict(fit(rows)))
        score = relative_rmse(pairs, predicted) + float(np.sqrt(np.mean(daily_errors(pairs, predicted) ** 2)))
        return Candidate(name, fit(pairs.kept), predicted, score)

    physics = {name: (slope, 1e-9) for name, (slope, _) in beliefs.items()}
    return [
        candidate("scale + fitted terms", beliefs),
        candidate("scale + physics", physics),
        candidate("scale", {}),
    ]


def _fit(
    pairs: Pairs,
    rough_scale: float,
    values: dict[str, Floats],
    beliefs: dict[str, tuple[float, float]],
    rows: Booleans,
) -> Response:
    """Least squares with priors, reweighted so that partial shadows and cloud edges count for little."""
    units = [_unit_term(name, values[name][rows]) for name in beliefs]
    rough, reference = (pairs.conditions.signal - pairs.dark)[rows] * rough_scale, pairs.reference[rows]
    days = np.unique(pairs.days[rows], return_inverse=True)[1]
    columns = [np.ones(len(rough)), *(unit.effect(values[unit.name][rows]) for unit in units)]
    design = np.column_stack(columns) * rough[:, None]
    means, sigmas = np.array([(1.0, 1.0), *beliefs.values()]).T
    spread = np.sqrt(reference)  # between absolute errors, which ignore dull days, and relative ones
    alike = max(1.0, _ERRORS_LAST_S / float(np.median(np.diff(pairs.times_s))))
    misses = (rough - reference) / spread
    for _ in range(4):
        typical = 1.5 * np.median(np.abs(misses)) + 1e-4
        weights = 1 / (spread**2 * alike * (typical**2 + (misses / 4) ** 2))
        # Each day's own error is summed out.
        left = np.column_stack([design, reference - design @ means])
        by_day = np.column_stack([np.bincount(days, weights * rough * column) for column in left.T])
        stiffness = np.bincount(days, weights * rough**2) + _ERROR_OF_A_DAY**-2
        normal = left.T @ (left * weights[:, None]) - by_day.T @ (by_day / stiffness[:, None])
        scaled = np.linalg.solve(
            normal[:-1, :-1] * np.outer(sigmas, sigmas) + np.eye(len(means)), normal[:-1, -1] * sigmas
        )
        solution = means + scaled * sigmas
        daily = (by_day[:, -1] - by_day[:, :-1] @ (solution - means)) / stiffness
        misses = (design @ solution + rough * daily[days] - reference) / spread
    scale, *slopes = solution.tolist()
    terms = (
        Term(u.name, slope / scale, u.centre, u.low, u.high) for u, slope in zip(units, slopes, strict=True)
    )
    return Response(pairs.dark, scale * rough_scale, rough_scale, tuple(terms))


def _unit_term(name: str, values: Floats) -> Term:
    """It holds for half as far again as it was seen to vary, and is held still beyond."""
    known = values[~np.isnan(values)]
    low, centre, high = np.percentile(known, [0.5, 50, 99.5]).tolist() if len(known) else (0.0, 0.0, 0.0)
    return Term(
        name, 1.0, centre, *_ALWAYS_HOLDS.get(name, (low - (high - low) / 2, high + (high - low) / 2))
    )
