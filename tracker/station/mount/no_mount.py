"""Stands in for Motion at a station that has only sensors."""

from math import inf
from typing import Any

from tracker.mount.messages import Decision, State
from tracker.station.mount.saved_position import UNKNOWN_POSITION


class NoMount:
    decision = Decision(State.MEASURING, (), inf, on_sun=True)  # whatever faces the sun is aimed by others
    inbox = ()
    due_s = wake_s = inf

    def poll(self, now_s: float) -> float:
        return inf

    def status(self) -> dict[str, Any]:
        return {**UNKNOWN_POSITION, "pointing_error_deg": None}

    def replan(self) -> None:
        """There is nothing to plan, release or save."""

    release = close = replan
