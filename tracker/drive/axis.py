"""The one interface to an axis, and the guards that every driver shares: limits, switches and backlash."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from math import inf

from msgspec.structs import replace

from tracker.config.settings import AxisSettings
from tracker.drive.journal import Journal, UnflushedTravel
from tracker.drive.pins import PinFactory
from tracker.drive.position import Count
from tracker.drive.scale import Scale
from tracker.drive.switch import DebouncedSwitch

_FLICKER_STEPS = 20


class Axis(ABC):
    """Give it a target and a rate, and call `run` at `due_s`. No method blocks.

    Whoever asks, it stays inside its limits and below its top speed, and a closed limit switch stops it.
    Counts are in steps, forward as wired.
    """

    def __init__(
        self,
        settings: AxisSettings,
        hemisphere: int,
        pins: Callable[[], PinFactory],
        count: Count,
        journal: Journal,
    ) -> None:
        self.settings, self.scale = settings, Scale(settings, hemisphere)
        self.shaft, self._play, self._phase = count
        self._journal, self._unflushed = journal, UnflushedTravel(journal, settings)
        self.home_switch, self.min_switch, self.max_switch = (
            DebouncedSwitch(switch, pins()) if switch else None
            for switch in (settings.home_switch, settings.min_switch, settings.max_switch)
        )
        self.due_s = inf
        self.blocked = False  # by a limit switch
        # For a driver whose hardware keeps a count of its own. Whoever heeds these resets them.
        self.lost_deg = 0.0  # how far it may have run unseen
        self.was_vouched_for = False  # the count has outlived the last stop, whatever cut that short
        self.halt_at_home_switch = False
        self.crossing: tuple[float, bool] | None = None  # where the home switch changed, and if it closed
        self.on_switch: Callable[[], None] = lambda: None
        self._target = self.shaft
        self._play_ends = {1: 0, -1: 0}  # until set_backlash
        self._was_home = bool(self.home_switch and self.home_switch.is_closed)
        self._changed_at = (0, 0)  # the phase and the direction, when the home switch last changed

    @property
    def angle_deg(self) -> float:
        return self.scale.degrees(self.shaft)

    @property
    def motor_deg(self) -> float:
        """With the steps that took up backlash."""
        return self.scale.degrees(self.shaft + self._play)

    @property
    def is_moving(self) -> bool:
        return self._target != self.shaft

    @property
    def count(self) -> Count:
        return Count(self.shaft, self._play, self._phase)

    @property
    def trouble(self) -> str | None:
        """Why the driver cannot move the axis now, for an alert."""
        return None

    @property
    def description(self) -> str | None:
        """What the hardware says that it is."""
        return None

    def move_to(self, target_deg: float, rate_deg_per_s: float, now_s: float) -> None:
        """Goes as far toward the target as the limits allow; from outside them, only inward."""
        low, high = min(self.scale.min_steps, self.shaft), max(self.scale.max_steps, self.shaft)
        target = min(max(self.scale.steps(target_deg), low), high)
        if target == self.shaft or rate_deg_per_s <= 0:
            self.blocked = False
            self.halt(now_s)
            return
        switch = self._switch_toward(self._way_to(target))
        self.blocked = self.blocked and switch is not None and switch.read()
        if self.blocked:
            self.halt(now_s)
            return
        rate = min(rate_deg_per_s * self.settings.steps_per_degree, self.settings.max_speed_steps_per_s)
        self._go(target, rate, now_s)

    @abstractmethod
    def halt(self, now_s: float) -> None:
        """As soon as its ramp allows."""

    @abstractmethod
    def run(self, now_s: float) -> None:
        """Does what was due at `due_s`."""

    @abstractmethod
    def _go(self, target: int, steps_per_s: float, now_s: float) -> None:
        """The target and the rate are already within bounds."""

    def set_backlash(self, backlash_deg: float) -> None:
        steps = round(backlash_deg * self.settings.steps_per_degree)
        self._play_ends = {1: steps - steps // 2, -1: -(steps // 2)}
        if excess := self._play - min(max(self._play, self._play_ends[-1]), self._play_ends[1]):
            self._play -= excess  # those steps were taken for play, and really turned the shaft
            self._target = self.shaft = self.shaft + excess

    def declare(self, angle_deg: float, now_s: float) -> None:
        """The shaft is known to stand at this angle, whatever the count says."""
        self.shaft = self._target = self.scale.steps(angle_deg)
        self._journal.save(*self.count)
        self._unflushed.flush()

    def reverse(self, hemisphere: int, now_s: float) -> None:
        """Its motor turns the other way. The count, which is as wired, stays."""
        self.halt(now_s)
        self.settings = replace(self.settings, reversed=not self.settings.reversed)
        self.scale = Scale(self.settings, hemisphere)

    def close(self) -> None:
        for switch in (self.home_switch, self.min_switch, self.max_switch):
            if switch is not None:
                switch.close()

    def _way_to(self, target: int) -> int:
        return (target > self.shaft) - (target < self.shaft)

    def _switch_toward(self, direction: int) -> DebouncedSwitch | None:
        return self.max_switch if direction == self.scale.sign else self.min_switch

    def _play_left(self, direction: int) -> int:
        return (self._play_ends[direction] - self._play) * direction

    def _count_steps(self, direction: int, steps: int) -> None:
        """The first of them take up the backlash."""
        play = min(steps, self._play_left(direction))
        self._play += direction * play
        self.shaft += direction * (steps - play)
        self._phase += direction * steps
        self._unflushed.steps += steps
        self._journal.save(self.shaft, self._play, self._phase)

    def _heed_home_switch(self, is_closed: bool, direction: int, now_s: float) -> None:
        """Only its upper edge counts, since a short cam has another; and the end of a flicker is none."""
        if is_closed == self._was_home:
            return
        self._was_home, (was_at, was_going) = is_closed, self._changed_at
        self._changed_at = (self._phase, direction)
        is_flicker = was_going == direction and abs(self._phase - was_at) < _FLICKER_STEPS
        if is_closed == (direction * self.scale.sign < 0) and not is_flicker:
            self.crossing = (self.angle_deg, is_closed)
            if self.halt_at_home_switch:
                self.halt(now_s)
            self.on_switch()
