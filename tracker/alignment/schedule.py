"""When to scan: often while the model is unsure, where it is least sure, and within a budget."""

from collections.abc import Sequence
from math import cos, radians

import numpy as np

from tracker.alignment.learnt import Alignment
from tracker.alignment.sighting import has_room
from tracker.alignment.watch import LOWEST_SUN_DEG
from tracker.config.settings import AxisSettings
from tracker.mount.day_plan import Planner
from tracker.mount.moves import SCAN_DEG_PER_S
from tracker.sky.sun import aim_point

_GRID_S, _SHARE_OF_DAYLIGHT = 600.0, 0.021
_SCANS_TO_LEARN, _LEARNING_SCANS_A_DAY = 7, 6
_GAPS_S = (
    (0.6, 300.0),
    (0.15, 1800.0),
    (0.04, 5400.0),
)  # while the uncertainty in degrees is above the first
_SURE_ENOUGH_DEG, _GOOD_ENOUGH_DEG = 0.008, 0.014
_CONFIRMED_AFTER_S, _LONGEST_GAP_S, _TESTS_TO_EASE_OFF = 900.0, 28 * 3600.0, 10


class Schedule:
    def __init__(self, alignment: Alignment, half_angle_deg: float) -> None:
        self._alignment, self._half_angle_deg = alignment, half_angle_deg
        self._made_for: tuple[int, int] | None = None

    def is_due(self, time_s: float, planner: Planner, axes: Sequence[AxisSettings]) -> bool:
        scans, evidence = self._alignment.scans, self._alignment.fit.evidence
        if not scans or time_s < scans[-1].time_s or evidence.sightings[-1].source == "glimpse":
            return True
        since_s = time_s - scans[-1].time_s
        if evidence.open_from is not None:  # stories differ more as the sun moves on
            tries = sum(sighting.source == "scan" for sighting in evidence.sightings[evidence.open_from :])
            if since_s > _CONFIRMED_AFTER_S * tries**2:
                return True
        if self._made_for != (made_for := (self._alignment.revision, planner.plan_at(time_s).day.number)):
            self._made_for = made_for
            self._survey(time_s, planner, axes)
        if len(self._times_s) < 2:
            return since_s > 14 * 3600
        here_deg = np.interp(time_s, self._times_s, self._sigmas_deg)
        if any(here_deg > sigma_deg and since_s > gap_s for sigma_deg, gap_s in _GAPS_S):
            return True
        # The day is cut into equal parts, and each has its scan where the model is least sure.
        part_s = (self._times_s[-1] - self._times_s[0] + _GRID_S) / self._parts
        from_s = self._times_s[0] + max((time_s - self._times_s[0]) // part_s, 0) * part_s
        to_come = (self._times_s > time_s) & (self._times_s < from_s + part_s - _GRID_S)
        is_spaced = scans[-1].time_s < from_s - _GRID_S and since_s > part_s / 4
        return bool(
            is_spaced
            and (here_deg >= 0.97 * self._sigmas_deg[to_come].max(initial=0) or since_s > _LONGEST_GAP_S)
        )

    def _survey(self, time_s: float, planner: Planner, axes: Sequence[AxisSettings]) -> None:
        plan, alignment = planner.plan_at(time_s), self._alignment
        suns = {
            when_s: sun
            for when_s in np.arange(plan.start_s, plan.end_s, _GRID_S).tolist()
            if (sun := aim_point(planner.sun, when_s))[1] > LOWEST_SUN_DEG + 1
            and has_room(planner.angles_at(when_s, plan.day), self._half_angle_deg, axes)
        }
        self._times_s = np.array(list(suns))
        if len(suns) < 2:
            return
        self._sigmas_deg = alignment.uncertainties_deg(list(suns.values()), time_s)
        shrinks = (cos(radians(planner.sun.at(time_s).declination_deg)), 1.0)
        scan_s = sum(
            4 * (self._half_angle_deg + 0.4) / shrink / min(axis.max_speed_deg_per_s, SCAN_DEG_PER_S)
            for axis, shrink in zip(axes, shrinks, strict=True)
        )
        affordable = max(1, min(int(_SHARE_OF_DAYLIGHT * len(suns) * _GRID_S / scan_s), 4))
        is_good = (
            self._sigmas_deg.max() < _SURE_ENOUGH_DEG
            and (alignment.tested_error_deg() or 1) < _GOOD_ENOUGH_DEG
        )
        is_good &= len(alignment.tests()) >= _TESTS_TO_EASE_OFF
        is_learning = len(alignment.scans) < _SCANS_TO_LEARN
        self._parts = max(affordable, _LEARNING_SCANS_A_DAY) if is_learning else 1 if is_good else affordable
