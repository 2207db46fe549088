"""Sets up each procedure that the supervisor can start, and makes alignment points of what they find."""

from collections.abc import Sequence
from math import cos, hypot, radians
from typing import NamedTuple

from tracker.acquisition import search
from tracker.acquisition.procedure import Aim, Look, Procedure, ProcedureError
from tracker.acquisition.reference_cells import SUNSHINE_ABOVE
from tracker.acquisition.scan import Scan, reach_deg, seconds_a_degree
from tracker.acquisition.scan_fit import ScanFit, Trace
from tracker.acquisition.search import Searched
from tracker.config.settings import AxisSettings
from tracker.mount.day_plan import DayPlan, Planner
from tracker.mount.geometry import Angles
from tracker.mount.position_bound import Position
from tracker.pointing.learner import Learner
from tracker.pointing.optics import Optics
from tracker.pointing.record import AlignmentPoint
from tracker.sky import Sun
from tracker.sky.sun import aim_point

LONGEST_SEARCH_S = 3 * 3600.0
_LEAST_SIGMA_DEG, _COARSE_SIGMA = 0.001, 0.5  # a coarse fix is good to that share of the view's radius
_ROUGHEST_DEG, _WORST_MISFIT = 0.2, 0.08
_USUAL_ODDITY = 0.04  # of the view's radius, which an oval aperture and the gears' errors may explain
_REFRACTION_UNSURE = 0.01  # of itself: the air is seldom standard


class Outlook(NamedTuple):
    """`axes` have the limits within which it is safe to move now."""

    planner: Planner
    plan: DayPlan
    axes: Sequence[AxisSettings]
    is_flipped: bool = False


class Running(NamedTuple):
    steps: Procedure[Trace | Searched | None]
    activity: str  # in words, for `status`
    deadline_s: float


def scan(look: Look, outlook: Outlook, learner: Learner, unsure_deg: float) -> Running:
    model, optics = learner.alignment.model, learner.optics
    sun = aim_point(outlook.planner.sun, look.time_s)
    shaft_deg = model.shaft_angles(outlook.planner.sun.site.latitude, *sun).declination_deg
    shrinks = (cos(radians(shaft_deg)) * model.hour.ratio, model.declination.ratio)
    longest_s = 5 * reach_deg(optics) * seconds_a_degree(tuple(outlook.axes), shrinks[0])
    return Running(Scan(optics, shrinks, unsure_deg).run(), "scanning the sun's edges", longest_s)


def search_nearby(
    look: Look, outlook: Outlook, learner: Learner, position: Position, lit_w_per_m2: float, is_thorough: bool
) -> Running:
    is_aligned, path = bool(learner.alignment.scans), list[Aim]()
    if is_aligned:
        path += search.along_each_axis(
            position.bounds, look.angles.hour_deg - outlook.axes[0].limits_deg[0] - 0.1
        )
    if is_thorough or not is_aligned:
        path += search.raster(learner.optics.radius_deg, look.angles.declination_deg)
    if not is_aligned:
        path += search.whole_declination_axis()
    least = 0.85 * min(look.sky.clear_sky_index or 1, SUNSHINE_ABOVE)
    steps = search.search(path, lit_w_per_m2, lambda now: (now.sky.clear_sky_index or 1) >= least)
    return Running(steps, "searching for the sun", LONGEST_SEARCH_S)


def search_the_day(look: Look, outlook: Outlook, optics: Optics, lit_w_per_m2: float, tries: int) -> Running:
    """A clock that has stood still is behind, so it goes west first. Each try is aside of the last."""
    sunlit_deg = outlook.planner.sunlit_deg(outlook.plan.day, look.is_flipped)
    east_deg, west_deg = map(outlook.axes[0].clamp_deg, sunlit_deg)
    aside_deg = (0, 0, 1, -1, 0, 2, -2)[tries % 7] * search.COLUMN_SPACING * optics.radius_deg
    path = search.along_the_day(outlook.planner, look, (west_deg, east_deg), aside_deg)
    least = 0.6 * look.sky.brightest_w_per_m2
    steps = search.search(path, lit_w_per_m2, lambda now: now.sky.brightest_w_per_m2 >= least)
    return Running(steps, "searching for the sun, to tell the time", LONGEST_SEARCH_S)


