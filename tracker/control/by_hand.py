"""Checks what the owner asks of the alignment, before the supervisor is told."""

from math import radians, sin

from tracker.acquisition.monitor import is_beam
from tracker.acquisition.schedule import usable_above_deg
from tracker.config.settings import Config
from tracker.errors import StationError
from tracker.mount.geometry import is_flipped
from tracker.mount.messages import Facts
from tracker.pointing.alignment import Alignment
from tracker.pointing.record import AlignmentPoint
from tracker.sky import Sun
from tracker.sky.clear_sky import clear_sky_at
from tracker.sky.solar_day import day_number_at, solar_day
from tracker.sky.sun import aim_point
from tracker.sky.timekeeper import Trust

_MANUAL_SIGMA_DEG, _FURTHEST_DEG = 0.05, 45.0
_CHECK = "check the clock and the site with `suntrack doctor`"


def require_a_sun_to_find(config: Config, facts: Facts) -> None:
    if "beam" not in config.sensors:
        raise StationError("finding the sun needs a beam sensor; add sensors.beam, or align by hand")
    sun = Sun(config.site.place)
    noon = sun.at(solar_day(sun, day_number_at(sun, facts.time_s)).noon_s)
    lowest_deg = usable_above_deg(noon.apparent_elevation_deg)
    if facts.clock is Trust.IMPOSSIBLE or aim_point(sun, facts.time_s)[1] < lowest_deg:
        raise StationError(f"the sun is below {lowest_deg:.0f}°; try later, or {_CHECK}")


def manual_point(config: Config, alignment: Alignment, facts: Facts) -> AlignmentPoint:
    if facts.clock is Trust.IMPOSSIBLE:
        raise StationError("the clock is wrong, so the sun's place is unknown; set the time first")
    sun = aim_point(Sun(config.site.place), facts.time_s)
    if sun[1] < 0:
        raise StationError(f"the sun is below the horizon; {_CHECK}")
    flipped = config.require_mount().flip and is_flipped(facts.angles.declination_deg)
    point = AlignmentPoint(
        facts.time_s, *facts.angles, sun, sun, _MANUAL_SIGMA_DEG, "manual", is_flipped=flipped
    )
    if (miss_deg := alignment.tested(point).missed_deg or 0) > _FURTHEST_DEG:
        raise StationError(
            f"the tube is {miss_deg:.0f}° from where the sun should be; check the clock, the site and "
            "`reversed`, or put the mount at home and run `suntrack set-home`"
        )
    return point


def require_a_lit_tube(point: AlignmentPoint, beam_w_per_m2: float | None) -> None:
    clear_w_per_m2 = clear_sky_at(sin(radians(point.sun_at_hour_deg[1])))[0]
    if beam_w_per_m2 is None or not is_beam(beam_w_per_m2, clear_w_per_m2):
        seen = "gives no reading" if beam_w_per_m2 is None else f"is dark ({max(beam_w_per_m2, 0):.0f} W/m²)"
        raise StationError(
            f"the beam sensor {seen}, so the tube does not seem to be on the sun. Aim it with `suntrack "
            f"jog`, "
            "or use `suntrack align --auto`; if it is on the sun all the same, use `suntrack align --force`"
        )
