"""Fits a scan's whole trace: the sun's centre, the view's size and edge, lag, backlash and a drifting sky.

It is Levenberg-Marquardt with Cauchy weights, on numpy alone, since scipy would double the service's size.
"""

from collections.abc import Callable
from math import ceil, expm1
from typing import NamedTuple

import numpy as np

from tracker.arrays import Booleans, Floats
from tracker.mount.geometry import Angles
from tracker.pointing.optics import Optics
from tracker.pointing.record import Measured, ScanOptics

HOUR, DECLINATION, RADIUS, OVAL, EDGE, SKEW, BEND, GLOW, LAG, HOUR_PLAY, DECLINATION_PLAY = range(11)
COUNT = 11  # the sky's knots follow these
_LEAST = np.array([-np.inf, -np.inf, 0.3, 0.3, 0.03, -0.9, -0.9, -0.5, 0.0, 0.0, 0.0])
_CORNER_DEG = 0.2  # by which the sun's disc rounds the corners of the view's edge
_KNOT_S = 15.0
_CAUCHY_SIGMAS = 2.4  # 95 % efficient under normal noise
_SIGMA_OVER_MAD = 1.48
_LEAST_NOISE = 0.002  # of the beam: about what the shape of the edge is good to
_SEEN_OF_A_WOBBLE = 0.7  # the rest is slower than a crossing, and passes for the centre or the backlash
_NUDGE = 1e-4


class Trace(NamedTuple):
    """A row a second. Pairs have the hour axis first; `shrinks` are the degrees of sky in one of an axis."""

    times_s: Floats
    beam: Floats  # NaN where a reading is missing
    motors_deg: Floats
    goals_deg: Floats  # where the model put the sun
    is_hour_sweep: Booleans
    shrinks: tuple[float, float]


class ScanFit(NamedTuple):
    """`centre` is from the predicted sun. Each axis has the time at which its edges were crossed."""

    centre: Angles
    times_s: tuple[float, float]
    sigma_deg: float
    optics: ScanOptics
    beam_w_per_m2: float
    misfit: float  # the typical residual, as a share of the beam
    declination_radius_deg: float


class Noise(NamedTuple):
    flicker: float  # of the beam, from one second to the next
    drift: float  # from one knot to the next
    wobbles_deg: tuple[float, float]


def fit_scan(trace: Trace, known: Optics) -> ScanFit:
    model = ScanModel(trace, known)
    noise = Noise(0.03, 0.01, (0.3, 0.3))  # generous, so that a poor start is no outlier
    tries = [least_squares(model.problem(start, noise), start, 6) for start in model.starts()]
    values = min(tries, key=lambda result: result[1])[0]
    for _ in range(3):
        noise = model.noise_at(values)
        values, _ = least_squares(model.problem(values, noise), values, 8)
    return model.summary(values, model.noise_at(values))


class Problem(NamedTuple):
    """`residuals` and `slopes` are the robust rows, in standard deviations. The priors are linear."""

    residuals: Callable[[Floats], Floats]
    slopes: Callable[[Floats], Floats]
    prior_rows: Floats
    prior_targets: Floats

    def cost(self, values: Floats, residuals: Floats) -> float:
        misses = self.prior_rows @ values - self.prior_targets
        return float(_CAUCHY_SIGMAS**2 * np.log1p((residuals / _CAUCHY_SIGMAS) ** 2).sum() + misses @ misses)

    def normal_equations(self, values: Floats, residuals: Floats) -> tuple[Floats, Floats]:
        slopes = self.slopes(values)
        weighted = slopes.T / (1 + (residuals / _CAUCHY_SIGMAS) ** 2)
        pull = self.prior_rows.T @ (self.prior_rows @ values - self.prior_targets)
        return weighted @ slopes + self.prior_rows.T @ self.prior_rows, weighted @ residuals + pull


def least_squares(problem: Problem, values: Floats, rounds: int) -> tuple[Floats, float]:
    residuals, damping = problem.residuals(values), 1e-4
    cost = problem.cost(values, residuals)
    for _ in range(rounds):
        curvature, gradient = problem.normal_equations(values, residuals)
        is_pinned = np.flatnonzero((values[:COUNT] <= _LEAST) & (gradient[:COUNT] > 0))
        curvature[is_pinned, is_pinned] *= 1e12
        while damping < 1e4:
            trial = values - np.linalg.solve(curvature + damping * np.diag(np.diag(curvature)), gradient)
            trial[:COUNT] = np.maximum(trial[:COUNT], _LEAST)
            if (gain := cost - problem.cost(trial, trial_residuals := problem.residuals(trial))) > 0:
                break
            damping *= 10
        else:
            break
        values, residuals, cost, damping = trial, trial_residuals, cost - gain, damping / 10
        if gain < 0.1:
            break
    return values, cost


