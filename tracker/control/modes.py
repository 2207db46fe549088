"""What the mount is doing, and what a change of that means to the supervisor."""

from enum import StrEnum, auto
from typing import NamedTuple

from tracker.acquisition.states import Event


class Mode(StrEnum):
    FAULT = auto()  # it may not move
    HOLD = auto()  # by a command
    HOME = auto()  # visiting a home switch
    FLIP = auto()
    TRACK = auto()  # following the sun, or scanning or searching for it
    NIGHT = auto()  # waiting where the day ended
    REWIND = auto()  # going back to where the next begins, and waiting there


class Conditions(NamedTuple):
    may_move: bool
    is_held: bool
    is_homing: bool
    is_day: bool  # between the plan's start and its end
    is_changing_side: bool
    is_before_rewind: bool


def mode_of(now: Conditions) -> Mode:
    """The first that applies."""
    table = (
        (not now.may_move, Mode.FAULT),
        (now.is_held, Mode.HOLD),
        (now.is_homing, Mode.HOME),
        (now.is_day and now.is_changing_side, Mode.FLIP),
        (now.is_day, Mode.TRACK),
        (now.is_before_rewind, Mode.NIGHT),
    )
    return next((mode for applies, mode in table if applies), Mode.REWIND)


def event_of(before: Mode, after: Mode) -> Event | None:
    if before is after:
        return None
    if before is Mode.TRACK and after in (Mode.NIGHT, Mode.REWIND):
        return Event.NIGHT
    if after in (Mode.FAULT, Mode.HOLD, Mode.HOME, Mode.FLIP):
        return Event.INTERRUPTED
    return Event.RESUMED if before in (Mode.FAULT, Mode.HOLD, Mode.FLIP) else None
