"""Finds the sun's centre: the middle between the two edges of the tube's view, on each axis.

A procedure is a generator. It yields where the tube should go, as an offset from the predicted sun, and is
sent a Look each second. Each edge is crossed both ways, so backlash and lag cancel, and the backlash shows.
"""

from collections.abc import Generator
from itertools import pairwise
from math import hypot
from statistics import fmean, median
from typing import NamedTuple, TypeAlias, TypeVar

from tracker.mount.moves import Fixed
from tracker.mount.pointing import Angles

T = TypeVar("T")
REACH_DEG = 1.2  # how far past the nominal edge a centred scan may go
DARK_W_PER_M2 = 25.0
_EDGE_WIDTH_DEG = 0.45  # from half way up the edge to its top, with a margin
_STEADY = 0.025
_ARRIVED_DEG = 0.05
_OFF_CENTRE_DEG = 0.7


class Look(NamedTuple):
    time_s: float
    offset: Angles
    beam: float
    sunniness: float | None
    arrived: bool
    angles: Angles
    brightest_cell: float


Aim: TypeAlias = Angles | Fixed
Procedure: TypeAlias = Generator[Aim, Look, T]


class SpoiltError(Exception):
    """The message says what spoilt the procedure."""


class StuckError(SpoiltError):
    def __init__(self, axis_index: int) -> None:
        super().__init__("no edge was found within reach")
        self.axis_index = axis_index


class EdgelessError(SpoiltError):
    def __init__(self) -> None:
        super().__init__("the beam did not change when either axis was driven")


class RoughError(SpoiltError):
    def __init__(self, centre: Angles) -> None:
        super().__init__("the beam was not steady, or its edges were not clean")
        self.centre = centre


class Chord(NamedTuple):
    """`slack_deg` is the backlash that the drive left uncompensated. It is None if the chord is rough."""

    centre_deg: float
    time_s: float
    half_deg: float = 0.0
    slack_deg: float | None = None
    edges_deg: tuple[float, float] = (0.0, 0.0)  # as the axis counted
    beam: float = 0.0


def scan(
    start: Angles, half_angle_deg: float, shrinks: tuple[float, float], roundness: float
) -> Procedure[tuple[Chord, Chord]]:
    """From anywhere inside the view. Returns the hour axis's chord and the declination axis's.

    `shrinks` are the degrees of sky for each one of an axis, and `roundness` how far they may be wrong.
    """
    shrink, reach_deg = shrinks[0], 2 * half_angle_deg * (1 + roundness) + REACH_DEG
    for _ in range(3):
        try:
            declination = yield from _sweep(start, 1, reach_deg / shrinks[1], shrinks[1])
        except StuckError:  # the axis is to blame only if the sensor answers to the other one
            try:
                yield from _sweep(start, 0, reach_deg / shrink, shrink)
            except StuckError:
                raise EdgelessError from None
            raise
        middle = start._replace(declination_deg=declination.centre_deg)
        hour = yield from _sweep(middle, 0, reach_deg / shrink, shrink)
        aside_deg = (hour.centre_deg - start.hour_deg) * shrink
        moved_deg = hypot(aside_deg, declination.centre_deg - start.declination_deg)
        start = Angles(hour.centre_deg, declination.centre_deg)
        if (
            hour.slack_deg is not None
            and declination.slack_deg is not None
            and abs(aside_deg) < _OFF_CENTRE_DEG
        ):
            radius_deg = hour.half_deg * shrink
            is_round = abs(hypot(declination.half_deg * shrinks[1], aside_deg) / radius_deg - 1) < roundness
            if is_round and abs(radius_deg / half_angle_deg - 1) < 0.2 + roundness:
                return hour, declination
        if moved_deg < _OFF_CENTRE_DEG:  # it was centred, so another try would fare no better
            break
    raise RoughError(start)


def _sweep(start: Angles, axis: int, reach_deg: float, shrink: float) -> Procedure[Chord]:
    """Out over one edge, back over both, and in again."""

    def toward(offset_deg: float) -> Angles:
        return Angles(*(offset_deg if index == axis else start[index] for index in range(2)))

    look = yield start
    while abs(look.offset[1 - axis] - start[1 - axis]) > _ARRIVED_DEG and not look.arrived:
        look = yield start
    looks, peak = [look], look.beam
    for direction, until_dark in ((1, True), (-1, False), (-1, True), (1, False)):
        target = toward(start[axis] + direction * reach_deg)
        while (look.beam > max(0.1 * peak, DARK_W_PER_M2)) if until_dark else (look.beam < 0.7 * peak):
            look = yield target
            looks.append(look)
            peak = max(peak, look.beam)
            _check_sky(looks[0], look)
            if look.arrived:
                raise StuckError(axis) if until_dark else SpoiltError("the beam did not come back")
    return _chord(looks, axis, peak, shrink)


def _check_sky(first: Look, look: Look) -> None:
    if first.sunniness and look.sunniness is not None and abs(look.sunniness / first.sunniness - 1) > 0.1:
        raise SpoiltError("a cloud passed")


def _chord(looks: list[Look], axis: int, peak: float, shrink: float) -> Chord:
    lit_deg = [look.offset[axis] for look in looks if look.beam > peak / 2]
    if peak < 2 * DARK_W_PER_M2:
        raise SpoiltError("the beam went out")
    low_deg, high_deg = min(lit_deg), max(lit_deg)
    rough = Chord((low_deg + high_deg) / 2, looks[-1].time_s)
    margin_deg = _EDGE_WIDTH_DEG / shrink
    top = [look.beam for look in looks if low_deg + margin_deg < look.offset[axis] < high_deg - margin_deg]
    if len(top) < 5 or max(top) - min(top) > 2 * _STEADY * median(top):
        return rough
    half = median(top) / 2
    crossings = []
    for before, after in pairwise(looks):
        if (before.beam > half) != (after.beam > half):
            share = (half - before.beam) / (after.beam - before.beam)
            offset_deg = before.offset[axis] + share * (after.offset[axis] - before.offset[axis])
            crossings.append((offset_deg, after.time_s, after.angles[axis] + offset_deg - after.offset[axis]))
    if len(crossings) != 4:
        return rough
    (high_up, high_down, low_down, low_up), times_s, counts_deg = zip(*crossings, strict=True)
    slacks_deg = (high_up - high_down, low_up - low_down)
    if abs(slacks_deg[0] - slacks_deg[1]) > 0.04:  # the light changed while the tube was over an edge
        return rough
    high_deg, low_deg = (high_up + high_down) / 2, (low_up + low_down) / 2
    edges_deg, half_deg = (fmean(counts_deg[:2]), fmean(counts_deg[2:])), (high_deg - low_deg) / 2
    return Chord((high_deg + low_deg) / 2, fmean(times_s), half_deg, fmean(slacks_deg), edges_deg, 2 * half)