class ScanModel:
    """The beam, as a share of its peak: the view's response times the sky, through a first-order lag."""

    def __init__(self, trace: Trace, known: Optics) -> None:
        self._trace, self._known, count = trace, known, len(trace.beam)
        self._is_read = ~np.isnan(trace.beam)
        self._peak = max(float(np.percentile(trace.beam[self._is_read], 97)), 1.0)
        self._seen = np.nan_to_num(trace.beam) / self._peak
        knots = np.linspace(0, count - 1, ceil(count / _KNOT_S) + 1)
        self._sky = np.maximum(1 - np.abs(np.arange(count)[:, None] - knots) / knots[1], 0)
        self._sweeps = (trace.is_hour_sweep, ~trace.is_hour_sweep)
        self._offsets: dict[tuple[int, float], Floats] = {}

    def starts(self) -> list[Floats]:
        """The gap between going out and coming back may be lag or backlash, so each is tried."""
        known, start = self._known, np.append(np.zeros(COUNT), np.ones(self._sky.shape[1]))
        start[[RADIUS, OVAL, GLOW]] = known.radius_deg, 1.0, 0.01
        start[EDGE] = max(known.radius_deg - known.full_deg - _CORNER_DEG, 0.1)
        for axis, rows in enumerate(self._sweeps):
            offsets_deg = (self._trace.motors_deg[axis] - self._trace.goals_deg[axis])[rows]
            start[axis] = (offsets_deg.min() + offsets_deg.max()) / 2
        guesses = [(known.lag_s, *known.backlash_deg), (known.lag_s + 3, 0.0, 0.0), (0.0, 0.7, 0.7)]
        return [np.concatenate([start[:LAG], guess, start[COUNT:]]) for guess in guesses]

    def predicted(self, values: Floats) -> Floats:
        return _lagged(self._response(values) * (self._sky @ values[COUNT:]), values[LAG])

    def problem(self, values: Floats, noise: Noise) -> Problem:
        """A reading on an edge is as unsure as the tube's wobble makes it."""
        level, steepness = self.predicted(values), self._steepness(values)
        wobble_deg = np.where(self._trace.is_hour_sweep, *noise.wobbles_deg)
        variances = _LEAST_NOISE**2 + (noise.flicker * level) ** 2 + (wobble_deg * steepness) ** 2
        weights = self._is_read / np.sqrt(variances)
        return Problem(
            lambda at: (self.predicted(at) - self._seen) * weights,
            lambda at: self._slopes(at) * weights[:, None],
            *self._priors(noise.drift),
        )

    def noise_at(self, values: Floats) -> Noise:
        """The sky's, from the top of the view; the tube's, from what that leaves on the edges."""
        level, shape = self.predicted(values), _lagged(self._response(values), values[LAG])
        misses, steepness = np.abs(level - self._seen), self._steepness(values)
        top = self._is_read & (shape >= 0.96 * np.percentile(shape[self._is_read], 95))
        flicker = _SIGMA_OVER_MAD * float(np.median(misses[top] / level[top].clip(0.05)))
        sky, seconds = self._seen[top] / shape[top].clip(0.05), np.flatnonzero(top)
        sky -= np.polyval(np.polyfit(seconds, sky, 1), seconds) if len(sky) > 2 else 0
        wobbles_deg = []
        for rows in self._sweeps:
            edges = rows & self._is_read & (steepness >= 0.5 * steepness[rows & self._is_read].max())
            spreads = np.array([_SIGMA_OVER_MAD * misses, flicker * level])[:, edges] / steepness[edges].clip(
                0.01
            )
            seen_deg, by_the_sky_deg = np.median(spreads, axis=1)
            wobbles_deg.append(float(max(seen_deg**2 - by_the_sky_deg**2, 0) ** 0.5))
        drift = 0.0003 + 0.7 * _SIGMA_OVER_MAD * float(np.percentile(np.abs(sky), 70))
        return Noise(flicker, drift, (wobbles_deg[0], wobbles_deg[1]))

    def summary(self, values: Floats, noise: Noise) -> ScanFit:
        problem, trace = self.problem(values, noise), self._trace
        residuals = problem.residuals(values)
        covariance = np.linalg.inv(problem.normal_equations(values, residuals)[0])
        tamed = residuals.clip(-3, 3)
        alike = min(max(float(tamed[1:] @ tamed[:-1] / (tamed @ tamed + 1e-9)), 0.0), 0.6)
        sigmas = np.sqrt(
            np.diag(covariance) * (1 + alike) / (1 - alike)
        )  # neighbours' errors are not independent
        unseen_deg = 0.5 * max(noise.wobbles_deg)

        def measured(index: int) -> Measured:
            return Measured(float(values[index]), float(np.hypot(sigmas[index], unseen_deg * (index != LAG))))

        weights = [self._steepness(values) ** 2 * rows + 1e-12 for rows in self._sweeps]
        hour_s, declination_s = (np.average(trace.times_s, weights=w) - values[LAG] for w in weights)
        radii_deg = np.linspace(0, values[RADIUS], 200)
        shares = _edge(values[RADIUS] - radii_deg, values)
        full_deg = float(radii_deg[shares >= 0.995 * shares[0]][-1])
        return ScanFit(
            Angles(float(values[HOUR]), float(values[DECLINATION])),
            (float(hour_s), float(declination_s)),
            max(measured(HOUR).sigma, measured(DECLINATION).sigma),
            ScanOptics(
                measured(RADIUS),
                Measured(full_deg, measured(EDGE).sigma),
                *(measured(LAG), measured(HOUR_PLAY), measured(DECLINATION_PLAY)),
                min(noise.wobbles_deg) / _SEEN_OF_A_WOBBLE,
            ),
            float(np.median(values[COUNT:]) * (1 + values[GLOW]) * self._peak),
            float(np.percentile(np.abs(self.predicted(values) - self._seen)[self._is_read], 75)),
            float(values[RADIUS] / values[OVAL]),
        )

    def _priors(self, drift: float) -> tuple[Floats, Floats]:
        """Weak ones, about what is known. The sky may slope evenly, and wander by `drift` about that."""
        known, knots = self._known, self._sky.shape[1]
        edge_deg = known.radius_deg - known.full_deg - _CORNER_DEG
        means = [0, 0, known.radius_deg, 1, edge_deg, 0, 0, 0.01, known.lag_s, *known.backlash_deg]
        sigmas = np.array([10, 10, 0.5, 0.05, 0.7, 0.2, 0.3, 0.03, 1.5 + known.lag_s / 2, 0.4, 0.4])
        steps = np.diff(np.eye(knots), axis=0)
        rows = np.zeros((COUNT + knots - 1, COUNT + knots))
        rows[:COUNT, :COUNT], rows[COUNT:, COUNT:] = (
            np.diag(1 / sigmas),
            (steps - 0.95 * steps.mean(axis=0)) / drift,
        )
        return rows, np.append(means / sigmas, np.zeros(knots - 1))

    def _response(self, values: Floats) -> Floats:
        hour_shrink, declination_shrink = self._trace.shrinks
        aside_deg = (self._offset_deg(0, values[HOUR_PLAY]) - values[HOUR]) * hour_shrink
        above_deg = (self._offset_deg(1, values[DECLINATION_PLAY]) - values[DECLINATION]) * declination_shrink
        return np.asarray(
            _edge(values[RADIUS] - np.hypot(aside_deg, above_deg * values[OVAL]), values) + values[GLOW]
        )

    def _offset_deg(self, axis: int, backlash_deg: float) -> Floats:
        """The shaft's, from the predicted sun. It stands still while the motor crosses the backlash."""
        if (axis, backlash_deg) not in self._offsets:
            half_deg, motor_deg = backlash_deg / 2, self._trace.motors_deg[axis]
            shaft_deg, shafts_deg = motor_deg[0] - half_deg * (axis == 0), np.empty(len(motor_deg))
            turns = np.flatnonzero(np.diff(np.diff(motor_deg) >= 0)) + 1
            for first, end in zip([0, *turns], [*turns + 1, len(motor_deg)], strict=True):
                part = motor_deg[first:end]
                shafts_deg[first:end] = np.minimum(np.maximum(shaft_deg, part - half_deg), part + half_deg)
                shaft_deg = shafts_deg[end - 1]
            if len(self._offsets) > 8:
                self._offsets.clear()
            self._offsets[axis, backlash_deg] = shafts_deg - self._trace.goals_deg[axis]
        return self._offsets[axis, backlash_deg]

    def _slopes(self, values: Floats) -> Floats:
        level, response = self.predicted(values), self._response(values)
        nudged = [
            (self.predicted(values + by) - level) / _NUDGE for by in _NUDGE * np.eye(COUNT, len(values))
        ]
        # The sky changes too slowly for the lag to tell one knot from the next.
        return np.column_stack([*nudged, _lagged(response, values[LAG])[:, None] * self._sky])

    def _steepness(self, values: Floats) -> Floats:
        """What each reading gains for a degree nearer to the sun."""
        wider = values + 0.02 * np.eye(len(values))[RADIUS]
        return np.abs(self.predicted(wider) - self.predicted(values)) / 0.02


def _edge(inside_deg: Floats, values: Floats) -> Floats:
    """From 0 to 1 across the edge: a ramp with rounded corners, which may lean and bend."""
    ends = inside_deg + np.array([[values[EDGE]], [-values[EDGE]]])
    corner = np.minimum(np.maximum(ends + _CORNER_DEG, 0), 2 * _CORNER_DEG)
    risen = corner * corner / (4 * _CORNER_DEG) + np.maximum(ends - _CORNER_DEG, 0)
    ramp = (risen[0] - risen[1]) / (2 * values[EDGE])
    return np.asarray(ramp + ramp * (1 - ramp) * (values[SKEW] + values[BEND] * (2 * ramp - 1)))


def _lagged(light: Floats, lag_s: float) -> Floats:
    """Exact for light that changes evenly within each second."""
    if lag_s <= 0:
        return light
    reached = -expm1(-1 / lag_s)
    kernel = (1 - reached) ** np.arange(min(ceil(9 * lag_s), len(light)))
    behind = lag_s * reached * np.convolve(light[1:] - light[:-1], kernel)[: len(light) - 1]
    return np.concatenate([light[:1], light[1:] - behind])
