"""All that the supervisor remembers across a restart.

Its timers are durations, so no clock can spoil them.
"""

from msgspec import Struct, field

from tracker.acquisition.monitor import Darkness
from tracker.acquisition.shade import Place
from tracker.acquisition.states import State


class Steering(Struct):
    state: State = State.UNALIGNED
    is_proven: bool = False  # else the beam is flagged
    sunshine_s: float = 0.0  # in this state
    daylight_s: float = 0.0
    wait_s: float = 0.0  # of daylight, before the next scan or search
    back_offs: int = 0  # since the sun was last found, or last scanned well
    failed_scans: float = 0.0  # likewise; one that cloud may have spoilt counts for less
    surprises: int = 0  # scans since the last that agreed
    nights_lost: int = 0
    is_long_lost: bool = False  # for longer than a shadow would explain
    last_failure: str = ""
    stuck_axis: int | None = None  # that the last scan could not turn
    has_false_light: bool = False
    held_s: float = 0.0  # of sunshine
    missed_s: float = 0.0  # of sunshine with no valid beam, less that with one
    darkness: Darkness = field(default_factory=Darkness)
    gains: dict[str, float] = {}
    shade: set[Place] = set()
