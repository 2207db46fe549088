"""What the station must not forget when it restarts, as `watch.json` keeps it: its doubts, and the shade."""

from typing import Literal

from msgspec import Struct, field

from tracker.mount.moves import Event, Notice
from tracker.mount.reckoning import Reckoning


class Told(Struct):
    message: str
    since_s: float
    until_s: float | None = None


class Memory(Struct):
    version: Literal[1]
    axes: tuple[Reckoning, Reckoning] = field(default_factory=lambda: (Reckoning(), Reckoning()))
    seen_s: float | None = None
    dark_s: float = 0.0  # of sunshine that the tube has missed since
    is_doubted: bool = False  # the beam is flagged, until a scan
    lost_s: float | None = None  # since when the count itself has been in doubt
    sun_time_s: float = 0.0  # what the sun has added to an unconfirmed system clock
    gains: dict[str, float] = {}  # what each cell reads, of what the beam implies
    clear_share: float = 1.0  # what they read under a clear sky, of the formula's
    suspects: list[str] = []  # cells that are no guide to the sky
    shade: dict[
        int, dict[int, int]
    ] = {}  # where not to search: how sure, by whole degrees of declination and hour angle
    alerts: dict[str, Told] = {}


class Voice:
    """Passes events on, and keeps the alerts, so that a restart neither drops nor repeats one."""

    def __init__(self, memory: Memory, events: list[Event]) -> None:
        self.memory, self.events = memory, events
        self.has_news = False  # the memory is worth saving
        self.now_s = 0.0

    def alert(self, key: str, message: str | None, for_s: float | None = None) -> None:
        """With no message, it ends the alert. One that is already on only lasts longer."""
        alerts, until_s = self.memory.alerts, for_s and self.now_s + for_s
        if (message is None) == (key in alerts):
            if message is None:
                del alerts[key]
            else:
                alerts[key] = Told(message, self.now_s, until_s)
            self.events.append(Notice(key, message))
            self.has_news = True
        elif message is not None:
            alerts[key].until_s = until_s

    def note(self, message: str) -> None:
        self.events.append(Notice(None, message))

    def tick(self, now_s: float) -> None:
        self.now_s = now_s
        for key, told in list(self.memory.alerts.items()):
            if told.until_s and not told.since_s - 86400 < now_s < told.until_s:
                self.alert(key, None)
