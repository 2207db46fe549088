"""When to follow the sun, when to flip, and when to go back the way the mount came."""

from dataclasses import dataclass
from math import acos, cos, degrees, inf, radians, sin

from tracker.config.settings import AxisSettings
from tracker.mount.geometry import Angles, PointingModel, wrap_deg
from tracker.sky import Sun
from tracker.sky.solar_day import SolarDay, day_number_at, solar_day
from tracker.sky.sun import SECONDS_PER_DEGREE, aim_point

_REWIND_ALLOWANCE = 0.97  # plan on a little less than top speed
_FLIP_CLEARS_LIMIT_DEG = 5.0  # room for the scan that follows


@dataclass(frozen=True)
class DayPlan:
    """Follow from `start_s` to `end_s`, hold until `rewind_s`, then go to the next day's start.

    From `flip_s` on, the tube is on the other side of the pier.
    """

    day: SolarDay
    start_s: float
    end_s: float
    rewind_s: float
    flip_s: float = inf

    @property
    def follows(self) -> bool:
        return self.start_s < self.end_s


class Planner:
    """The sun's path in axis angles, under one pointing model, and `lead` aside of that."""

    def __init__(
        self, sun: Sun, hour_axis: AxisSettings, model: PointingModel, lead: Angles, flips: bool = False
    ) -> None:
        self.sun, self._hour_axis, self.model, self.lead, self._flips = sun, hour_axis, model, lead, flips
        self._rewind_deg_per_s = hour_axis.max_speed_deg_per_s * _REWIND_ALLOWANCE
        self._plans: dict[int, DayPlan] = {}
        self._today: DayPlan | None = None

    def angles_at(self, time_s: float, day: SolarDay, is_flipped: bool, is_smooth: bool = False) -> Angles:
        """The hour angle runs on from this day's noon, so it never wraps the short way round.

        The smooth path leaves the worm's error out.
        """
        shafts = self.model.shaft_angles(self.sun.site.latitude, *aim_point(self.sun, time_s), is_flipped)
        near_deg = (time_s - day.noon_s) / SECONDS_PER_DEGREE - 180 * is_flipped
        shafts = Angles(near_deg + wrap_deg(shafts.hour_deg - near_deg), shafts.declination_deg)
        hour_deg, declination_deg = self.model.counts(shafts, () if is_smooth else (0.0,))
        return Angles(hour_deg + self.lead.hour_deg, declination_deg + self.lead.declination_deg)

    def sunlit_deg(self, day: SolarDay, is_flipped: bool) -> tuple[float, float]:
        """The hour axis's counts between which the sun passes well clear of the horizon."""
        noon, latitude = self.sun.at(day.noon_s), radians(self.sun.site.latitude)
        declination, height = radians(noon.declination_deg), radians(min(12, 0.6 * noon.elevation_deg))
        cosine = (sin(height) - sin(latitude) * sin(declination)) / (cos(latitude) * cos(declination))
        reach_deg, noon_deg = degrees(acos(min(max(cosine, -1), 1))), -180 * is_flipped
        return self.model.hour.count_deg(noon_deg - reach_deg), self.model.hour.count_deg(
            noon_deg + reach_deg
        )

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
        reach_s = 180 * SECONDS_PER_DEGREE / (1 + 1 / (SECONDS_PER_DEGREE * self._rewind_deg_per_s))
        low_deg, high_deg = self._hour_axis.limits_deg
        start_s = max(sunrise_s, self._time_of(low_deg, day, False), day.noon_s - reach_s)
        end_s = min(sunset_s, self._time_of(high_deg, day, self._flips), day.noon_s + reach_s)
        rewind_takes_s = (end_s - start_s) / SECONDS_PER_DEGREE / self._rewind_deg_per_s
        # With no night to speak of, the rewind is centred on solar midnight, when the sun is lowest.
        rewind_s = max(end_s, min(sunset_s, day.end_s - rewind_takes_s / 2))
        return DayPlan(day, start_s, end_s, rewind_s, self._flip_s(day) if self._flips else inf)

    def _flip_s(self, day: SolarDay) -> float:
        """As early as the other side has room. That leaves the most travel for a sun that is then lost."""
        low_deg, high_deg = self._hour_axis.limits_deg
        first_s, last_s = self._time_of(low_deg, day, True), self._time_of(high_deg, day, False)
        has_room_s = max(first_s + _FLIP_CLEARS_LIMIT_DEG * SECONDS_PER_DEGREE, day.noon_s - 3600)
        return min(has_room_s, last_s)

    def _time_of(self, hour_deg: float, day: SolarDay, is_flipped: bool) -> float:
        time_s = day.noon_s
        for _ in range(5):
            behind_deg = hour_deg - self.angles_at(time_s, day, is_flipped, is_smooth=True).hour_deg
            time_s += behind_deg * self.model.hour.ratio * SECONDS_PER_DEGREE
            time_s = min(max(time_s, day.start_s), day.end_s)
        return time_s
