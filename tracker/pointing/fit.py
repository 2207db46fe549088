"""Fits the pointing model to the alignment points.

Every term has a prior that holds it near zero until the points say otherwise. How tight those priors are,
and how noisy the mount is, are chosen by how probable they make the points.
"""

from dataclasses import dataclass
from math import log
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from tracker.arrays import Floats
from tracker.pointing import terms as t
from tracker.pointing.record import Cause, Change, Evidence, Levels

_NOISES_DEG = (0.0015, 0.003, 0.006, 0.01, 0.016, 0.03, 0.06, 0.12)
# For each step: a standard deviation or a factor on one, and how unlikely that step is, in nats.
_LADDERS: dict[str, tuple[tuple[float, float], ...]] = {
    "hour_noise": tuple(zip(_NOISES_DEG, (1, 0.5, 0, 0, 1, 2.5, 4, 6), strict=True)),
    "declination_noise": tuple(zip(_NOISES_DEG, (0.5, 0, 0.5, 1, 2, 3, 4.5, 6), strict=True)),
    "drift": ((0.0005, 0), (0.002, 0), (0.008, 2)),  # degrees after a day
    "polar": ((1e-4, 0), (1, 1.5), (4, 4)),  # as if aligned; set down by eye; or anyhow
    "roughness": ((0.05, 0), (1, 0), (3, 2)),
    "hour_gear": ((0.0007, 0), (0.02, 4), (0.4, 7)),
    "declination_gear": ((0.002, 0), (0.03, 4), (0.4, 8)),
}
_OFFSET_DEG, _POLAR_DEG, _CONE_DEG, _SKEW_DEG, _FLEXURE_DEG, _WORM_DEG = 8.0, 5.0, 0.4, 0.15, 0.05, 0.008
_HOUR_WHEEL_DEG, _DECLINATION_WHEEL_DEG = (
    (0.06, 0.025, 0.005, 0.004, 0.003, 0.003),
    (0.06, 0.025, 0.005, 0.004),
)
_CLOCK_DEG, _MOVED_DEG = 2.0, (0.2, 0.0, 2.0, 3.0)
_TEETH, _SCANS_FOR_THE_WORM, _COST_OF_A_WORM = np.arange(60, 360.1, 0.25), 12, 8.0
_CLOSE_ENOUGH_DEG = 2e-4


class Extra(NamedTuple):
    """An addition to one of the changeable terms, at some of the points."""

    owner: Change | int  # or the number of a clock's stretch
    term: int
    sigma_deg: float
    mask: Floats


@dataclass(frozen=True)
class Fit:
    """`values` and `covariance` have the terms as they were at first, and then the extras."""

    evidence: Evidence
    frame: t.Frame
    extras: list[Extra]
    values: Floats
    covariance: Floats
    cost: float  # minus the log of the points' probability
    misses_deg: Floats

    @property
    def noise_deg(self) -> Floats:
        return np.array([_size(self.evidence.levels, f"{axis}_noise") for axis in ("hour", "declination")])

    @property
    def drift_deg_after_a_day(self) -> float:
        return _size(self.evidence.levels, "drift")

    def has_learnt(self, term: int) -> bool:
        return bool(self.covariance[term, term] < 0.7 * prior_sigmas(self.evidence.levels)[term] ** 2)

    def present(self, clock: int) -> Floats:
        """The matrix that turns `values` into today's terms, under the given stretch of the clock."""
        matrix = np.eye(t.COUNT, len(self.values))
        for column, extra in enumerate(self.extras, t.COUNT):
            lasts = (
                extra.owner == clock if isinstance(extra.owner, int) else extra.owner.cause != Cause.OUTLIER
            )
            matrix[extra.term, column] = lasts
        return matrix

    def size_deg(self, change: Change) -> list[float]:
        """What it added to each changeable term."""
        sizes_deg = [0.0] * t.CHANGEABLE
        for value, extra in zip(self.values[t.COUNT :].tolist(), self.extras, strict=True):
            if isinstance(extra.owner, Change) and (extra.owner.cause, extra.owner.index) == (
                change.cause,
                change.index,
            ):
                sizes_deg[extra.term] = value
        return sizes_deg


