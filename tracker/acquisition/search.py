"""Paths along which to look for a sun that is out of view, and the procedure that follows one."""

from collections.abc import Callable, Iterable, Iterator
from math import ceil, copysign, cos, radians, sqrt
from typing import NamedTuple

import numpy as np

from tracker.acquisition.procedure import Aim, Look, Procedure, ProcedureError, go_to
from tracker.mount.day_plan import Planner
from tracker.mount.geometry import Angles
from tracker.mount.messages import Fixed
from tracker.mount.position_bound import PositionBound
from tracker.sky.sun import SECONDS_PER_DEGREE

RADIUS_DEG = 14.0  # holds the sun, for a mount that is set down with every angle up to 5° out
COLUMN_SPACING = 1.5  # in radii of the view
_LEAST_SLIP_DEG, _PAST_THE_BOUND_DEG = 5.0, 2.0
_LONGEST_CLOUD_S, _RISING = 600, 1.02


class Searched(NamedTuple):
    found: Look | None
    cloudy_share: float  # of the time, in which it stood and waited for the sun to come out


def along_each_axis(bounds: tuple[PositionBound, PositionBound], east_room_deg: float) -> Iterator[Aim]:
    """After a slip, one axis is wrong by up to its bound, and the other is right."""
    (west, east), (north, south) = (
        [max(deg, _LEAST_SLIP_DEG) + _PAST_THE_BOUND_DEG for deg in (-bound.least_deg, bound.most_deg)]
        for bound in bounds
    )
    ends = (
        Angles(west, 0),
        Angles(0, north),
        Angles(0, -south),
        Angles(-min(east, max(east_room_deg, 0)), 0),
    )
    for end in ends:
        yield from (end, Angles(0, 0))


def raster(radius_deg: float, declination_deg: float) -> Iterator[Aim]:
    """Columns along the declination axis, which is the quicker one, from the predicted sun outward."""
    spacing_deg = COLUMN_SPACING * radius_deg
    count = ceil((RADIUS_DEG - radius_deg) / spacing_deg)
    for index, column in enumerate([*range(count + 1), *range(-1, -count - 1, -1)]):
        aside_deg = column * spacing_deg
        height_deg = (-1) ** index * sqrt(max(RADIUS_DEG**2 - aside_deg**2, (RADIUS_DEG / 2) ** 2))
        hour_deg = aside_deg / abs(cos(radians(declination_deg)))
        yield from (Angles(hour_deg, height_deg), Angles(hour_deg, -height_deg))


def whole_declination_axis() -> list[Aim]:
    """For a motor that turns backwards, or a polar axis that is far off."""
    return [Angles(0, 0), Angles(0, -180), Angles(0, 180)]


def nod(goal: Angles, is_aligned: bool) -> Iterator[Aim]:
    """The hour axis stands, and the sun passes it. A sweep of the other axis covers any error there."""
    sun_deg = goal.declination_deg if abs(goal.declination_deg) <= 90 else 0.0
    away_deg, back_deg = (0.0, 0.0) if is_aligned else (10.0, max(2 * abs(sun_deg), 10.0))
    for by_deg in (RADIUS_DEG + away_deg, -RADIUS_DEG - back_deg, 0.0):
        yield Fixed(None, goal.declination_deg + by_deg * copysign(1, sun_deg))


def along_the_day(planner: Planner, look: Look, ends_deg: Iterable[float], aside_deg: float) -> Iterator[Aim]:
    """The sun's whole path on this side of the pier, through these counts of the hour axis."""
    day, here_deg = planner.plan_at(look.time_s).day, look.angles.hour_deg
    for end_deg in ends_deg:
        for hour_deg in np.linspace(here_deg, end_deg, ceil(abs(end_deg - here_deg) / 8) + 1).tolist():
            then_s = day.noon_s + (hour_deg + 180 * look.is_flipped) * SECONDS_PER_DEGREE
            yield Fixed(hour_deg, planner.angles_at(then_s, day, look.is_flipped).declination_deg + aside_deg)
        here_deg = end_deg


def search(
    path: Iterable[Aim], lit_w_per_m2: float, is_sun_out: Callable[[Look], bool]
) -> Procedure[Searched]:
    """It stands still while a cloud passes. One bright reading may be a spike, so it takes two."""
    looks = cloudy = lit = 0
    for corner in path:
        aim, sunny_s, has_arrived = corner, None, False
        while not has_arrived:
            look = yield aim
            looks, lit = looks + 1, (lit + 1) * (look.beam >= lit_w_per_m2)
            if lit == 2:
                return Searched((yield from close_in(corner, look, 3.0)), cloudy / looks)
            if sunny_s is None or is_sun_out(look):
                has_arrived, aim, sunny_s = (
                    aim is corner and look.has_arrived and not lit,
                    corner,
                    look.time_s,
                )
                continue
            if look.time_s - sunny_s > _LONGEST_CLOUD_S:
                raise ProcedureError("the sun went in")
            cloudy += 1
            if aim is corner:
                aim = Fixed() if isinstance(corner, Fixed) else look.offset
    return Searched(None, cloudy / max(looks, 1))


def close_in(aim: Aim, best: Look, patience_s: float) -> Procedure[Look]:
    """From the edge of the view, goes on as before until the beam stops rising."""
    while True:
        look = yield aim
        if look.beam > _RISING * best.beam:
            best = look
        elif look.time_s - best.time_s > patience_s or look.beam < 0.8 * best.beam:
            return best


def let_it_drift_in(first: Look, lit_w_per_m2: float) -> Procedure[Searched]:
    """For light in a tube that was not aimed at the sun."""
    best = yield from close_in(Fixed(), first, 15.0)
    look = yield from go_to(Fixed())
    return Searched(best if look.beam >= lit_w_per_m2 else None, 1.0)
