"""Where a scan fits, and what its two chords tell the pointing model."""

from collections.abc import Sequence
from math import cos, hypot, radians

from tracker.alignment.record import Sighting
from tracker.alignment.scan import REACH_DEG, Chord
from tracker.config.settings import AxisSettings
from tracker.mount.day_plan import Planner
from tracker.mount.pointing import Angles
from tracker.sky import Sun
from tracker.sky.sun import aim_point

_SCAN_SIGMA_DEG, _GLIMPSE_SIGMA = 0.001, 0.5  # a glimpse is good to that share of the view's radius


def has_room(here: Angles, half_angle_deg: float, axes: Sequence[AxisSettings]) -> bool:
    reach_deg = half_angle_deg + REACH_DEG
    (east, west), (south, north) = (axis.limits_deg for axis in axes)
    hour_reach_deg = reach_deg / cos(radians(here.declination_deg))
    return (
        east + hour_reach_deg < here.hour_deg < west - hour_reach_deg - 1.5
        and south + reach_deg < here.declination_deg < north - reach_deg
    )


def sighting_of(hour: Chord, declination: Chord, planner: Planner, drift_deg: float) -> Sighting:
    """`drift_deg` is how unsure the model was: the sun then drifts across the scan itself."""
    day = planner.plan_at(hour.time_s).day
    hour_deg = planner.angles_at(hour.time_s, day, is_smooth=True).hour_deg + hour.centre_deg
    return Sighting(
        hour.time_s,
        hour_deg,
        planner.angles_at(declination.time_s, day).declination_deg + declination.centre_deg,
        aim_point(planner.sun, hour.time_s),
        aim_point(planner.sun, declination.time_s),
        _SCAN_SIGMA_DEG + min(0.01 * hypot(hour.centre_deg, declination.centre_deg, drift_deg), 0.04),
        "scan",
        declination.time_s - hour.time_s,
        (hour.edges_deg[0] - hour_deg, hour.edges_deg[1] - hour_deg),
    )


def glimpse_at(time_s: float, angles: Angles, sun: Sun, half_angle_deg: float) -> Sighting:
    direction = aim_point(sun, time_s)
    return Sighting(time_s, *angles, direction, direction, _GLIMPSE_SIGMA * half_angle_deg, "glimpse")


def retimed(sighting: Sighting, sun: Sun, by_s: float) -> Sighting:
    """The same counts, now that the clock's error is known."""
    time_s = sighting.time_s + by_s
    return sighting._replace(
        time_s=time_s,
        sun_at_hour_deg=aim_point(sun, time_s),
        sun_at_declination_deg=aim_point(sun, time_s + sighting.declination_lag_s),
    )
