"""One axis: steps against deadlines, inside its limits and below its top speed, whoever asks."""

from collections.abc import Callable
from math import inf, sqrt
from typing import Any

from msgspec.structs import replace

from tracker.config.settings import AxisSettings
from tracker.drive.motors import open_motor, open_switch
from tracker.drive.pins import PinFactory
from tracker.drive.position import Count
from tracker.drive.scale import Scale

# From energising to the first step: the rotor finds its phase, and a TMC2209 tunes itself for 130 ms.
_SETTLE_S = {"h-bridge": 0.02, "step-dir": 0.15}
_REST_S, _FLICKER_STEPS = 1.0, 20
_SHORTEST_GAP = 0.9  # of the planned one: enough to absorb jitter, too little to hurry
_MOST_BEHIND_S = 0.1  # time lost beyond this is not made up
_FLUSH_EVERY_DEG = 0.045  # at most two such stretches are ever unflushed


class Axis:
    """`save` records a count. `request_flush` returns False while the disk is busy with the last one."""

    def __init__(
        self,
        settings: AxisSettings,
        hemisphere: int,
        factory: PinFactory,
        count: Count,
        save: Callable[[int, int, int], None],
        request_flush: Callable[[], bool],
        monotonic: Callable[[], float],
    ) -> None:
        self.settings = settings
        self.scale = scale = Scale(settings, hemisphere)
        self._save, self._request_flush, self._monotonic = save, request_flush, monotonic
        self._motor = open_motor(settings, factory)
        self.home_switch = open_switch(settings.home_switch, factory)
        self._limit_switches = {
            -scale.sign: open_switch(settings.min_switch, factory),
            scale.sign: open_switch(settings.max_switch, factory),
        }
        self.shaft, self._play, self._phase = count
        self._target = self.shaft
        self.due_s = inf
        self.blocked = False  # by a limit switch
        self.halt_at_home_switch = False
        self.crossing: tuple[float, bool] | None = (
            None  # where the home switch last changed, and if it closed
        )
        self.on_crossing: Callable[[], None] = lambda: None
        self._was_home = bool(self.home_switch and self.home_switch.is_active)
        self._changed_at = (0, 0)  # the phase, and the direction
        self._direction = 0
        self._energised = False
        self._top_gap_s = self._gap_s = 1 / settings.max_speed_steps_per_s
        self._speed = 0.0
        self._last_step_s = self._ready_s = self._on_time_s = -inf
        self._flush_every = max(1, int(_FLUSH_EVERY_DEG * settings.steps_per_degree))
        self._unflushed = 0
        self._switch_ahead: Any = None
        self._play_ends = {1: 0, -1: 0}  # until set_backlash

    @property
    def angle_deg(self) -> float:
        return self.scale.degrees(self.shaft)

    @property
    def is_moving(self) -> bool:
        return self._target != self.shaft

    @property
    def count(self) -> Count:
        return Count(self.shaft, self._play, self._phase)

    def set_backlash(self, backlash_deg: float) -> None:
        steps = round(backlash_deg * self.settings.steps_per_degree)
        self._play_ends = {1: steps - steps // 2, -1: -(steps // 2)}
        if excess := self._play - min(max(self._play, self._play_ends[-1]), self._play_ends[1]):
            self._play -= excess  # those steps were taken for play, and really turned the shaft
            self._target = self.shaft = self.shaft + excess

    def move_to(self, target_deg: float, rate_deg_per_s: float, now_s: float) -> None:
        """Goes as far toward the target as the limits allow. From outside them, only inward."""
        low, high = min(self.scale.min_steps, self.shaft), max(self.scale.max_steps, self.shaft)
        target = min(max(self.scale.steps(target_deg), low), high)
        if target == self.shaft:
            self.blocked = False
            self.halt(now_s)
            return
        was_moving, self._target = self.is_moving, target
        direction = 1 if target > self.shaft else -1
        self._gap_s = max(self._top_gap_s, 1 / max(rate_deg_per_s * self.settings.steps_per_degree, 1e-6))
        if direction != self._direction or not was_moving:
            self._speed = 0.0
        if direction != self._direction:
            self._direction, self._switch_ahead, self.blocked = (
                direction,
                self._limit_switches[direction],
                False,
            )
            self._motor.prepare(direction)
        if not self._energised:
            self._motor.energise(self._phase)
            self._energised, self._ready_s = True, now_s + _SETTLE_S[self.settings.driver]
        self._on_time_s = self.due_s = max(now_s, self._ready_s, self._last_step_s + self._next_gap_s())

    def halt(self, now_s: float) -> None:
        if self.is_moving:
            self._target = self.shaft
            self.due_s = now_s + _REST_S

    def declare(self, angle_deg: float, now_s: float) -> None:
        """The shaft is known to stand at this angle, whatever the count says."""
        self.shaft = self._target = self.scale.steps(angle_deg)
        self._save(*self.count)
        self.due_s = now_s + _REST_S
        self._request_flush()

    def reverse(self, hemisphere: int, now_s: float) -> None:
        """Its motor turns the other way. The count, which is as wired, stays."""
        self.halt(now_s)
        self.settings = replace(self.settings, reversed=not self.settings.reversed)
        self.scale, self._direction = Scale(self.settings, hemisphere), 0
        self._limit_switches = {-direction: switch for direction, switch in self._limit_switches.items()}

    def run(self, now_s: float) -> None:
        """Does what was due at `due_s`."""
        if self._target == self.shaft:
            self._rest(now_s)
            return
        if self._unflushed >= self._flush_every:
            if not self._request_flush():
                self.due_s = now_s + 0.01
                return
            self._unflushed = 0
        if self._switch_ahead is not None:
            self.blocked = self._switch_ahead.is_active
            if self.blocked:
                self.halt(now_s)
                return
        direction = self._direction
        if (self._play_ends[direction] - self._play) * direction > 0:
            self._play += direction
        else:
            self.shaft += direction
        self._phase += direction
        self._unflushed += 1
        # Saved first: if the process dies between the two, energising this phase completes the step.
        self._save(self.shaft, self._play, self._phase)
        self._motor.step(self._phase, direction)
        self._last_step_s = stepped_s = self._monotonic()
        if self.home_switch is not None:
            self._heed_home_switch()
        if self._target == self.shaft:
            self.due_s = stepped_s + _REST_S
            return
        gap_s = self._next_gap_s()
        on_time_s, soonest_s = self._on_time_s + gap_s, stepped_s + _SHORTEST_GAP * gap_s
        if on_time_s >= soonest_s:
            self._on_time_s = self.due_s = on_time_s
        elif _SHORTEST_GAP * gap_s >= self._top_gap_s:  # there is speed to spare, so it regains its schedule
            self._on_time_s, self.due_s = max(on_time_s, soonest_s - _MOST_BEHIND_S), soonest_s
        else:
            self._on_time_s = self.due_s = soonest_s

    def close(self) -> None:
        self._motor.close()
        for switch in (self.home_switch, *self._limit_switches.values()):
            if switch is not None:
                switch.close()

    def _heed_home_switch(self) -> None:
        """Only its upper edge counts, since a short cam has another; and the end of a flicker is none."""
        if (is_closed := self.home_switch.is_active) == self._was_home:
            return
        self._was_home, (was_at, was_going) = is_closed, self._changed_at
        self._changed_at = (self._phase, self._direction)
        is_flicker = was_going == self._direction and abs(self._phase - was_at) < _FLICKER_STEPS
        if is_closed == (self._direction * self.scale.sign < 0) and not is_flicker:
            self.crossing = (self.angle_deg, is_closed)
            if self.halt_at_home_switch:
                self._target = self.shaft
            self.on_crossing()

    def _next_gap_s(self) -> float:
        taking_up = (self._play_ends[self._direction] - self._play) * self._direction > 0
        gap_s = self._top_gap_s if taking_up else self._gap_s
        acceleration = self.settings.acceleration_steps_per_s2
        if acceleration is None:
            return gap_s
        stoppable = sqrt(2 * acceleration * abs(self._target - self.shaft))
        self._speed = min(1 / gap_s, sqrt(self._speed**2 + 2 * acceleration), stoppable)
        return 1 / self._speed

    def _rest(self, now_s: float) -> None:
        self.due_s = inf
        if self.settings.release_at_rest and self._energised:
            self._motor.release()
            self._energised = False
        if self._unflushed and self._request_flush():
            self._unflushed = 0
