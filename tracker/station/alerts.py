"""Faults, each told once when it starts and once when it ends."""

import logging
from collections.abc import Callable

from tracker.sky.times import iso_utc

log = logging.getLogger("suntrack")


class Alerts:
    """`record(time_s, kind, message, key)` keeps each event; the kinds are alert, cleared and note."""

    def __init__(
        self, now: Callable[[], float], record: Callable[[float, str, str, str | None], None]
    ) -> None:
        self._now, self._record = now, record
        self._active: dict[str, tuple[float, str]] = {}

    def set(self, key: str, message: str | None) -> None:
        """Starts the alert, or with no message ends it. One that is on only takes the new words."""
        if message is None:
            if ended := self._active.pop(key, None):
                log.info("Over: %s", ended[1])
                self._record(self._now(), "cleared", ended[1], key)
        elif known := self._active.get(key):
            self._active[key] = (known[0], message)
        else:
            self._active[key] = (self._now(), message)
            log.warning("%s", message)
            self._record(self._now(), "alert", message, key)

    def restore(self, key: str, since_s: float, message: str) -> None:
        """One that began before this start, and was told then."""
        self._active[key] = (since_s, message)

    def note(self, message: str) -> None:
        log.info("%s", message)
        self._record(self._now(), "note", message, None)

    def active(self) -> list[dict[str, str]]:
        return [
            {"time": iso_utc(time_s), "key": key, "message": message}
            for key, (time_s, message) in self._active.copy().items()
        ]
