"""The sun as seen from one site."""

from dataclasses import dataclass
from functools import lru_cache
from math import atan2, cos, floor, pi, radians, sin, sqrt, tan
from typing import NamedTuple

from tracker.sky.ephemeris import DAY_S, cubics_for_day

HORIZON_DEG = -0.8333  # the upper limb appears with the centre this low, before refraction
TROPIC_DEG = 23.44
SECONDS_PER_DEGREE = 240.0
_RADIANS = pi / 180
_EARTH_RADIUS_M, _ECCENTRICITY_SQUARED, _AU_M = 6378137.0, 0.00669438, 149597870700.0


@dataclass(frozen=True)
class Site:
    """Degrees north, degrees east, and metres above sea level."""

    latitude: float
    longitude: float
    elevation_m: float = 0.0

    def __post_init__(self) -> None:
        for name, low, high in (("latitude", -90, 90), ("longitude", -180, 180), ("elevation_m", -500, 9000)):
            if not low <= getattr(self, name) <= high:
                raise ValueError(f"{name} must be from {low} to {high}, not {getattr(self, name)}")

    @property
    def standard_pressure_hpa(self) -> float:
        return float(1013.25 * (1 - 2.25577e-5 * self.elevation_m) ** 5.25588)


class SunPosition(NamedTuple):
    """Topocentric. Only `apparent_elevation_deg` includes refraction."""

    declination_deg: float
    hour_angle_deg: float
    equation_of_time_min: float
    azimuth_deg: float
    elevation_deg: float
    apparent_elevation_deg: float


class Sun:
    def __init__(self, site: Site) -> None:
        self.site, self._midnight_hour_angle_deg = site, site.longitude - 180.0
        self._sin_lat, self._cos_lat = sin(radians(site.latitude)), cos(radians(site.latitude))
        normal_m = _EARTH_RADIUS_M / sqrt(1 - _ECCENTRICITY_SQUARED * self._sin_lat**2)
        self._from_axis_au = (normal_m + site.elevation_m) * self._cos_lat / _AU_M
        self._from_equator_au = (
            (normal_m * (1 - _ECCENTRICITY_SQUARED) + site.elevation_m) * self._sin_lat / _AU_M
        )
        self._refraction_scale_deg = site.standard_pressure_hpa / 1010 * 283 / (273 + 15) * 1.02 / 60

    def at(self, time_s: float) -> SunPosition:
        """The sun at a time in POSIX seconds."""
        days = time_s / DAY_S
        day = floor(days)
        x = days - day
        (d3, d2, d1, d0), (e3, e2, e1, e0), distance_au = cubics_for_day(day)
        declination = (((d3 * x + d2) * x + d1) * x + d0) * _RADIANS
        equation_deg = ((e3 * x + e2) * x + e1) * x + e0
        hour_angle = (360.0 * x + equation_deg + self._midnight_hour_angle_deg) * _RADIANS

        in_equator_au = distance_au * cos(declination)
        meridian = in_equator_au * cos(hour_angle) - self._from_axis_au
        west = in_equator_au * sin(hour_angle)
        pole = distance_au * sin(declination) - self._from_equator_au
        north = pole * self._cos_lat - meridian * self._sin_lat
        up = pole * self._sin_lat + meridian * self._cos_lat
        elevation_deg = atan2(up, sqrt(north * north + west * west)) / _RADIANS
        fields = (
            atan2(pole, sqrt(meridian * meridian + west * west)) / _RADIANS,
            atan2(west, meridian) / _RADIANS,
            4.0 * equation_deg,
            atan2(-west, north) / _RADIANS % 360.0,
            elevation_deg,
            elevation_deg + (self._refraction_deg(elevation_deg) if elevation_deg >= HORIZON_DEG else 0.0),
        )
        return tuple.__new__(SunPosition, fields)  # the usual constructor would take a fifth of the time

    def _refraction_deg(self, elevation_deg: float) -> float:
        """Sæmundsson's formula, as in NREL's Solar Position Algorithm."""
        return self._refraction_scale_deg / tan((elevation_deg + 10.3 / (elevation_deg + 5.11)) * _RADIANS)


@lru_cache(maxsize=4)
def aim_point(sun: Sun, time_s: float) -> tuple[float, float]:
    """Azimuth and refracted elevation, with no jump where refraction ends below the horizon."""
    position = sun.at(time_s)
    if position.elevation_deg >= HORIZON_DEG:
        return position.azimuth_deg, position.apparent_elevation_deg
    return position.azimuth_deg, position.elevation_deg + sun._refraction_deg(HORIZON_DEG)
