"""A driver that makes all the steps that are due in one go, for fast simulations."""

from math import inf

from tracker.config.settings import AxisSettings
from tracker.drive.axis import Axis
from tracker.drive.journal import Journal
from tracker.drive.position import Count
from tracker.sim.electronics.pins import WiredFactory
from tracker.sim.mechanics.shaft import Shaft

_BETWEEN_LOOKS_DEG = 0.045  # at a limit switch


class BulkAxis(Axis):
    """Keeps limits, speeds, backlash and switches. Leaves out the pins and the acceleration."""

    def __init__(
        self,
        settings: AxisSettings,
        hemisphere: int,
        factory: WiredFactory,
        count: Count,
        journal: Journal,
        true_shaft: Shaft,
    ) -> None:
        super().__init__(settings, hemisphere, lambda: factory, count, journal)
        self._true_shaft, self._rate, self._last_step_s = true_shaft, 0.0, -inf

    def halt(self, now_s: float) -> None:
        self._target, self.due_s = self.shaft, inf
        self._unflushed.rest()

    def run(self, now_s: float) -> None:
        direction = self._way_to(self._target)
        switch = self._switch_toward(direction)
        while self._target != self.shaft and self.due_s <= now_s:
            self.blocked = switch is not None and switch.read()
            if self.blocked:
                self.halt(now_s)
                self.on_switch()
                return
            play, gap_s = self._play_left(direction), self._gap_s(direction)
            steps = min(play or abs(self._target - self.shaft), int((now_s - self.due_s) / gap_s) + 1)
            steps = min(steps, self._steps_before_a_look(switch is not None))
            self._count_steps(direction, steps)
            self._last_step_s = self.due_s + (steps - 1) * gap_s
            self._true_shaft.wired_to.turn(direction * steps, self._last_step_s)
            self.due_s = self._last_step_s + self._gap_s(direction)
            if self.home_switch is not None:
                self._heed_home_switch(self.home_switch.read(), direction, now_s)
        self._unflushed.room()
        if self._target == self.shaft:
            self.halt(now_s)

    def _go(self, target: int, steps_per_s: float, now_s: float) -> None:
        self._target, self._rate = target, steps_per_s
        self._unflushed.plan(steps_per_s, abs(target - self.shaft))
        self.due_s = max(now_s, self._last_step_s + self._gap_s(self._way_to(target)))

    def _gap_s(self, direction: int) -> float:
        return 1 / (self.settings.max_speed_steps_per_s if self._play_left(direction) else self._rate)

    def _steps_before_a_look(self, has_limit_switch: bool) -> int:
        """It goes step by step only close to the home switch, which no real driver could know."""
        shaft, deg = self._true_shaft, _BETWEEN_LOOKS_DEG if has_limit_switch else 720.0
        if self.home_switch is not None and not shaft.jammed and shaft.wired_to is shaft:
            stretch = abs(shaft.degrees_per_step) * self.settings.steps_per_degree or 1
            deg = min(deg, 0.7 * abs(shaft.angle_deg - self.settings.home_switch_deg) / stretch)
        return max(1, int(deg * self.settings.steps_per_degree))
