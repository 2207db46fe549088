"""Fits the pointing model to sightings of the sun: robustly, and with no more terms than they support."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import cos, radians
from typing import Literal, NamedTuple

import numpy as np

from tracker.arrays import Floats
from tracker.mount.pointing import Angles, PointingModel, wrap_deg

# How large each term is on a mount that was set down by eye; it keeps undetermined terms near zero.
_PRIOR_DEG = np.array([10.0, 10.0, 5.0, 5.0, 0.4, 0.15])
_COST_OF_A_TERM = 3.0  # in chi-squared
_OUTLIER_SIGMAS = 3.0
_STEP_DEG, _SLOPES_HOLD_FOR_DEG = 1e-4, 0.1


class Sighting(NamedTuple):
    """The axis angles that centred the sun. A scan finds the two at different moments, so each has its own
    direction of the sun, as (azimuth, refracted elevation)."""

    time_s: float
    hour_deg: float
    declination_deg: float
    sun_at_hour_deg: tuple[float, float]
    sun_at_declination_deg: tuple[float, float]
    sigma_deg: float
    source: Literal["manual", "scan"]


def residual(model: PointingModel, latitude: float, sighting: Sighting) -> Angles:
    """Seen minus predicted, in axis degrees."""
    hour_deg = model.axis_angles(latitude, *sighting.sun_at_hour_deg).hour_deg
    declination_deg = model.axis_angles(latitude, *sighting.sun_at_declination_deg).declination_deg
    return Angles(wrap_deg(sighting.hour_deg - hour_deg), sighting.declination_deg - declination_deg)


def on_sky_deg(offset: Angles, declination_deg: float) -> float:
    return float(np.hypot(offset.hour_deg * cos(radians(declination_deg)), offset.declination_deg))


@dataclass(frozen=True)
class Fit:
    """`covariance` is that of all six terms, so it also says what the left-out ones could do."""

    latitude: float
    model: PointingModel
    terms: int
    covariance: Floats

    def uncertainty_deg(self, sighting: Sighting) -> float:
        """One standard deviation of the prediction for this sighting."""
        slopes = _slopes(np.array(self.model), self.latitude, [sighting], 6)
        return float(np.sqrt(np.trace(slopes @ self.covariance @ slopes.T)))


def fit_model(latitude: float, sightings: Sequence[Sighting]) -> Fit:
    """Tries no terms, the offsets, the polar errors too, and all six; keeps the simplest that fits."""
    if not sightings:
        return Fit(latitude, PointingModel(), 0, np.diag(_PRIOR_DEG**2))
    fewest = 2 if any(sighting.source == "manual" for sighting in sightings) else 0
    solutions = {terms: _solve(latitude, sightings, terms) for terms in range(fewest, 7, 2)}
    terms = min(solutions, key=lambda terms: solutions[terms][0] + _COST_OF_A_TERM * terms)
    return Fit(latitude, PointingModel(*solutions[terms][1].tolist()), terms, solutions[6][2])


def _solve(latitude: float, sightings: Sequence[Sighting], terms: int) -> tuple[float, Floats, Floats]:
    """Gauss-Newton, reweighted so that a wild sighting counts for little. Gives cost, values, covariance."""
    sigmas = np.repeat([sighting.sigma_deg for sighting in sightings], 2)
    values, prior = np.zeros(6), 1 / _PRIOR_DEG[:terms] ** 2
    normal, change = np.diag(prior), np.array([np.inf])
    for iteration in range(30 if terms else 0):
        misses = _residuals(values, latitude, sightings)
        # The scale shrinks with the misses, so the first rounds are plain least squares.
        scale = _OUTLIER_SIGMAS * max(1.0, float(np.median(np.abs(misses / sigmas))))
        weights = 1 / sigmas**2 / (1 + (misses / sigmas / scale) ** 2 * (iteration > 1))
        if np.abs(change).max() > _SLOPES_HOLD_FOR_DEG:
            slopes = _slopes(values, latitude, sightings, terms)
        normal = slopes.T @ (slopes * weights[:, None]) + np.diag(prior)
        change = np.linalg.solve(normal, -slopes.T @ (weights * misses) - prior * values[:terms])
        values[:terms] += change
        if iteration > 2 and np.abs(change).max() < _STEP_DEG:
            break
    scaled = _residuals(values, latitude, sightings) / sigmas / _OUTLIER_SIGMAS
    cost = _OUTLIER_SIGMAS**2 * np.log1p(scaled**2).sum() + (prior * values[:terms] ** 2).sum()
    return float(cost), values, np.linalg.inv(normal).astype(np.float64)


def _residuals(values: Floats, latitude: float, sightings: Sequence[Sighting]) -> Floats:
    model = PointingModel(*values.tolist())
    return np.array([part for sighting in sightings for part in residual(model, latitude, sighting)])


def _slopes(values: Floats, latitude: float, sightings: Sequence[Sighting], terms: int) -> Floats:
    here = _residuals(values, latitude, sightings)
    nudges = np.eye(6)[:terms] * _STEP_DEG
    return np.column_stack([_residuals(values + n, latitude, sightings) - here for n in nudges]) / _STEP_DEG
