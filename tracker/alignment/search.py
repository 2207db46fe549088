"""Looks for a sun that is out of the tube's view. Every path is laid out around the predicted sun."""

from collections.abc import Iterator
from math import ceil, cos, radians, sqrt

from tracker.alignment.scan import Procedure, SpoiltError
from tracker.mount.pointing import Angles

RADIUS_DEG = 14.0
_SLIP_REACH_DEG = 25.0  # a jam that lasts into the search loses more steps
_LONGEST_CLOUD_S = 600


def search_path(half_angle_deg: float, declination_deg: float, suspect_slip: bool) -> Iterator[Angles]:
    """Columns along the declination axis, which is the quicker one, from the middle outward."""
    if suspect_slip:  # then one axis is wrong and the other right
        yield from (Angles(0, RADIUS_DEG), Angles(0, -RADIUS_DEG), Angles(0, 0))
        yield from (Angles(_SLIP_REACH_DEG, 0), Angles(-_SLIP_REACH_DEG, 0))
    spacing_deg = 1.5 * half_angle_deg
    count = ceil((RADIUS_DEG - half_angle_deg) / spacing_deg)
    outward = [*range(count + 1), *range(-1, -count - 1, -1)]
    for index, column in enumerate(sorted(outward) if suspect_slip else outward):
        aside_deg = column * spacing_deg
        height_deg = (-1) ** index * sqrt(max(RADIUS_DEG**2 - aside_deg**2, (RADIUS_DEG / 2) ** 2))
        hour_deg = aside_deg / cos(radians(declination_deg))
        yield from (Angles(hour_deg, height_deg), Angles(hour_deg, -height_deg))


def search(path: list[Angles], found_w_per_m2: float, sun_is_out_above: float) -> Procedure[Angles | None]:
    """Returns where the beam appeared, or None if it never did. Stands still while a cloud passes."""
    for corner in path:
        look = yield corner
        while look.beam < found_w_per_m2:
            paused = look
            while (
                look.sunniness is not None
                and look.sunniness < sun_is_out_above
                and look.beam < found_w_per_m2
            ):
                if look.time_s - paused.time_s > _LONGEST_CLOUD_S:
                    raise SpoiltError("the sun went in")
                look = yield paused.offset
            if look.beam >= found_w_per_m2 or (look is paused and look.arrived):
                break
            look = yield corner
        if look.beam >= found_w_per_m2:
            return look.offset
    return None
