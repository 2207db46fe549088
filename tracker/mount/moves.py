"""How one axis goes to a goal, or chases one that moves."""

from typing import NamedTuple

from tracker.config.settings import AxisSettings
from tracker.mount.geometry import Angles
from tracker.mount.messages import Decision, Move, State

REPLAN_S = 60.0
LOOK_AHEAD_S = 120.0  # also how far an axis runs on if nothing tells it more
SCAN_DEG_PER_S = 0.15  # three readings or more on each edge of the view
_SOONEST_REPLAN_S = 0.1


class Chase(NamedTuple):
    move: Move
    wake_in_s: float
    caught: bool


def tolerance_deg(axis: AxisSettings) -> float:
    return max(0.002, 1.5 / axis.steps_per_degree)


def go_to(axis: AxisSettings, angle_deg: float, goal_deg: float) -> Chase:
    """To a goal that stands still, at top speed."""
    distance_deg = abs(goal_deg - angle_deg)
    if distance_deg * axis.steps_per_degree < 1 - 1e-6:
        return Chase(Move(angle_deg, 0.0), REPLAN_S, True)
    return _slew(axis, goal_deg, distance_deg / axis.max_speed_deg_per_s)


def chase(axis: AxisSettings, angle_deg: float, goal_deg: float, later_deg: float) -> Chase:
    """After a goal that will be at `later_deg` in LOOK_AHEAD_S: evenly once caught, else to meet it."""
    if axis.clamp_deg(goal_deg) != goal_deg and axis.clamp_deg(later_deg) != later_deg:
        return go_to(axis, angle_deg, axis.clamp_deg(goal_deg))
    behind_deg = goal_deg - angle_deg
    drift_deg_per_s = (later_deg - goal_deg) / LOOK_AHEAD_S
    if abs(behind_deg) <= tolerance_deg(axis):
        # A goal that has not yet passed the axis is waited for: turning back would hunt in the backlash.
        target_deg = later_deg if (later_deg - angle_deg) * drift_deg_per_s > 0 else angle_deg
        rate_deg_per_s = abs(target_deg - angle_deg) / LOOK_AHEAD_S
        return Chase(Move(axis.clamp_deg(target_deg), rate_deg_per_s), REPLAN_S, True)
    if behind_deg * drift_deg_per_s < 0 and (wait_s := -behind_deg / drift_deg_per_s) < 5:
        return Chase(Move(angle_deg, 0.0), max(wait_s, _SOONEST_REPLAN_S), False)
    closing_deg_per_s = axis.max_speed_deg_per_s - (drift_deg_per_s if behind_deg > 0 else -drift_deg_per_s)
    takes_s = abs(behind_deg) / max(closing_deg_per_s, 0.1 * axis.max_speed_deg_per_s)
    return _slew(axis, axis.clamp_deg(goal_deg + drift_deg_per_s * takes_s), takes_s)


def _slew(axis: AxisSettings, target_deg: float, takes_s: float) -> Chase:
    wake_in_s = min(max(takes_s, _SOONEST_REPLAN_S), REPLAN_S)
    return Chase(Move(target_deg, axis.max_speed_deg_per_s), wake_in_s, False)


def decision(state: State, chases: list[Chase], on_sun: bool = False) -> Decision:
    hour, declination = chases
    return Decision(state, (hour.move, declination.move), min(hour.wake_in_s, declination.wake_in_s), on_sun)


def standing(state: State, angles: Angles) -> Decision:
    return Decision(state, tuple(Move(angle_deg, 0.0) for angle_deg in angles), REPLAN_S)
