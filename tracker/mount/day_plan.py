"""When to follow the sun, and when to go back the way the mount came."""

from dataclasses import dataclass

from tracker.config.settings import AxisSettings
from tracker.mount.pointing import Angles, PointingModel, wrap_deg
from tracker.sky import Sun
from tracker.sky.solar_day import SolarDay, day_number_at, solar_day
from tracker.sky.sun import SECONDS_PER_DEGREE, aim_point

_REWIND_ALLOWANCE = 0.97  # plan on a little less than top speed


@dataclass(frozen=True)
class DayPlan:
    """Follow from `start_s` to `end_s`, hold until `rewind_s`, then go to the next day's start."""

    day: SolarDay
    start_s: float
    end_s: float
    rewind_s: float

    @property
    def follows(self) -> bool:
        return self.start_s < self.end_s

    def share_at(self, time_s: float) -> float:
        """From 0 to 1 over the part of the day when the sun is high enough, and within the limits."""
        margin_s = min(4500.0, (self.end_s - self.start_s) / 3)
        return (time_s - self.start_s - margin_s) / (self.end_s - self.start_s - 2 * margin_s)


class Planner:
    """The sun's path in axis angles, under one pointing model."""

    def __init__(self, sun: Sun, hour_axis: AxisSettings, model: PointingModel) -> None:
        self.sun, self._hour_axis, self._model = sun, hour_axis, model
        self._rewind_deg_per_s = hour_axis.max_speed_deg_per_s * _REWIND_ALLOWANCE
        self._plans: dict[int, DayPlan] = {}
        self._today: DayPlan | None = None

    def angles_at(self, time_s: float, day: SolarDay) -> Angles:
        """The hour angle runs on from this day's noon, so it never wraps the short way round."""
        hour_deg, declination_deg = self._model.axis_angles(
            self.sun.site.latitude, *aim_point(self.sun, time_s)
        )
        from_noon_deg = (time_s - day.noon_s) / SECONDS_PER_DEGREE
        return Angles(from_noon_deg + wrap_deg(hour_deg - from_noon_deg), declination_deg)

    def plan_at(self, time_s: float) -> DayPlan:
        if self._today is None or not self._today.day.start_s <= time_s < self._today.day.end_s:
            self._today = self.plan_for(day_number_at(self.sun, time_s))
        return self._today

    def plan_for(self, number: int) -> DayPlan:
        if number not in self._plans:
            self._plans = {n: plan for n, plan in self._plans.items() if abs(n - number) <= 1}
            self._plans[number] = self._plan(solar_day(self.sun, number))
        return self._plans[number]

    def _plan(self, day: SolarDay) -> DayPlan:
        if day.daylight_s is None:
            return DayPlan(day, day.noon_s, day.noon_s, day.noon_s)
        sunrise_s, sunset_s = day.daylight_s
        # The furthest from noon that leaves the rest of the turn for going back.
        reach_deg = 180 / (1 + 1 / (SECONDS_PER_DEGREE * self._rewind_deg_per_s))
        low_deg, high_deg = self._hour_axis.limits_deg
        start_s = max(sunrise_s, self._time_of(low_deg, day), day.noon_s - reach_deg * SECONDS_PER_DEGREE)
        end_s = min(sunset_s, self._time_of(high_deg, day), day.noon_s + reach_deg * SECONDS_PER_DEGREE)
        rewind_takes_s = (end_s - start_s) / SECONDS_PER_DEGREE / self._rewind_deg_per_s
        # With no night to speak of, the rewind is centred on solar midnight, when the sun is lowest.
        return DayPlan(day, start_s, end_s, max(end_s, min(sunset_s, day.end_s - rewind_takes_s / 2)))

    def _time_of(self, hour_deg: float, day: SolarDay) -> float:
        time_s = day.noon_s
        for _ in range(5):
            time_s += (hour_deg - self.angles_at(time_s, day).hour_deg) * SECONDS_PER_DEGREE
        return time_s