def nod(look: Look, is_aligned: bool, lit_w_per_m2: float) -> Running:
    steps = search.search(search.nod(look.goal, is_aligned), lit_w_per_m2, lambda _: True)
    return Running(steps, "waiting for the sun to come by", LONGEST_SEARCH_S)


def reacquire(look: Look, lit_w_per_m2: float) -> Running:
    return Running(search.let_it_drift_in(look, lit_w_per_m2), "letting the sun drift into view", 1800.0)


def coarse_fix(found: Look, sun: Sun, optics: Optics) -> AlignmentPoint:
    direction, sigma_deg = aim_point(sun, found.time_s), _COARSE_SIGMA * optics.radius_deg
    return AlignmentPoint(
        found.time_s, *found.angles, direction, direction, sigma_deg, "glimpse", is_flipped=found.is_flipped
    )


def require_usable(fit: ScanFit) -> None:
    """Raises ProcedureError for a scan that is too rough to count for anything."""
    if not (fit.sigma_deg < _ROUGHEST_DEG and fit.misfit < _WORST_MISFIT):
        raise ProcedureError("the beam was too unsteady, or its edges too rough, to find the sun's centre")
    if 3 * fit.optics.wobble_deg > fit.optics.full_deg.value + 0.3:
        raise ProcedureError("the tube does not keep the sun in full view")


def oddity_deg(fit: ScanFit, known: Optics) -> float:
    """A cloud that passes for an edge moves the centre by about as much as it changes the view's size."""
    radius, plays = fit.optics.radius_deg, fit.optics[3:5]
    odd_deg = [abs(radius.value - known.radius_deg), abs(fit.declination_radius_deg - known.radius_deg)]
    odd_deg += [abs(play.value - deg) / 2 for play, deg in zip(plays, known.backlash_deg, strict=True)]
    return max(max(odd_deg) - _USUAL_ODDITY * known.radius_deg, 0.0)


def point_of(fit: ScanFit, trace: Trace, outlook: Outlook, unsure_deg: float) -> AlignmentPoint:
    require_usable(fit)
    planner, (hour_s, declination_s) = outlook.planner, fit.times_s
    hour_deg, declination_deg = (
        planner.angles_at(time_s, outlook.plan.day, outlook.is_flipped, is_smooth=True)[axis]
        + fit.centre[axis]
        for axis, time_s in enumerate(fit.times_s)
    )
    sun = planner.sun.at(hour_s)
    # Off centre, an oval view shifts the chords. Under an unsure model, the sun drifts across the scan.
    aside_deg = min(0.01 * hypot(*fit.centre, min(unsure_deg, 1.0)), 0.04)
    low_deg = _REFRACTION_UNSURE * (sun.apparent_elevation_deg - sun.elevation_deg)
    edge_deg = fit.optics.radius_deg.value / trace.shrinks[0]
    return AlignmentPoint(
        hour_s,
        hour_deg,
        declination_deg,
        aim_point(planner.sun, hour_s),
        aim_point(planner.sun, declination_s),
        hypot(_LEAST_SIGMA_DEG + aside_deg, fit.sigma_deg, low_deg),
        "scan",
        declination_s - hour_s,
        (edge_deg, -edge_deg),
        is_flipped=outlook.is_flipped,
    )


def has_arrived(
    aim: Aim, angles: Angles, goal: Angles, axes: Sequence[AxisSettings], blocked: Sequence[bool]
) -> bool:
    """As near as the limits, and their switches, allow."""
    for index, axis in enumerate(axes):
        if (wanted_deg := aim[index]) is not None and not blocked[index]:
            wanted_deg += goal[index] * isinstance(aim, Angles)
            if abs(axis.clamp_deg(wanted_deg) - angles[index]) > 0.05 + 1.5 / axis.steps_per_degree:
                return False
    return True
