"""A true motor and its gears, driven by what appears on the pins."""

from collections.abc import Callable, Sequence
from math import inf, pi, radians, sin

from tracker.config.settings import AxisSettings
from tracker.sim.scenario import Wave

# The field's direction in eighths of a turn, by the levels of A+, A-, B+ and B- as bits 0 to 3.
_FIELD = {0b0001: 0, 0b0101: 1, 0b0100: 2, 0b0110: 3, 0b0010: 4, 0b1010: 5, 0b1000: 6, 0b1001: 7}
_PULL_IN_STEPS_PER_S = 300.0  # the jump in speed that a motor which needs a ramp can still make


class Shaft:
    def __init__(
        self,
        settings: AxisSettings,
        hemisphere: int,
        offset_deg: float,
        backlash_deg: float | None,
        periodic_error_deg: tuple[float, float],
        now: Callable[[], float],
        gear_ratio: float = 1.0,
        wheel_error: Sequence[Wave] = (),
    ) -> None:
        self.settings, self._now = settings, now
        self.degrees_per_step = (
            gear_ratio * hemisphere * (-1 if settings.reversed else 1) / settings.steps_per_degree
        )
        self._wheel = [(wave.amplitude_deg, wave.harmonic, wave.phase_deg) for wave in wheel_error]
        self._half_play_deg = (settings.backlash_deg if backlash_deg is None else backlash_deg) / 2
        self._amplitude_deg, self._period_deg = periodic_error_deg
        self._motor_deg = self._geared_deg = self._start_deg = settings.home_deg + offset_deg
        self.lowest_deg = self.highest_deg = self._geared_deg
        self.top_steps_per_s = 0.0
        self.jammed = False
        self.lost_share = 0.0  # of the steps that lower the angle
        self.wired_to = self  # the shaft whose motor this one's driver turns
        self.catch_up: Callable[[], None] | None = None  # for a motor that runs by itself
        self.stalled_steps = 0.0
        self._speed, self._is_stalled = 0.0, False
        acceleration = settings.acceleration_steps_per_s2
        self._pull_in_steps_per_s = max(_PULL_IN_STEPS_PER_S, 3 * acceleration**0.5) if acceleration else inf
        self._levels, self._field = 0, 1
        self._steps_per_eighth = 1.0 if settings.step_mode == "half" else 0.5
        self._changed_s: float | None = None
        self._turned_s = -inf

    @property
    def angle_deg(self) -> float:
        if self.catch_up:
            self.catch_up()
        if self._changed_s is not None:
            self.settle()
        turned_deg = self._geared_deg - self._start_deg
        angle_deg = self._geared_deg + self._amplitude_deg * sin(2 * pi * turned_deg / self._period_deg)
        for amplitude_deg, harmonic, phase_deg in self._wheel:
            angle_deg += amplitude_deg * sin(radians(harmonic * self._geared_deg + phase_deg))
        return angle_deg

    @property
    def turned_deg(self) -> tuple[float, float]:
        """The motor's and the shaft's, since the first start."""
        self.settle()
        return self._motor_deg - self._start_deg, self._geared_deg - self._start_deg

    def go_on_from(self, turned_deg: tuple[float, float], phase: int) -> None:
        self._motor_deg, self._geared_deg = (self._start_deg + deg for deg in turned_deg)
        self.lowest_deg = self.highest_deg = self._geared_deg
        self._field = (1 + round(phase / self._steps_per_eighth)) % 8

    def on_bridge_pin(self, bit: int, level: bool) -> None:
        now_s = self._now()
        if now_s != self._changed_s:  # the rotor does not follow states that last no time
            self.settle()
            self._changed_s = now_s
        levels = self._levels = self._levels | bit if level else self._levels & ~bit
        if levels & 3 == 3 or levels & 12 == 12:
            raise RuntimeError("both pins of one coil are high")

    def on_step_dir_pin(self, bit: int, level: bool) -> None:
        self._levels = self._levels | bit if level else self._levels & ~bit
        if bit == 1 and level and not self._levels & 4:  # a rising STEP, while ENABLE is low
            self.wired_to.step(1 if self._levels & 2 else -1, self._now())

    def float_pins(self) -> None:
        self.settle()
        self._levels = 0

    def settle(self) -> None:
        changed_s, self._changed_s = self._changed_s, None
        if changed_s is not None and (field := _FIELD.get(self._levels, self._field)) != self._field:
            eighths, self._field = (field - self._field + 4) % 8 - 4, field
            self.wired_to.step(eighths * self._steps_per_eighth, changed_s)

    def step(self, steps: float, time_s: float) -> None:
        """One change of the field. After too great a jump in speed, it stalls until the field slows down."""
        speed = steps / max(time_s - self._turned_s, 1e-9)
        self._is_stalled |= abs(speed - self._speed) > self._pull_in_steps_per_s
        self._is_stalled &= abs(speed) > self._pull_in_steps_per_s
        self._speed = speed
        if self._is_stalled:
            self.stalled_steps, self._turned_s = self.stalled_steps + abs(steps), time_s
        else:
            self.turn(steps, time_s)

    def turn_by_deg(self, motor_deg: float) -> None:
        self.wired_to.turn(motor_deg * self.settings.steps_per_degree, self._now())

    def turn(self, steps: float, time_s: float) -> None:
        """`steps` were made since the last call, the last of them at `time_s`."""
        if (
            time_s > self._turned_s
            and (speed := abs(steps) / (time_s - self._turned_s)) > self.top_steps_per_s
        ):
            self.top_steps_per_s = speed
        self._turned_s = time_s
        if self.jammed:
            return
        by_deg = steps * self.degrees_per_step
        motor_deg = self._motor_deg = self._motor_deg + by_deg * (1 - self.lost_share * (by_deg < 0))
        if (pushed_deg := motor_deg - self._half_play_deg) > self._geared_deg:
            self._geared_deg = pushed_deg
            if pushed_deg > self.highest_deg:
                self.highest_deg = pushed_deg
        elif (pulled_deg := motor_deg + self._half_play_deg) < self._geared_deg:
            self._geared_deg = pulled_deg
            if pulled_deg < self.lowest_deg:
                self.lowest_deg = pulled_deg
