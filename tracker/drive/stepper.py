"""The driver for a stepper on GPIO pins: steps against deadlines, with every change of speed on the ramp."""

from collections.abc import Callable
from math import inf, sqrt

from tracker.config.settings import AxisSettings
from tracker.drive.axis import Axis
from tracker.drive.journal import Journal
from tracker.drive.motors import open_motor
from tracker.drive.pins import PinFactory
from tracker.drive.position import Count
from tracker.drive.switch import SETTLES_IN_S

# From energising to the first step: the rotor finds its phase, and a TMC2209 tunes itself for 130 ms.
_SETTLE_S = {"h-bridge": 0.02, "step-dir": 0.15}
_REST_S, _DISK_ASKED_AGAIN_S = 1.0, 0.01
_SHORTEST_GAP = 0.9  # of the planned one: enough to absorb jitter, too little to hurry
_MOST_BEHIND_S = 0.1  # time lost beyond this is not made up
_STANDS_AFTER_S = 0.02  # a step that is this late finds the rotor at rest


class StepperAxis(Axis):
    """On a ramp, the square of the speed changes by twice the acceleration at each step.

    So `_ramp`, the speed's square in those units, is also the number of steps that it takes to stop.
    """

    def __init__(
        self,
        settings: AxisSettings,
        hemisphere: int,
        pins: Callable[[], PinFactory],
        count: Count,
        journal: Journal,
        monotonic: Callable[[], float],
    ) -> None:
        self._motor, self._monotonic = open_motor(settings, pins()), monotonic
        super().__init__(settings, hemisphere, pins, count, journal)
        self._rate, self._direction, self._ramp = settings.max_speed_steps_per_s, 0, 0.0
        self._is_energised = self._is_halting = False
        self._is_running = False  # too fast to stop dead, so its next step is already settled
        self._last_step_s = self._ready_s = self._on_time_s = -inf

    @property
    def is_moving(self) -> bool:
        return self._target != self.shaft or self._is_running

    def halt(self, now_s: float) -> None:
        if self._is_running:
            self._is_halting = True
        elif self._target != self.shaft:
            self._stand(now_s)

    def declare(self, angle_deg: float, now_s: float) -> None:
        self.halt(now_s)
        super().declare(angle_deg, now_s)

    def run(self, now_s: float) -> None:
        if now_s - self.due_s > _STANDS_AFTER_S:
            self._ramp, self._is_running = 0.0, False
        if not self._is_running and not self._may_step(now_s):
            return
        direction = self._direction
        # Saved first: if the process dies between the two, energising this phase completes the step.
        self._count_steps(direction, 1)
        self._motor.step(self._phase, direction)
        self._last_step_s = self._monotonic()
        if self._is_running and (switch := self._switch_toward(direction)) and switch.look(now_s):
            self.blocked = self._is_halting = True
        self._is_running = self._ramp > 1
        if self.home_switch is not None:
            self._heed_home_switch(self.home_switch.look(now_s), direction, now_s)
        if self._is_running or (self._way_to(self._target) == direction and not self._is_halting):
            self._schedule(self._next_gap_s())
        elif self._is_halting or self._target == self.shaft:
            self._stand(self._last_step_s)
        else:
            self._start(self._last_step_s)

    def close(self) -> None:
        self._motor.close()
        super().close()

    def _go(self, target: int, steps_per_s: float, now_s: float) -> None:
        self._target, self._rate, self._is_halting = target, steps_per_s, False
        self._unflushed.plan(steps_per_s, abs(target - self.shaft))
        if not self._is_running:
            self._start(now_s)

    def _start(self, now_s: float) -> None:
        """From rest, or from a speed at which it could stop dead."""
        acceleration, way = self.settings.acceleration_steps_per_s2, self._way_to(self._target)
        turning_s = 2 * sqrt(2 / acceleration) if acceleration and way != self._direction else 0.0
        self._face(way)
        if not self._is_energised:
            self._motor.energise(self._phase)
            self._is_energised, self._ready_s = True, now_s + _SETTLE_S[self.settings.driver]
        self._ramp = 0.0
        gap_s, self._ramp = max(self._next_gap_s(), turning_s), 0.0
        self._on_time_s = self.due_s = max(now_s, self._ready_s, self._last_step_s + gap_s)

    def _may_step(self, now_s: float) -> bool:
        """At a speed from which it can stop dead. If not, it says when to come back."""
        if self._target == self.shaft:
            self._rest()
            return False
        if self._is_halting:
            self._stand(now_s)
            return False
        self._face(self._way_to(self._target))
        if switch := self._switch_toward(self._direction):
            self.blocked = switch.look(now_s)
            if switch.is_settling:
                self.due_s = now_s + SETTLES_IN_S
                return False
            if self.blocked:
                self._stand(now_s)
                return False
        if self._unflushed.room() < 1:
            self.due_s = now_s + _DISK_ASKED_AGAIN_S
            return False
        return True

    def _face(self, direction: int) -> None:
        if direction != self._direction:
            self._direction, self.blocked = direction, False
            self._motor.prepare(direction)

    def _next_gap_s(self) -> float:
        direction, acceleration = self._direction, self.settings.acceleration_steps_per_s2
        play = self._play_left(direction)
        rate = self.settings.max_speed_steps_per_s if play else self._rate
        if acceleration is None:
            return 1 / rate
        ahead = (self._target - self.shaft) * direction
        steps_left = 0 if self._is_halting or ahead <= 0 else min(ahead + play, self._unflushed.room())
        wanted = min(rate**2 / (2 * acceleration), max(steps_left, 1))
        self._ramp = min(max(wanted, self._ramp - 1), self._ramp + 1)
        self._is_running |= self._ramp > 1
        return 1 / sqrt(2 * acceleration * self._ramp)

    def _schedule(self, gap_s: float) -> None:
        on_time_s, soonest_s = self._on_time_s + gap_s, self._last_step_s + _SHORTEST_GAP * gap_s
        has_speed_to_spare = _SHORTEST_GAP * gap_s * self.settings.max_speed_steps_per_s >= 1
        if on_time_s >= soonest_s:
            self._on_time_s = self.due_s = on_time_s
        elif self._is_running:  # to hurry would break the ramp
            self._on_time_s = self.due_s = self._last_step_s + gap_s
        elif has_speed_to_spare:
            self._on_time_s, self.due_s = max(on_time_s, soonest_s - _MOST_BEHIND_S), soonest_s
        else:
            self._on_time_s = self.due_s = soonest_s

    def _stand(self, now_s: float) -> None:
        self._target, self._ramp, self._is_halting = self.shaft, 0.0, False
        self.due_s = now_s + _REST_S
        self._unflushed.rest()
        if self.blocked:
            self.on_switch()

    def _rest(self) -> None:
        self.due_s = inf
        if self.settings.release_at_rest and self._is_energised:
            self._motor.release()
            self._is_energised = False
