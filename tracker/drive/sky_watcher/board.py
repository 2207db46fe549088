"""The conversation with one board, for both axes: meet it, serve each in turn, and begin again
after a fault.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from math import inf

from tracker.config.settings import AxisSettings
from tracker.drive.journal import Journal
from tracker.drive.pins import PinFactory
from tracker.drive.position import Count
from tracker.drive.sky_watcher.axis import BoardAxis
from tracker.drive.sky_watcher.link import Exchange, Identity, Link, UnfitError
from tracker.drive.sky_watcher.motor import Motor, PowerCycleError
from tracker.drive.sky_watcher.ports import Port
from tracker.errors import StationError

_TROUBLE_AFTER_S, _TRIED_AGAIN_S, _PAUSE_S = 4.0, 2.0, 0.1


class Board:
    def __init__(
        self, port: str, open_port: Callable[[str, int], Port], monotonic: Callable[[], float]
    ) -> None:
        self._link, self._now = Link(port, open_port, monotonic), monotonic
        self._axes: list[BoardAxis] = []
        self._talk, self._is_idle, self._was_woken = self._converse(), False, False
        self._identity: Identity | None = None
        self._failing_since_s, self._has_met, self._is_closed = inf, False, False
        self.trouble: str | None = None
        self.description: str | None = None

    def open_axis(
        self,
        settings: AxisSettings,
        hemisphere: int,
        pins: Callable[[], PinFactory],
        count: Count,
        journal: Journal,
    ) -> BoardAxis:
        """The hour axis first."""
        motor = Motor(self._link, len(self._axes), self._now)
        self._axes.append(BoardAxis(settings, hemisphere, pins, count, journal, self, motor))
        self._axes[0].due_s = -inf
        return self._axes[-1]

    def run(self, now_s: float) -> None:
        self._axes[0].due_s = inf if self._is_closed else now_s + next(self._talk)

    def wake(self, now_s: float) -> None:
        self._was_woken = True
        if self._is_idle:
            self._axes[0].due_s = min(self._axes[0].due_s, now_s)

    def close(self) -> None:
        """A goto ends by itself, so nothing is lost if these stops are."""
        if self._identity and not self._is_closed:
            with suppress(OSError):
                for index in range(2):
                    self._link.tell("K", index)
                    time.sleep(0.03)  # for its reply: the line may be half duplex
        self._is_closed = True
        self._link.close()

    def _converse(self) -> Exchange[None]:
        while True:
            started_s = self._now()
            try:
                yield from self._round()
            except PowerCycleError:
                self._has_met = False
                yield _PAUSE_S
            except (StationError, OSError) as error:
                self._fail(error, started_s)
                yield _TRIED_AGAIN_S if self.trouble else _PAUSE_S

    def _round(self) -> Exchange[None]:
        if not self._has_met or any(axis.must_meet for axis in self._axes):
            self._identity = self._identity or (yield from self._link.identify())
            self.description = self._identity.description
            for axis in self._axes:
                yield from axis.meet(self._identity)
            self._has_met = True
        due_s, self._was_woken = inf, False
        for axis in self._axes:
            if not axis.must_meet:
                due_s = min(due_s, (yield from axis.serve(self._now())))
        self._failing_since_s = inf
        self._tell(None)
        if due_s > self._now() and not self._was_woken:
            self._is_idle = True
            yield min(due_s - self._now(), _TRIED_AGAIN_S * 2)
            self._is_idle = False

    def _fail(self, error: Exception, since_s: float) -> None:
        self._failing_since_s = min(self._failing_since_s, since_s)
        if isinstance(error, OSError):
            self._link.close()
        is_lasting = isinstance(error, UnfitError) or self._now() - self._failing_since_s >= _TROUBLE_AFTER_S
        if is_lasting or isinstance(error, OSError):
            self._has_met, self._identity = False, None
        if is_lasting:
            self._tell(f"The mount on {self._link.name} cannot be used: {cause_of(error)}.")

    def _tell(self, trouble: str | None) -> None:
        if trouble != self.trouble:
            self.trouble = trouble
            self._axes[0].on_switch()


def cause_of(error: Exception) -> str:
    if isinstance(error, ConnectionRefusedError):
        return "nothing listens there"
    return (error.strerror or "the cable has been pulled") if isinstance(error, OSError) else str(error)
