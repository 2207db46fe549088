"""One position of the sun, beside other libraries'. Each gives azimuth and elevation, without refraction."""

import timeit
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from math import atan2, cos, degrees, hypot, radians, sin
from pathlib import Path

import astral.sun
import ephem
import numpy as np
from pvlib import spa

from benchmarks.support import Row
from tracker.astropy_sun import hour_angle_and_declination_deg
from tracker.sky import Site, Sun

Position = Callable[[float], tuple[float, float]]
FROM_2020_S, TO_2045_S = 1577836800, 2366841600


def ours(site: Site) -> Position:
    at = Sun(site).at
    return lambda time_s: at(time_s)[3:5]


def pyephem(site: Site) -> Position:
    observer, sun = ephem.Observer(), ephem.Sun()
    observer.lat, observer.lon = radians(site.latitude), radians(site.longitude)
    observer.elevation, observer.pressure = site.elevation_m, 0

    def position(time_s: float) -> tuple[float, float]:
        observer.date = time_s / 86400 + 25567.5
        sun.compute(observer)
        return degrees(sun.az), degrees(sun.alt)

    return position


def pvlib_spa(site: Site) -> Position:
    def position(time_s: float) -> tuple[float, float]:
        place = (site.latitude, site.longitude, site.elevation_m)
        result = spa.solar_position(np.array([time_s]), *place, 1013, 15, 69.2, 0.5667)
        return result[4][0], result[3][0]

    return position


def with_astral(site: Site) -> Position:
    observer = astral.Observer(site.latitude, site.longitude)

    def position(time_s: float) -> tuple[float, float]:
        zenith, azimuth = astral.sun.zenith_and_azimuth(observer, datetime.fromtimestamp(time_s, UTC), False)
        return azimuth, 90 - zenith

    return position


def with_astropy(site: Site) -> Position:
    return lambda time_s: horizontal(site, *hour_angle_and_declination_deg(site, time_s))


def textbook(site: Site) -> Position:
    def position(time_s: float) -> tuple[float, float]:
        day = datetime.fromtimestamp(time_s, UTC).timetuple().tm_yday
        b = radians(360 * (day - 81) / 365)
        equation_min = 9.87 * sin(2 * b) - 7.53 * cos(b) - 1.5 * sin(b)
        hour_deg = time_s % 86400 / 240 - 180 + site.longitude + equation_min / 4
        return horizontal(site, hour_deg, 23.45 * sin(radians(360 * (day + 284) / 365)))

    return position


def horizontal(site: Site, hour_deg: float, declination_deg: float) -> tuple[float, float]:
    latitude, hour, declination = radians(site.latitude), radians(hour_deg), radians(declination_deg)
    east = -cos(declination) * sin(hour)
    north = sin(declination) * cos(latitude) - cos(declination) * cos(hour) * sin(latitude)
    up = sin(declination) * sin(latitude) + cos(declination) * cos(hour) * cos(latitude)
    return degrees(atan2(east, north)), degrees(atan2(up, hypot(east, north)))


def apart_deg(first: tuple[float, float], second: tuple[float, float]) -> float:
    (a, b), (c, d) = np.radians([first, second])
    return degrees(2 * np.arcsin(hypot(sin((b - d) / 2), (cos(b) * cos(d)) ** 0.5 * sin((a - c) / 2))))


def each_us(position: Position, count: int, step_s: float = 1) -> float:
    times_s = [1.8e9 + step_s * n for n in range(count)]
    return 1e6 * min(timeit.repeat(lambda: [position(t) for t in times_s], number=1, repeat=7)) / count


def rows(directory: Path) -> Iterator[Row]:
    random, cases = np.random.default_rng(1), []
    for _ in range(20):
        site = Site(random.uniform(-80, 80), random.uniform(-180, 180), random.uniform(0, 3000))
        times_s = random.integers(FROM_2020_S, TO_2045_S, 50).astype(float)
        truths = zip(times_s.tolist(), *hour_angle_and_declination_deg(site, times_s), strict=True)
        cases += [(site, time_s, horizontal(site, *angles)) for time_s, *angles in truths]
    peers = {"PyEphem": pyephem, "pvlib's SPA": pvlib_spa, "astral": with_astral, "textbook": textbook}
    errors_deg = {
        name: max(apart_deg(make(site)(time_s), truth) for site, time_s, truth in cases)
        for name, make in {"ours": ours, **peers}.items()
    }
    counts = {"pvlib's SPA": 100, "astropy": 10}
    times_us = {
        name: each_us(make(site), counts.get(name, 20000))
        for name, make in {"ours": ours, **peers, "astropy": with_astropy}.items()
    }
    own_us, own_deg = times_us.pop("ours"), errors_deg.pop("ours")
    yield Row(
        "One sun position, second after second",
        f"{own_us:.1f} µs",
        ", ".join(f"{name} × {us / own_us:,.{int(us < 100 * own_us)}f}" for name, us in times_us.items()),
        "PyEphem × 5",
        times_us["PyEphem"] >= 5 * own_us,
    )
    new_day_us = each_us(ours(site), 2100, 86400)  # more days than are remembered
    yield Row(
        "The first of each day", f"{new_day_us:.0f} µs", f"PyEphem × {times_us['PyEphem'] / new_day_us:.2f}"
    )
    yield Row(
        "Its worst error against astropy",
        f"{own_deg:.5f}°",
        ", ".join(f"{name} {error_deg:.2g}°" for name, error_deg in errors_deg.items()),
        "As PyEphem's",
        own_deg <= errors_deg["PyEphem"],
    )