def fit_model(evidence: Evidence, frame: t.Frame, tunes: bool = False, start: Floats | None = None) -> Fit:
    """With `tunes`, it also chooses the levels, and the fit's evidence has them."""
    problem, levels = _Problem(evidence, frame), evidence.levels
    values = problem.means.copy()
    if start is not None:
        values[: t.COUNT] = start[: t.COUNT]
    for _ in range(12):
        problem.linearise(values, levels.worm_teeth)
        if tunes:
            levels = problem.best_levels(levels)
        cost, solved, _ = problem.solve(levels)
        curvature_deg = np.abs(problem.slopes @ (solved - values)).max(initial=0) ** 2 / 50
        values = solved
        values[[t.HOUR_GEAR, t.DECLINATION_GEAR]] = values[[t.HOUR_GEAR, t.DECLINATION_GEAR]].clip(-0.8, 4)
        if curvature_deg < _CLOSE_ENOUGH_DEG:
            break
    if tunes and (teeth := problem.best_worm(levels)) != levels.worm_teeth:
        values[t.WORM] = 0
        problem.linearise(values, teeth)
        levels = problem.best_levels(replace(levels, worm_teeth=teeth))
        cost, values, _ = problem.solve(levels)
    # What the points have not yet shown may still be there, so the uncertainty allows for it.
    wary = replace(levels, polar=max(levels.polar, 1), roughness=max(levels.roughness, 1))
    misses_deg = problem.targets - problem.slopes @ (values - problem.means)
    covariance = problem.solve(wary)[2]
    return Fit(replace(evidence, levels=levels), frame, problem.extras, values, covariance, cost, misses_deg)


def prior_sigmas(levels: Levels) -> Floats:
    polar, rough = _size(levels, "polar"), _size(levels, "roughness")
    return np.array(
        [
            *(_OFFSET_DEG, _OFFSET_DEG, _POLAR_DEG * polar, _POLAR_DEG * polar),
            *np.multiply([_CONE_DEG, _SKEW_DEG, _FLEXURE_DEG * rough], min(polar, 1)),
            *(_size(levels, "hour_gear"), _size(levels, "declination_gear")),
            *np.repeat([*_HOUR_WHEEL_DEG, *_DECLINATION_WHEEL_DEG], 2) * rough,
            *[_WORM_DEG * rough**0.5 if levels.worm_teeth else 1e-9] * 2,
        ]
    )


def _size(levels: Levels, name: str) -> float:
    ladder = _LADDERS[name]
    step: int = min(max(getattr(levels, name), 0), len(ladder) - 1)
    return ladder[step][0]


def _extras(evidence: Evidence) -> list[Extra]:
    indexes, extras = np.arange(len(evidence.points)), []
    for change in evidence.changes:
        hour_deg, declination_deg = change.reach_deg
        sigmas_deg = {
            Cause.HOUR_SLIP: (hour_deg,),
            Cause.DECLINATION_SLIP: (0.0, declination_deg),
            Cause.BOTH_SLIPPED: (hour_deg, declination_deg),
            Cause.MOVED: _MOVED_DEG,
            Cause.DISTURBED: (hour_deg, declination_deg, _POLAR_DEG, _POLAR_DEG),
            Cause.OUTLIER: (hour_deg,) * 2,
        }[change.cause]
        mask = (indexes == change.index if change.cause is Cause.OUTLIER else indexes >= change.index).astype(
            np.float64
        )
        extras += [
            Extra(change, term, sigma_deg, mask) for term, sigma_deg in enumerate(sigmas_deg) if sigma_deg
        ]
    clocks = np.array([point.clock for point in evidence.points])
    for clock in sorted(set(clocks.tolist()) - {0}):
        extras += [Extra(clock, term, _CLOCK_DEG, (clocks == clock).astype(np.float64)) for term in range(2)]
    return extras


