"""How a fit is judged: on days that it has not seen."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from tracker.arrays import Booleans, Floats, Integers
from tracker.irradiance.curves import FittedCurve
from tracker.irradiance.response import Conditions, Response

Model = Response | FittedCurve
_FOLDS = 5


class Pairs(NamedTuple):
    """Daytime points. `days` counts from 0; `kept` is False for a shadow, a bird or a cleaning."""

    times_s: Floats
    conditions: Conditions
    dark: float
    reference: Floats
    days: Integers
    kept: Booleans

    @property
    def day_count(self) -> int:
        return int(self.days.max()) + 1


class Candidate(NamedTuple):
    name: str
    model: Model
    held_out: Floats
    score: float


def held_out(pairs: Pairs, fit_and_predict: Callable[[Booleans], Floats]) -> Floats:
    """Each run of days, as a fit to the other runs predicts it. They are runs because weather lasts."""
    folds, predicted = pairs.days * min(_FOLDS, pairs.day_count) // pairs.day_count, np.empty(len(pairs.days))
    for fold in np.unique(folds):
        predicted[folds == fold] = fit_and_predict(pairs.kept & (folds != fold))[folds == fold]
    return predicted


def daily_errors(pairs: Pairs, predicted: Floats) -> Floats:
    ours, theirs = (np.bincount(pairs.days[pairs.kept], v[pairs.kept]) for v in (predicted, pairs.reference))
    return np.asarray(ours[theirs > 0] / theirs[theirs > 0] - 1)


def relative_rmse(pairs: Pairs, predicted: Floats) -> float:
    misses = (predicted - pairs.reference)[pairs.kept]
    return float(np.sqrt(np.mean(misses**2)) / pairs.reference[pairs.kept].mean())


def figures(pairs: Pairs, predicted: Floats, reference_uncertainty_percent: float) -> dict[str, Any]:
    truth, misses = pairs.reference[pairs.kept], (predicted - pairs.reference)[pairs.kept]
    daily = 100 * daily_errors(pairs, predicted)
    measures = {
        "bias_w_per_m2": misses.mean(),
        "mae_w_per_m2": np.abs(misses).mean(),
        "rmse_w_per_m2": np.sqrt(np.mean(misses**2)),
        "rmse_percent": 100 * relative_rmse(pairs, predicted),
        "mape_percent": 100 * np.abs(misses / truth).mean(),
        "r2": 1 - np.mean(misses**2) / truth.var(),
        "daily_error_mean_percent": np.abs(daily).mean(),
        "daily_error_worst_percent": np.abs(daily).max(),
        "daily_uncertainty_percent": np.hypot(2 * np.sqrt(np.mean(daily**2)), reference_uncertainty_percent),
    }
    counts = {"days": pairs.day_count, "points": len(truth), "outliers": int((~pairs.kept).sum())}
    return counts | {name: round(float(value), 5) for name, value in measures.items()}
