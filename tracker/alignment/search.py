"""Looks for a sun that is out of the tube's view."""

from collections.abc import Callable, Iterable, Iterator
from math import ceil, cos, radians, sqrt

import numpy as np

from tracker.alignment.scan import Aim, Look, Procedure, SpoiltError
from tracker.mount.day_plan import Planner
from tracker.mount.moves import Fixed
from tracker.mount.pointing import Angles
from tracker.sky.sun import SECONDS_PER_DEGREE

RADIUS_DEG, COLUMN_SPACING = 14.0, 1.5  # in half-angles of the view
_LONGEST_CLOUD_S = 600


def along_each_axis(hour_deg: tuple[float, float], declination_deg: tuple[float, float]) -> Iterator[Aim]:
    """From the predicted sun. After a slip, one axis is wrong and the other right."""
    yield from (Angles(hour_deg[1], 0), Angles(0, 0), *(Angles(0, end) for end in declination_deg[::-1]))
    yield from (Angles(0, 0), Angles(hour_deg[0], 0), Angles(0, 0))


def comb(half_angle_deg: float, declination_deg: float) -> Iterator[Aim]:
    """Columns along the declination axis, which is the quicker one, from the predicted sun outward."""
    spacing_deg = COLUMN_SPACING * half_angle_deg
    count = ceil((RADIUS_DEG - half_angle_deg) / spacing_deg)
    for index, column in enumerate([*range(count + 1), *range(-1, -count - 1, -1)]):
        aside_deg = column * spacing_deg
        height_deg = (-1) ** index * sqrt(max(RADIUS_DEG**2 - aside_deg**2, (RADIUS_DEG / 2) ** 2))
        hour_deg = aside_deg / cos(radians(declination_deg))
        yield from (Angles(hour_deg, height_deg), Angles(hour_deg, -height_deg))


def along_the_day(
    planner: Planner, time_s: float, hours_deg: Iterable[float], aside_deg: float
) -> Iterator[Aim]:
    """The sun's whole path, through these counts of the hour axis, for when the time is not known."""
    day, (here_deg, *ends_deg) = planner.plan_at(time_s).day, hours_deg
    for end_deg in ends_deg:
        for hour_deg in np.linspace(here_deg, end_deg, ceil(abs(end_deg - here_deg) / 8) + 1).tolist():
            then = planner.angles_at(day.noon_s + hour_deg * SECONDS_PER_DEGREE, day)
            yield Fixed(hour_deg, then.declination_deg + aside_deg)
        here_deg = end_deg


def search(
    path: Iterable[Aim], found_w_per_m2: float, is_sun_out: Callable[[Look], bool]
) -> Procedure[Look | None]:
    """Returns where the beam appeared, or None if it never did. Stands still while a cloud passes."""
    for corner in path:
        look = yield corner
        while look.beam < found_w_per_m2:
            paused = look
            while not is_sun_out(look) and look.beam < found_w_per_m2:
                if look.time_s - paused.time_s > _LONGEST_CLOUD_S:
                    raise SpoiltError("the sun went in")
                look = yield Fixed() if isinstance(corner, Fixed) else paused.offset
            if look.beam >= found_w_per_m2 or (look is paused and look.arrived):
                break
            look = yield corner
        if look.beam >= found_w_per_m2:
            return (yield from close_in(corner, look, 3.0))
    return None


def close_in(aim: Aim, best: Look, patience_s: float) -> Procedure[Look]:
    """From the edge of the view, goes on as before until the beam stops rising."""
    while True:
        look = yield aim
        if look.beam > 1.02 * best.beam:
            best = look
        elif look.time_s - best.time_s > patience_s or look.beam < 0.8 * best.beam:
            return best
