"""The moves of each mode: from where the axes stand, within the limits that are safe now."""

from collections.abc import Sequence

from msgspec.structs import replace

from tracker.acquisition.procedure import Aim
from tracker.config.settings import AxisSettings
from tracker.mount.geometry import Angles
from tracker.mount.messages import Decision, Fixed, State
from tracker.mount.moves import SCAN_DEG_PER_S, chase, decision, go_to, tolerance_deg

_LEAVES_TRACKING_DEG, _WELL_INSIDE_VIEW_DEG, _AT_ITS_LIMIT_DEG = 0.05, 0.6, 0.3
_LOOKS_AGAIN_S = 5.0  # after a slew: the backlash may leave it behind

Axes = Sequence[AxisSettings]


def slowed(axis: AxisSettings, deg_per_s: float) -> AxisSettings:
    return replace(
        axis, max_speed_steps_per_s=min(axis.max_speed_steps_per_s, deg_per_s * axis.steps_per_degree)
    )


def to_place(
    state: State, axes: Axes, angles: Angles, place: Angles | Fixed, there: State | None = None
) -> Decision:
    """An axis with no angle stays where it is. `there` is the state once both have arrived."""
    legs = [
        go_to(axis, angle_deg, angle_deg if wanted_deg is None else axis.clamp_deg(wanted_deg))
        for axis, angle_deg, wanted_deg in zip(axes, angles, place, strict=True)
    ]
    return decision(there if there and all(leg.caught for leg in legs) else state, legs)


def for_a_procedure(axes: Axes, angles: Angles, aim: Aim, goal: Angles, later: Angles) -> Decision:
    """Slowly enough for several readings on each edge of the view."""
    axes = [slowed(axis, SCAN_DEG_PER_S) for axis in axes]
    if isinstance(aim, Fixed):
        return to_place(State.SCANNING, axes, angles, aim)
    legs = [chase(axes[i], angles[i], goal[i] + aim[i], later[i] + aim[i]) for i in range(2)]
    return decision(State.SCANNING, legs)


def after_the_sun(
    axes: Axes, unbound: Axes, angles: Angles, goal: Angles, later: Angles, was: State
) -> Decision:
    """`unbound` has the limits that would hold if the count were not in doubt."""
    legs = [chase(*leg) for leg in zip(axes, angles, goal, later, strict=True)]
    misses_deg = [abs(want - have) for want, have in zip(goal, angles, strict=True)]
    is_caught = all(
        leg.caught or (was is State.TRACKING and miss_deg < _LEAVES_TRACKING_DEG + tolerance_deg(axis))
        for leg, miss_deg, axis in zip(legs, misses_deg, axes, strict=True)
    )
    state = State.TRACKING if is_caught else State.SCANNING if was is State.SCANNING else State.SLEWING
    if (
        axes is not unbound
        and max(misses_deg) > _LEAVES_TRACKING_DEG
        and _is_held_back(axes, unbound, angles, goal)
    ):
        state = State.WAITING
    result = decision(state, legs, max(misses_deg) < _WELL_INSIDE_VIEW_DEG)
    if was is not State.TRACKING and state is not State.WAITING:
        return result._replace(wake_in_s=min(result.wake_in_s, _LOOKS_AGAIN_S))
    return result


def _is_held_back(axes: Axes, unbound: Axes, angles: Angles, goal: Angles) -> bool:
    nearest = [axis.clamp_deg(deg) for axis, deg in zip(axes, goal, strict=True)]
    is_there = all(abs(want - have) < _AT_ITS_LIMIT_DEG for want, have in zip(nearest, angles, strict=True))
    return is_there and nearest != [axis.clamp_deg(deg) for axis, deg in zip(unbound, goal, strict=True)]
