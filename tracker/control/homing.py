"""The nightly visit to a home switch. It is always met from above, so it closes at the same angle."""

from tracker.config.settings import AXIS_NAMES, AxisSettings
from tracker.mount.moves import Chase, Correction, Event, Facts, Notice, go_to


class Homing:
    def __init__(self, axis_index: int, axis: AxisSettings) -> None:
        self._index, self._axis = axis_index, axis
        self.done = axis.home_switch is None
        # The switch is heeded only this near its place, so that noise on its wire cannot move the zero far.
        reach_deg = axis.home_switch.search_deg if axis.home_switch else 0.0
        self._above_deg = axis.clamp_deg(axis.home_switch_deg + reach_deg)
        self._below_deg = axis.clamp_deg(axis.home_switch_deg - reach_deg)
        self.seeking = self._has_moved = False

    def advance(self, facts: Facts, events: list[Event]) -> Chase:
        angle_deg, closed = facts.angles[self._index], facts.home_switches_closed[self._index]
        axis, name = self._axis, AXIS_NAMES[self._index]
        leg = go_to(axis, angle_deg, self._below_deg if self.seeking else self._above_deg)
        if self.seeking and closed:
            lost_deg = axis.home_switch_deg - angle_deg
            steps = round(lost_deg * axis.steps_per_degree)
            events.append(Correction(self._index, lost_deg))
            events.append(Notice(None, f"The {name} axis was re-homed: {steps:+d} steps lost."))
            events.append(Notice(f"home-{name}", None))
        elif facts.blocked[self._index] and self._has_moved:
            events.append(
                Notice(f"home-{name}", f"A limit switch kept the {name} axis from homing. Check it.")
            )
        elif not leg.caught:
            self._has_moved = True
            return leg
        elif not self.seeking and not closed:
            self.seeking = True
            return self.advance(facts, events)
        else:
            cause = "is closed away from home" if closed else "never closed"
            advice = "Check its wiring, and that the axis turns."
            events.append(Notice(f"home-{name}", f"The {name} axis's home switch {cause}. {advice}"))
        self.done, self.seeking = True, False
        return go_to(axis, angle_deg, angle_deg)._replace(wake_in_s=0.1)
