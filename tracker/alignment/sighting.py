"""Where a scan fits, and what its two chords tell the pointing model."""

from collections.abc import Sequence
from math import cos, hypot, radians

from tracker.alignment.fit import Sighting
from tracker.alignment.scan import REACH_DEG, Chord
from tracker.config.settings import AxisSettings
from tracker.mount.day_plan import Planner
from tracker.sky.sun import aim_point

SCAN_SIGMA_DEG = 0.006  # mostly the gears' periodic error


def has_room(here: Sighting, half_angle_deg: float, axes: Sequence[AxisSettings]) -> bool:
    reach_deg = half_angle_deg + REACH_DEG
    (east, west), (south, north) = (axis.limits_deg for axis in axes)
    hour_reach_deg = reach_deg / cos(radians(here.declination_deg))
    return (
        east + hour_reach_deg < here.hour_deg < west - hour_reach_deg - 1.5
        and south + reach_deg < here.declination_deg < north - reach_deg
    )


def sighting_of(hour: Chord, declination: Chord, planner: Planner, is_early: bool) -> Sighting:
    day = planner.plan_at(hour.time_s).day
    # While the model is far out, the sun drifts across the scan itself.
    drift_deg = min(0.015 * hypot(hour.centre_deg, declination.centre_deg), 0.04)
    return Sighting(
        hour.time_s,
        planner.angles_at(hour.time_s, day).hour_deg + hour.centre_deg,
        planner.angles_at(declination.time_s, day).declination_deg + declination.centre_deg,
        aim_point(planner.sun, hour.time_s),
        aim_point(planner.sun, declination.time_s),
        SCAN_SIGMA_DEG + drift_deg * is_early,
        "scan",
    )
