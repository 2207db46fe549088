"""Turns alerts that start and end into what one reader has yet to be told. It does no I/O."""

import re
from collections.abc import Callable

from msgspec import Struct

STEADY_AFTER_S = 3600
_TOLD_BEFORE_HOLDING = 2  # a start and an end


class Fault(Struct):
    """Alerts that differ only in their numbers."""

    message: str
    active: list[str] = []
    is_told_as_active: bool = False
    untold_starts: int = 0
    started_s: float = 0.0  # the first untold start, else the last
    ended_s: float = 0.0
    heard_s: float = 0.0  # by this program's clock, when it last changed
    tellings: int = 0  # since it was last steady


class Digest(Struct):
    faults: dict[str, Fault] = {}

    @property
    def active(self) -> list[str]:
        return [message for fault in self.faults.values() for message in fault.active]

    def start(self, message: str, time_s: float, now_s: float) -> None:
        """One that is raised again by a restart is no news."""
        fault = self.faults.setdefault(_key(message), Fault(message))
        if message not in fault.active:
            fault.started_s = fault.started_s if fault.untold_starts else time_s
            fault.message, fault.heard_s = message, now_s
            fault.untold_starts += not fault.active
            fault.active.append(message)

    def end(self, message: str, time_s: float, now_s: float) -> None:
        if (fault := self.faults.get(_key(message))) and message in fault.active:
            fault.active.remove(message)
            fault.ended_s, fault.heard_s = time_s, now_s

    def take_news(self, now_s: float, when: Callable[[float], str]) -> list[str]:
        """A line for each fault, those that last coming first. They are then taken as told."""
        lines = []
        for key, fault in sorted(self.faults.items(), key=lambda item: not item[1].active):
            is_steady = abs(now_s - fault.heard_s) >= STEADY_AFTER_S
            fault.tellings *= not is_steady
            has_news = fault.untold_starts or bool(fault.active) != fault.is_told_as_active
            if has_news and fault.tellings <= _TOLD_BEFORE_HOLDING:
                is_flapping = fault.tellings == _TOLD_BEFORE_HOLDING
                more = " It comes and goes, so no more is sent until it has been steady for an hour."
                lines.append(_line(fault, when) + more * is_flapping)
                fault.is_told_as_active, fault.untold_starts = bool(fault.active), 0
                fault.tellings += 1
            elif is_steady and not fault.active:
                del self.faults[key]
        return lines


def _key(message: str) -> str:
    return re.sub(r"[-+]?\b\d+(\.\d+)?\b", "#", message)


def _line(fault: Fault, when: Callable[[float], str]) -> str:
    times = f", {fault.untold_starts} times" * (fault.untold_starts > 1)
    if fault.active:
        return f"Alert since {when(fault.started_s)}{times}: {' '.join(fault.active)}"
    began = f" (from {when(fault.started_s)}{times})" * bool(fault.untold_starts)
    return f"Over at {when(fault.ended_s)}{began}: {fault.message}"
