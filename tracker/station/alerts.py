"""Faults, each told once when it starts and once when it ends."""

import logging
from collections.abc import Callable
from functools import partial

from tracker.sky.times import iso_utc

log = logging.getLogger("suntrack")
_STARTS_THAT_FLAP, _FLAPS_WITHIN_S, _STEADY_AFTER_S = 3, 6 * 3600, 3600
_FLAPS = " It comes and goes, so this alert lasts until it has been gone for an hour."


class Alerts:
    """`record(time_s, kind, message, key)` keeps each event; the kinds are alert, cleared and note."""

    def __init__(
        self, now: Callable[[], float], record: Callable[[float, str, str, str | None], None]
    ) -> None:
        self._now, self._record = now, record
        self._active: dict[str, tuple[float, str]] = {}
        self._restored: set[str] = set()
        self._starts_s: dict[str, list[float]] = {}
        self._gone_s: dict[str, float] = {}  # of those that flap, and are not there just now
        self.defer: Callable[[Callable[[], None]], None] = lambda write: write()  # how a line reaches the log

    def set(self, key: str, message: str | None) -> None:
        """Starts the alert, or with no message ends it. One that is on only takes the new words."""
        if message is None:
            if key in self._active and self._flaps(key):
                self._gone_s.setdefault(key, self._now())
            else:
                self._end(key)
            return
        self._gone_s.pop(key, None)
        if known := self._active.get(key):
            self._active[key] = (known[0], message + _FLAPS * self._flaps(key))
            return
        self._starts_s[key] = [*self._starts_s.get(key, ()), self._now()][-_STARTS_THAT_FLAP:]
        self._active[key] = (self._now(), message := message + _FLAPS * self._flaps(key))
        self.defer(partial(log.warning, "%s", message))
        self._record(self._now(), "alert", message, key)

    def end_the_steady(self) -> None:
        for key, gone_s in self._gone_s.copy().items():
            if not 0 <= self._now() - gone_s < _STEADY_AFTER_S:
                self._gone_s.pop(key, None)
                self._end(key)

    def _flaps(self, key: str) -> bool:
        starts_s = self._starts_s.get(key, [])
        return len(starts_s) == _STARTS_THAT_FLAP and starts_s[-1] - starts_s[0] < _FLAPS_WITHIN_S

    def _end(self, key: str) -> None:
        if ended := self._active.pop(key, None):
            self.defer(partial(log.info, "Over: %s", ended[1]))
            self._record(self._now(), "cleared", ended[1], key)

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
