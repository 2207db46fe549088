"""An axis that makes all the steps that are due in one go, for fast simulations."""

from math import inf
from typing import Any

from tracker.config.settings import AxisSettings
from tracker.drive.axis import Axis


class BulkAxis(Axis):
    """Keeps limits, speeds, backlash and switches. Leaves out the pins and the acceleration."""

    def __init__(self, settings: AxisSettings, hemisphere: int, factory: Any, *rest: Any) -> None:
        super().__init__(settings, hemisphere, factory, *rest)
        self._true_shaft = factory.shafts[settings.pins]

    def run(self, now_s: float) -> None:
        direction = self._direction
        while self._target != self.shaft and self.due_s <= now_s:
            self.blocked = self._switch_ahead is not None and self._switch_ahead.is_active
            if self.blocked:
                self.halt(now_s)
                break
            play_left = (self._play_ends[direction] - self._play) * direction
            gap_s = self._top_gap_s if play_left else self._gap_s
            steps = min(play_left or abs(self._target - self.shaft), int((now_s - self.due_s) / gap_s) + 1)
            if self._switch_ahead is not None:
                steps = min(steps, self._flush_every)
            if self.home_switch is not None and not self._true_shaft.jammed:  # step by step, close to it
                away_deg = abs(self._true_shaft.angle_deg - self.settings.home_switch_deg)
                steps = min(
                    steps, max(1, int(0.7 * away_deg / (abs(self._true_shaft.degrees_per_step) or 1)))
                )
            if play_left:
                self._play += direction * steps
            else:
                self.shaft += direction * steps
            self._phase += direction * steps
            self._last_step_s = self.due_s + (steps - 1) * gap_s
            self._true_shaft.turn(direction * steps, self._last_step_s)
            self.due_s = self._last_step_s + self._next_gap_s()
            self._unflushed += steps
            if self.home_switch is not None:
                self._heed_home_switch()
        self._save(self.shaft, self._play, self._phase)
        if self._target == self.shaft:
            self.due_s = inf
        if self._unflushed >= self._flush_every and self._request_flush():
            self._unflushed = 0

    def _next_gap_s(self) -> float:
        taking_up = (self._play_ends[self._direction] - self._play) * self._direction > 0
        return self._top_gap_s if taking_up else self._gap_s
