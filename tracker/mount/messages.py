"""What the controller is told, and what it answers. All of it is immutable, so any thread may read it."""

from collections.abc import Callable
from enum import StrEnum
from typing import Literal, NamedTuple

from tracker.mount.geometry import Angles
from tracker.sky.timekeeper import Trust


class State(StrEnum):
    SLEWING = "slewing"
    TRACKING = "tracking"
    SCANNING = "scanning"
    REWINDING = "rewinding"
    WAITING = "waiting"
    MANUAL = "manual"
    PARKED = "parked"
    FAULT = "fault"
    MEASURING = "measuring"  # at a station with no mount


class Move(NamedTuple):
    target_deg: float
    rate_deg_per_s: float


class Decision(NamedTuple):
    state: State
    moves: tuple[Move, ...]
    wake_in_s: float
    on_sun: bool = False
    halts_at_home_switch: bool = False
    is_unproven: bool = False  # it is on the sun by its counts, but nothing has shown them to be right
    in_view_above_w_per_m2: float | None = None  # in a scan: a beam this strong is as good as any
    wants_readings: bool = False


class Correction(NamedTuple):
    """The shaft stands this far from where its count says."""

    axis_index: int
    by_deg: float


class Reversal(NamedTuple):
    """The motor turns the other way from what was thought, so its count is mirrored about home."""

    axis_index: int


class SunTime(NamedTuple):
    """The sun says that it is this much later than the clock does."""

    by_s: float


class Notice(NamedTuple):
    """An alert starts, or with no message, ends. One with no key is only a line for the log."""

    key: str | None
    message: str | None


class Fix(NamedTuple):
    """The station has learnt how far from the sun it had been aiming. The audit judges the samples by that.

    A "glimpse" is a coarse fix. "missed" says that the next fix lay outside the full view. With "failed" a
    scan has failed in steady sunshine; with "edgeless", because the beam never changed. With "cleared" it
    aims by another model from now on.
    """

    source: Literal["scan", "glimpse", "manual", "switch", "missed", "failed", "edgeless", "cleared"]
    off_deg: float | None = None


class BackgroundJob(NamedTuple):
    """Slow work, for another thread. What it returns is then called on the controller's own."""

    work: Callable[[], Callable[[], None]]


Output = Correction | Reversal | SunTime | Notice | Fix | BackgroundJob


class Fixed(NamedTuple):
    """An aim that does not move with the sun. An axis with no angle stays where it is."""

    hour_deg: float | None = None
    declination_deg: float | None = None


class Crossing(NamedTuple):
    """The home switch closed as the axis came down, or opened as it went up."""

    at_deg: float
    is_closing: bool


class Reading(NamedTuple):
    """Roughly scaled irradiance in W/m², and where the axes stood in the middle of the beam's conversion."""

    time_s: float
    monotonic_s: float
    angles: Angles
    motors: Angles  # with the steps that took up backlash
    beam: float | None
    cells: dict[str, float]


class Facts(NamedTuple):
    """All that the controller knows of the world at one moment."""

    time_s: float
    monotonic_s: float
    angles: Angles
    clock: Trust = Trust.VERIFIED
    home_switches_closed: tuple[bool, ...] = (False, False)
    blocked: tuple[bool, ...] = (False, False)  # by a limit switch
    crossings: tuple[Crossing | None, ...] = (None, None)  # since the last facts
    limit_switches_closed: tuple[tuple[bool, bool], ...] = ((False, False), (False, False))  # min and max
    moving: tuple[bool, ...] = (False, False)
    may_move: bool = True  # not while the position cannot be saved, or a driver cannot drive
