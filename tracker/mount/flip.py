"""The way from one side of the pier to the other.

It depends only on where the axes stand, so it can resume.
"""

from tracker.config.settings import MountSettings
from tracker.mount.geometry import Angles, is_flipped
from tracker.sky.sun import SECONDS_PER_DEGREE

_AT_THE_POLE_DEG = 0.5
_NEARLY_ROUND_DEG = 60.0  # of the hour axis: from there on, the tube may leave the pole


def waypoint(angles: Angles, goal: Angles, pole_deg: float) -> Angles | None:
    """Where to go first, or None if the way is clear.

    The tube goes to the pole, where it lies along the polar axis and clears the tripod at any hour angle.
    """
    is_at_the_pole = abs(angles.declination_deg - pole_deg) <= _AT_THE_POLE_DEG
    has_crossed = (
        is_flipped(angles.declination_deg) == is_flipped(goal.declination_deg) and not is_at_the_pole
    )
    if has_crossed or abs(goal.hour_deg - angles.hour_deg) <= _NEARLY_ROUND_DEG:
        return None
    return Angles(goal.hour_deg if is_at_the_pole else angles.hour_deg, pole_deg)


def flip_takes_s(mount: MountSettings) -> float:
    """By way of the pole, at an equinox. The sun comes to meet the hour axis."""
    hour_deg_per_s = mount.hour_axis.max_speed_deg_per_s + 1 / SECONDS_PER_DEGREE
    to_the_pole_s = 90 / mount.declination_axis.max_speed_deg_per_s
    round_s, rest_s = (180 - _NEARLY_ROUND_DEG) / hour_deg_per_s, _NEARLY_ROUND_DEG / hour_deg_per_s
    return to_the_pole_s + round_s + max(rest_s, to_the_pole_s)
