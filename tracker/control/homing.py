"""A visit to a home switch. It is always met from above, so it closes at the same angle."""

from typing import Literal

from tracker.config.settings import AxisSettings
from tracker.mount.messages import Facts
from tracker.mount.moves import Chase, go_to

Outcome = Literal["found", "closed", "open", "blocked"]


class Homing:
    """It looks between two counts. `is_check` if the switch has just changed where it should not have."""

    def __init__(self, axis_index: int, below_deg: float, above_deg: float, is_check: bool = False) -> None:
        self._index, self.below_deg, self.above_deg, self.is_check = (
            axis_index,
            below_deg,
            above_deg,
            is_check,
        )
        self.is_seeking = self._has_moved = False
        self.closed_at_deg: float | None = None

    def advance(self, facts: Facts, axis: AxisSettings) -> Chase | Outcome:
        angle_deg, is_closed = facts.angles[self._index], facts.home_switches_closed[self._index]
        leg = go_to(axis, angle_deg, axis.clamp_deg(self.below_deg if self.is_seeking else self.above_deg))
        if self.is_seeking and is_closed:
            crossing = facts.crossings[self._index]
            if self.closed_at_deg is None:
                self.closed_at_deg = crossing.at_deg if crossing and crossing.is_closing else angle_deg
            is_stopping = facts.moving[self._index]  # on its ramp
            return go_to(axis, angle_deg, angle_deg)._replace(wake_in_s=0.1) if is_stopping else "found"
        self.closed_at_deg = None
        if facts.blocked[self._index] and self._has_moved:
            return "blocked"
        if not leg.caught:
            self._has_moved = True
            return leg
        if not self.is_seeking and not is_closed:
            self.is_seeking = True
            return self.advance(facts, axis)
        return "closed" if is_closed else "open"
