"""When to scan: often while the model is unsure, where it is least sure, and within a budget."""

from collections.abc import Sequence
from math import cos, radians
from typing import NamedTuple

import numpy as np

from tracker.acquisition.scan import seconds_a_degree, turning_deg
from tracker.arrays import Floats
from tracker.config.settings import AxisSettings
from tracker.mount.day_plan import DayPlan, Planner
from tracker.mount.geometry import Angles
from tracker.pointing.learner import Learner
from tracker.pointing.optics import Optics
from tracker.sky.sun import aim_point

HIGH_SUN_DEG, LOWEST_SUN_DEG = 10.0, 1.0
_GRID_S = 600.0
_SHARE_SCANNING, _SHARE_LOST = 0.021, 0.007  # of daylight: spent in scans, and left with no beam by them
_SCANS_TO_LEARN, _LEARNING_SCANS_A_DAY, _MOST_SCANS_A_DAY = 7, 6, 4
_GAPS_S = (
    (0.6, 300.0),
    (0.15, 1800.0),
    (0.04, 5400.0),
)  # while the uncertainty in degrees is above the first
_SURE_ENOUGH_DEG, _GOOD_ENOUGH_DEG, _TESTS_TO_EASE_OFF = 0.008, 0.014, 10
_LONGEST_GAP_S, _SCAN_MARGIN_DEG, _DRIFT_IN_A_SCAN_DEG = 28 * 3600.0, 1.2, 1.5


def has_room(goal: Angles, optics: Optics, axes: Sequence[AxisSettings]) -> bool:
    reach_deg = optics.radius_deg + _SCAN_MARGIN_DEG
    (east, west), (south, north) = (axis.limits_deg for axis in axes)
    hour_reach_deg = reach_deg / abs(cos(radians(goal.declination_deg)))
    return (
        east + hour_reach_deg < goal.hour_deg < west - hour_reach_deg - _DRIFT_IN_A_SCAN_DEG
        and south + reach_deg < goal.declination_deg < north - reach_deg
    )


def usable_above_deg(noon_elevation_deg: float) -> float:
    """A low sun is poor to scan or search by, but in a high latitude's winter there is no other."""
    return min(max(noon_elevation_deg / 2, LOWEST_SUN_DEG), HIGH_SUN_DEG)


class Day(NamedTuple):
    """How unsure the model is through one day, and when that day has room for a scan."""

    noon_elevation_deg: float
    times_s: Floats
    sigmas_deg: Floats
    has_room: np.ndarray
    scans: int  # that it can afford

    def uncertainty_deg(self, time_s: float) -> float:
        return float(np.interp(time_s, self.times_s, self.sigmas_deg))


class Schedule:
    def __init__(self, learner: Learner) -> None:
        self._learner = learner
        self._day: tuple[DayPlan, Day] | None = None

    def day(self, planner: Planner, plan: DayPlan, axes: Sequence[AxisSettings]) -> Day:
        """A new model makes a new plan."""
        if self._day is None or self._day[0] is not plan:
            self._day = (plan, self._survey(planner, plan, axes))
        return self._day[1]

    def is_due(self, time_s: float, day: Day) -> bool:
        alignment = self._learner.alignment
        if not alignment.scans or time_s < alignment.scans[-1].time_s:
            return True
        since_s, here_deg = time_s - alignment.scans[-1].time_s, day.uncertainty_deg(time_s)
        times_s, sigmas_deg = day.times_s[day.has_room], day.sigmas_deg[day.has_room]
        if len(times_s) < 2:
            return since_s > _LONGEST_GAP_S / 2
        # Another scan cannot make the model surer than a scan is.
        noise_deg = float(
            np.hypot(min(scan.sigma_deg for scan in alignment.scans[-3:]), alignment.fit.noise_deg.max())
        )
        if any(here_deg > max(sigma_deg, 3 * noise_deg) and since_s > gap_s for sigma_deg, gap_s in _GAPS_S):
            return True
        # The day is cut into equal parts, and each has its scan where the model is least sure.
        part_s = (times_s[-1] - times_s[0] + _GRID_S) / day.scans
        from_s = times_s[0] + max((time_s - times_s[0]) // part_s, 0) * part_s
        to_come = (times_s > time_s) & (times_s < from_s + part_s - _GRID_S)
        is_spaced = since_s > max(time_s - from_s + _GRID_S, part_s / 4)
        return bool(
            is_spaced and (here_deg >= 0.97 * sigmas_deg[to_come].max(initial=0) or since_s > _LONGEST_GAP_S)
        )

    def _survey(self, planner: Planner, plan: DayPlan, axes: Sequence[AxisSettings]) -> Day:
        alignment, optics, noon = (
            self._learner.alignment,
            self._learner.optics,
            planner.sun.at(plan.day.noon_s),
        )
        times_s = np.arange(plan.start_s, plan.end_s + 1, _GRID_S)
        suns = [(*aim_point(planner.sun, time_s), time_s >= plan.flip_s) for time_s in times_s.tolist()]
        is_roomy = np.array(
            [
                sun[1] > 1.1 * usable_above_deg(noon.apparent_elevation_deg)
                and has_room(planner.angles_at(time_s, plan.day, sun[2]), optics, axes)
                for time_s, sun in zip(times_s.tolist(), suns, strict=True)
            ]
        )
        sigmas_deg = alignment.uncertainties_deg(suns, plan.day.noon_s)
        scans = self._affordable(
            seconds_a_degree(tuple(axes), cos(radians(noon.declination_deg))), is_roomy.sum() * _GRID_S
        )
        is_good = (
            sigmas_deg[is_roomy].max(initial=0) < _SURE_ENOUGH_DEG
            and (alignment.record.tested_error_deg or 1) < _GOOD_ENOUGH_DEG
            and len(alignment.tests()) >= _TESTS_TO_EASE_OFF
        )
        scans = _LEARNING_SCANS_A_DAY if len(alignment.scans) < _SCANS_TO_LEARN else 1 if is_good else scans
        return Day(noon.apparent_elevation_deg, times_s, sigmas_deg, is_roomy, scans)

    def _affordable(self, degree_s: float, daylight_s: float) -> int:
        """A minute has no beam only if all of it is flagged, so a short excursion costs none."""
        optics = self._learner.optics
        settling_s = 16 * optics.lag_s  # four time constants, after each of four edges
        lost_s = 4 * (turning_deg(optics) - optics.full_deg) * degree_s + settling_s - 60
        by_time = _SHARE_SCANNING / (4 * turning_deg(optics) * degree_s)
        return max(1, min(int(daylight_s * min(by_time, _SHARE_LOST / max(lost_s, 1))), _MOST_SCANS_A_DAY))
