"""Solar days: from one solar midnight to the next, whatever the civil clock does."""

from dataclasses import dataclass
from datetime import date, datetime, tzinfo
from math import floor

from tracker.sky.ephemeris import DAY_S
from tracker.sky.sun import HORIZON_DEG, SECONDS_PER_DEGREE, Sun


@dataclass(frozen=True)
class SolarDay:
    """Times in POSIX seconds. `daylight_s` is None in polar night, and the whole day under midnight sun."""

    number: int
    start_s: float
    noon_s: float
    end_s: float
    sunrise_s: float | None
    sunset_s: float | None
    daylight_s: tuple[float, float] | None


def day_number_at(sun: Sun, time_s: float) -> int:
    ahead_s = sun.site.longitude * SECONDS_PER_DEGREE + sun.at(time_s).equation_of_time_min * 60
    return floor((time_s + ahead_s) / DAY_S)


def day_number_of(sun: Sun, day: date, zone: tzinfo | None = None) -> int:
    """The solar day of a date. Near the date line only the time zone says which one is meant."""
    number = (day - date(1970, 1, 1)).days
    if zone is None or not (noon := datetime(day.year, day.month, day.day, 12, tzinfo=zone)).utcoffset():
        return number
    return day_number_at(sun, noon.timestamp())


def solar_day(sun: Sun, number: int) -> SolarDay:
    start_s, noon_s, end_s = (_time_of_solar(sun, (number + part) * DAY_S) for part in (0, 0.5, 1))
    up = {time_s: _is_up(sun, time_s) for time_s in (start_s, noon_s, end_s)}
    sunrise_s = sunset_s = None
    for early_s, late_s in ((start_s, noon_s), (noon_s, end_s)):
        if up[late_s] and not up[early_s]:
            sunrise_s = _horizon_crossing_s(sun, up_s=late_s, down_s=early_s)
        elif up[early_s] and not up[late_s]:
            sunset_s = _horizon_crossing_s(sun, up_s=early_s, down_s=late_s)
    first_s = start_s if up[start_s] or sunrise_s is None else sunrise_s
    last_s = end_s if up[end_s] or sunset_s is None else sunset_s
    daylight_s = (first_s, last_s) if any(up.values()) else None
    return SolarDay(number, start_s, noon_s, end_s, sunrise_s, sunset_s, daylight_s)


def _time_of_solar(sun: Sun, solar_s: float) -> float:
    time_s = mean_s = solar_s - sun.site.longitude * SECONDS_PER_DEGREE
    for _ in range(2):
        time_s = mean_s - sun.at(time_s).equation_of_time_min * 60
    return time_s


def _is_up(sun: Sun, time_s: float) -> bool:
    return sun.at(time_s).elevation_deg >= HORIZON_DEG


def _horizon_crossing_s(sun: Sun, up_s: float, down_s: float) -> float:
    while abs(up_s - down_s) > 0.05:
        middle_s = (up_s + down_s) / 2
        up_s, down_s = (middle_s, down_s) if _is_up(sun, middle_s) else (up_s, middle_s)
    return up_s
