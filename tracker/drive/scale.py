"""Between steps as wired and the angle of an axis."""

from collections.abc import Iterable
from math import ceil, floor

from tracker.config.settings import AxisSettings


class Scale:
    def __init__(self, settings: AxisSettings, hemisphere: int) -> None:
        self._home_deg = settings.home_deg
        self.wiring = -1 if settings.reversed else 1
        self.sign = self.wiring * hemisphere  # of the angle's change for one step forward as wired
        self.steps_per_degree = self.sign * settings.steps_per_degree
        low, high = sorted((limit - self._home_deg) * self.steps_per_degree for limit in settings.limits_deg)
        self.min_steps, self.max_steps = ceil(low - 1e-6), floor(high + 1e-6)

    def degrees(self, steps: float) -> float:
        return self._home_deg + steps / self.steps_per_degree

    def steps(self, angle_deg: float) -> int:
        return round((angle_deg - self._home_deg) * self.steps_per_degree)


def step_kinds(axes: Iterable[AxisSettings]) -> bytes:
    """What one step of each axis is; a saved count means nothing under another kind."""
    return "".join(
        {"step-dir": "s", "sky-watcher": "w"}.get(axis.driver, axis.step_mode[0]) for axis in axes
    ).encode()