class _Problem:
    """Generalised least squares about one point. Drift makes old points count for less, together."""

    def __init__(self, evidence: Evidence, frame: t.Frame) -> None:
        self._frame, self._rows, self.extras = frame, t.rows_of(evidence.points), _extras(evidence)
        self.means = np.zeros(t.COUNT + len(self.extras))
        self.means[: t.CHANGEABLE] = evidence.earlier_deg
        self._sigmas_deg = np.array([point.sigma_deg for point in evidence.points])
        self._scans = sum(point.source == "scan" for point in evidence.points)
        times_s = np.array([point.time_s for point in evidence.points])
        ages_days = (times_s.max(initial=0) - times_s) / 86400
        hour_angles = times_s * (2 * np.pi / 86400)  # the polar axis's drift turns with the sun
        self._drift = np.minimum.outer(ages_days, ages_days) * (
            1 + np.cos(np.subtract.outer(hour_angles, hour_angles))
        )
        self._whiteners: dict[tuple[float, float], tuple[Floats, float]] = {}
        self._whitened: dict[tuple[int, float, float], tuple[Floats, float]] = {}

    def linearise(self, values: Floats, teeth: float) -> None:
        changes_deg = np.zeros((t.CHANGEABLE, len(self._sigmas_deg)))
        for value, extra in zip(values[t.COUNT :], self.extras, strict=True):
            changes_deg[extra.term] += value * extra.mask
        counts_deg, slopes, self._shafts_deg = t.predict(
            values[: t.COUNT], changes_deg, self._rows, self._frame, teeth
        )
        more = [(slopes[..., extra.term] * extra.mask)[..., None] for extra in self.extras]
        self.slopes = np.concatenate([slopes, *more], axis=-1)
        self.targets = self._rows.counts_deg - counts_deg + self.slopes @ (values - self.means)
        self._whitened.clear()

    def solve(self, levels: Levels) -> tuple[float, Floats, Floats]:
        """The cost, the values and their covariance."""
        sigmas = np.append(prior_sigmas(levels), [extra.sigma_deg for extra in self.extras])
        (hour, hour_cost), (declination, declination_cost) = (self._white(axis, levels) for axis in range(2))
        table = np.vstack([hour, declination])
        design, targets = table[:, :-1] * sigmas, table[:, -1]
        # By QR, since the priors and the points differ in weight by a factor of a hundred million.
        upper: Floats = np.asarray(
            np.linalg.qr(
                np.block(
                    [[design, targets[:, None]], [np.eye(len(sigmas) + 1)[:-1]], [np.zeros(len(sigmas) + 1)]]
                ),
                mode="r",
            )
        )
        root = np.linalg.inv(upper[:-1, :-1]) * sigmas[:, None]
        cost = (
            upper[-1, -1] ** 2 / 2 + np.log(np.abs(np.diag(upper)[:-1])).sum() + hour_cost + declination_cost
        )
        cost += sum(
            ladder[min(getattr(levels, name), len(ladder) - 1)][1] for name, ladder in _LADDERS.items()
        )
        cost += _COST_OF_A_WORM * bool(levels.worm_teeth)
        return float(cost), self.means + root @ upper[:-1, -1], root @ root.T

    def best_levels(self, levels: Levels) -> Levels:
        """Takes the best single step for as long as one helps."""
        costs = {levels: self.solve(levels)[0]}
        while True:
            for name, ladder in _LADDERS.items():
                now = getattr(levels, name)
                for step in (
                    range(len(ladder))
                    if len(ladder) < 4
                    else {max(now - 1, 0), min(now + 1, len(ladder) - 1)}
                ):
                    if (other := replace(levels, **{name: step})) not in costs:
                        costs[other] = self.solve(other)[0]
            if (best := min(costs, key=costs.__getitem__)) == levels:
                return levels
            levels = best

    def best_worm(self, levels: Levels) -> float:
        """The number of teeth whose period best explains what the rest leaves, or 0 if none is likely."""
        if self._scans < _SCANS_FOR_THE_WORM:
            return 0.0
        plain = replace(levels, worm_teeth=0.0)
        _, values, covariance = self.solve(plain)
        table, whitener = self._white(0, plain)[0], self._whitener(0, plain)[0]
        design, misses = table[:, :-1], table[:, -1] - table[:, :-1] @ (values - self.means)
        gains = []
        for teeth in np.array_split(_TEETH, 8):  # in pieces, to keep the service small
            columns = (
                whitener @ t.waves(self._shafts_deg + self._rows.edges_deg, teeth).mean(axis=0) * _WORM_DEG
            )
            left = columns - design @ (covariance @ (design.T @ columns))
            sine, cosine = (misses @ columns).reshape(-1, 2).T
            first, second = 1 + (columns * left).sum(axis=0).reshape(-1, 2).T
            mixed = (columns[:, ::2] * left[:, 1::2]).sum(axis=0)
            determinant = first * second - mixed**2
            fitted = (second * sine**2 - 2 * mixed * sine * cosine + first * cosine**2) / determinant
            gains.append((fitted - np.log(determinant)) / 2)
        gain = np.concatenate(gains)
        return float(_TEETH[gain.argmax()]) if gain.max() > _COST_OF_A_WORM else 0.0

    def _whitener(self, axis: int, levels: Levels) -> tuple[Floats, float]:
        key = (_size(levels, ("hour_noise", "declination_noise")[axis]), _size(levels, "drift"))
        if key not in self._whiteners:
            lower = np.linalg.cholesky(np.diag(self._sigmas_deg**2 + key[0] ** 2) + key[1] ** 2 * self._drift)
            self._whiteners[key] = np.linalg.inv(lower).astype(np.float64), sum(map(log, np.diag(lower)))
        return self._whiteners[key]

    def _white(self, axis: int, levels: Levels) -> tuple[Floats, float]:
        """The axis's slopes and targets, made independent and of unit variance; and what that costs."""
        key = (axis, (levels.hour_noise, levels.declination_noise)[axis], levels.drift)
        if key not in self._whitened:
            whitener, cost = self._whitener(axis, levels)
            self._whitened[key] = whitener @ np.column_stack([self.slopes[axis], self.targets[axis]]), cost
        return self._whitened[key]
