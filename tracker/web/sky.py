"""A map of the sky: the sun's path, the tube, and the shade that the audit has found."""

from collections.abc import Iterable
from contextlib import suppress
from math import atan2, cos, degrees, hypot, radians, sin
from pathlib import Path
from typing import Any

from tracker.errors import StationError
from tracker.irradiance.judgements import standing_findings
from tracker.mount.geometry import PointingModel
from tracker.sky import Site, Sun
from tracker.sky.sun import SECONDS_PER_DEGREE
from tracker.store.findings import read_findings, within

_TROPIC_DEG, _SHADE_SHOWN_FOR_S = 23.44, 183 * 86400


def describe_sky(
    site: Site, data_dir: Path, time_s: float, model: PointingModel, axes_deg: tuple[float, float] | None
) -> dict[str, Any]:
    """As on a map: north is up, and the horizon is a circle of 90."""
    sun, places = Sun(site).at(time_s), _shaded_places(site, data_dir, time_s)

    def path(declination_deg: float) -> str:
        return _line(_from_pole(site.latitude, hour, declination_deg) for hour in range(-180, 181, 3))

    corners = ((-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5))
    tube = None
    if axes_deg:
        gears = (model.hour, model.declination)
        hour_deg, declination_deg = (
            gear.home_deg + gear.offset_deg + (count_deg - clock_deg - gear.home_deg) * gear.ratio
            for gear, count_deg, clock_deg in zip(gears, axes_deg, model.clock_deg, strict=True)
        )
        pole_deg = site.latitude + model.polar_altitude_error_deg * (1 if site.latitude >= 0 else -1)
        tube = _from_pole(pole_deg, hour_deg, declination_deg, model.polar_azimuth_error_deg)
    return {
        "today": path(sun.declination_deg),
        "solstices": path(_TROPIC_DEG) + path(-_TROPIC_DEG),
        "shade": "".join(
            _line(_from_pole(site.latitude, hour + west, row + north) for west, north in corners) + "z"
            for hour, row in places
        ),
        "sun": _on_map(sun.azimuth_deg, sun.elevation_deg) if sun.elevation_deg > 0 else None,
        "tube": tube if tube and tube[0] ** 2 + tube[1] ** 2 < 100**2 else None,
    }


def _shaded_places(site: Site, data_dir: Path, time_s: float) -> list[tuple[int, int]]:
    """Whole degrees of hour angle and declination, over the half year in which the sun sweeps them all."""
    sun, places = Sun(site), set()
    with suppress(StationError):
        time_s = max(time_s, read_findings(data_dir).judged_until_s or 0)
        for finding in (found for found in standing_findings(data_dir) if found.test == "shade"):
            for from_s, to_s in within(finding.spans_s, time_s - _SHADE_SHOWN_FOR_S, time_s):
                middle = sun.at((from_s + to_s) / 2)
                reach_deg, row = (to_s - from_s) / 2 / SECONDS_PER_DEGREE, round(middle.declination_deg)
                east, west = (round(middle.hour_angle_deg + by_deg) for by_deg in (-reach_deg, reach_deg))
                places |= {(hour, row) for hour in range(east, west + 1)}
    return sorted(places)


def _from_pole(
    pole_deg: float, hour_deg: float, declination_deg: float, turn_deg: float = 0
) -> tuple[float, float]:
    pole, hour, declination = map(radians, (pole_deg, hour_deg, declination_deg))
    meridian, east = cos(declination) * cos(hour), -cos(declination) * sin(hour)
    north = sin(declination) * cos(pole) - meridian * sin(pole)
    up = sin(declination) * sin(pole) + meridian * cos(pole)
    return _on_map(degrees(atan2(east, north)) + turn_deg, degrees(atan2(up, hypot(east, north))))


def _on_map(azimuth_deg: float, elevation_deg: float) -> tuple[float, float]:
    radius, azimuth = 90 - elevation_deg, radians(azimuth_deg)
    return round(radius * sin(azimuth), 1), round(-radius * cos(azimuth), 1)


def _line(points: Iterable[tuple[float, float]]) -> str:
    """What lies below the horizon is clipped when it is drawn."""
    return "M" + "L".join(f"{x} {y}" for x, y in points)
