"""Faults, each told once when it starts and once when it ends."""

import logging
from collections.abc import Callable
from functools import partial

from tracker.sky.times import iso_utc

log = logging.getLogger("suntrack")


class Alerts:
    """`record(time_s, kind, message, key)` keeps each event; the kinds are alert, cleared and note."""

    def __init__(
        self, now: Callable[[], float], record: Callable[[float, str, str, str | None], None]
    ) -> None:
        self._now, self._record = now, record
        self._active: dict[str, tuple[float, str]] = {}
        self._restored: set[str] = set()
        self.defer: Callable[[Callable[[], None]], None] = lambda write: write()  # how a line reaches the log

    def set(self, key: str, message: str | None) -> None:
        """Starts the alert, or with no message ends it. One that is on only takes the new words."""
        if message is None:
            if ended := self._active.pop(key, None):
                self.defer(partial(log.info, "Over: %s", ended[1]))
                self._record(self._now(), "cleared", ended[1], key)
        elif known := self._active.get(key):
            self._active[key] = (known[0], message)
        else:
            self._active[key] = (self._now(), message)
            self.defer(partial(log.warning, "%s", message))
            self._record(self._now(), "alert", message, key)

    def restore(self, key: str, since_s: float, message: str) -> None:
        """One that began before this start, and was told then."""
        self._active[key] = (since_s, message)
        self._restored.add(key)

    def retime(self, by_s: float) -> None:
        """Those that began since the start did so by a clock that was this far behind."""
        for key, (time_s, message) in self._active.copy().items():
            if key not in self._restored and key in self._active:
                self._active[key] = (time_s + by_s, message)

    def note(self, message: str) -> None:
        self.defer(partial(log.info, "%s", message))
        self._record(self._now(), "note", message, None)

    def active(self) -> list[dict[str, str]]:
        return [
            {"time": iso_utc(time_s), "key": key, "message": message}
            for key, (time_s, message) in self._active.copy().items()
        ]
