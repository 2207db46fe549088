"""How a fit is judged: on days that it has not seen."""

from collections.abc import Callable
from math import hypot
from typing import Any, NamedTuple

import numpy as np

from sensors.instrument import Input
from tracker.arrays import Booleans, Floats, Integers
from tracker.irradiance.curves import FittedCurve
from tracker.irradiance.response import Conditions, Response, Spread

Model = Response | FittedCurve
# What a few weeks cannot show (95 %): water that is twice or half the season's usual moves silicon by 1.2 %.
_UNSEEN_WEATHER_PERCENT = 1.2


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
    """The later half of the days as the earlier half predicts it, and the other way round.

    A calibration is used for months after it is made, and neighbouring days share too much of their weather.
    """
    is_late = pairs.days >= (pairs.day_count + 1) // 2
    if not (pairs.kept & is_late).any() or not (pairs.kept & ~is_late).any():  # one half is all outliers
        return fit_and_predict(pairs.kept)
    return np.where(is_late, fit_and_predict(pairs.kept & ~is_late), fit_and_predict(pairs.kept & is_late))


def daily_errors(pairs: Pairs, predicted: Floats) -> Floats:
    ours, theirs = (np.bincount(pairs.days[pairs.kept], v[pairs.kept]) for v in (predicted, pairs.reference))
    return np.asarray(ours[theirs > 0] / theirs[theirs > 0] - 1)


def spread_of(pairs: Pairs, predicted: Floats, reference_uncertainty_percent: float) -> Spread:
    """For one sample."""
    conditions = pairs.conditions.of_rows(pairs.kept)
    misses = np.abs(predicted / pairs.reference - 1)[pairs.kept]
    percent = hypot(100 * np.percentile(misses, 95), _UNSEEN_WEATHER_PERCENT, reference_uncertainty_percent)
    temp_c = conditions.inputs.get(Input("temp_c"), np.array([np.nan]))
    temp_span = None if np.isnan(temp_c).all() else _span(temp_c)
    return Spread(round(percent, 3), _span(conditions.air_mass), temp_span, _span(conditions.log_water))


def _span(values: Floats) -> tuple[float, float]:
    return round(float(np.nanmin(values)), 3), round(float(np.nanmax(values)), 3)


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
        "daily_uncertainty_percent": hypot(
            2 * np.sqrt(np.mean(daily**2)), _UNSEEN_WEATHER_PERCENT, reference_uncertainty_percent
        ),
    }
    counts = {"days": pairs.day_count, "points": len(truth), "outliers": int((~pairs.kept).sum())}
    return counts | {name: round(float(value), 5) for name, value in measures.items()}
