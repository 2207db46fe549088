"""Which axis angles put the tube on a direction in the sky, on either side of the pier."""

import math
from collections.abc import Sequence
from math import cos, hypot, radians, sin
from types import SimpleNamespace
from typing import Any, NamedTuple

_RADIANS = math.pi / 180
# numpy's names, for single angles: the planner asks often, and numpy would take ten times as long.
_SCALARS = SimpleNamespace(sin=sin, cos=cos, hypot=hypot, arctan2=math.atan2)


class Angles(NamedTuple):
    """Hour axis (west positive) and declination axis (north positive), in degrees."""

    hour_deg: float
    declination_deg: float


class Wave(NamedTuple):
    """What a gear adds to the shaft's angle: amplitude × sin(harmonic × angle + phase)."""

    harmonic: float
    amplitude_deg: float
    phase_deg: float

    def at(self, angle_deg: float) -> float:
        return self.amplitude_deg * sin(radians(self.harmonic * angle_deg + self.phase_deg))


class Gearing(NamedTuple):
    """Between an axis's count and its shaft. `ratio` is true degrees for each counted one, from home."""

    home_deg: float = 0.0
    offset_deg: float = 0.0
    ratio: float = 1.0
    wheel: tuple[Wave, ...] = ()

    def count_deg(self, shaft_deg: float) -> float:
        geared_deg = shaft_deg
        for harmonic, amplitude_deg, phase_deg in self.wheel:
            geared_deg -= amplitude_deg * sin(radians(harmonic * shaft_deg + phase_deg))
        return self.home_deg + (geared_deg - self.home_deg - self.offset_deg) / self.ratio


class PointingModel(NamedTuple):
    """How the true mount differs from the ideal one. Polar errors are rotations, exact at any size.

    `clock_deg` is what is added to the counts for the error of a clock that nothing has confirmed.
    """

    hour: Gearing = Gearing()
    declination: Gearing = Gearing()
    polar_altitude_error_deg: float = 0.0
    polar_azimuth_error_deg: float = 0.0
    cone_deg: float = 0.0
    axis_skew_deg: float = 0.0
    flexure_deg: float = 0.0
    worm: Wave | None = None
    clock_deg: Angles = Angles(0.0, 0.0)

    def shaft_angles(
        self, latitude: float, azimuth_deg: float, elevation_deg: float, is_flipped: bool = False
    ) -> Angles:
        return Angles(*shaft_angles(_SCALARS, latitude, azimuth_deg, elevation_deg, self[2:7], is_flipped))

    def counts(self, shafts: Angles, worm_at_deg: Sequence[float] = (0.0,)) -> Angles:
        """The worm's error is averaged over those distances from the shaft; with none, it is left out."""
        hour_deg = self.hour.count_deg(shafts.hour_deg) + self.clock_deg.hour_deg
        if worm := self.worm:
            for aside_deg in worm_at_deg:
                hour_deg -= worm.at(shafts.hour_deg + aside_deg) / len(worm_at_deg) / self.hour.ratio
        return Angles(hour_deg, self.declination.count_deg(shafts[1]) + self.clock_deg.declination_deg)


def shaft_angles(
    maths: Any, latitude: float, azimuth_deg: Any, elevation_deg: Any, errors_deg: Sequence[Any], flipped: Any
) -> tuple[Any, Any]:
    """The one geometry, for the planner and for the fit, which gives numpy as `maths` and arrays for the
    rest.

    `errors_deg` are the polar axis's in altitude and azimuth, then cone, skew and flexure. After a flip the
    hour shaft stands 180° back, and the declination shaft beyond the raised pole.
    """
    tip_deg, turn_deg, cone_deg, skew_deg, flexure_deg = errors_deg
    sin, cos, hemisphere = maths.sin, maths.cos, 1 if latitude >= 0 else -1
    azimuth, pole = (azimuth_deg - turn_deg) * _RADIANS, (latitude + hemisphere * tip_deg) * _RADIANS
    elevation = (elevation_deg + flexure_deg * cos(elevation_deg * _RADIANS)) * _RADIANS
    north, west, up = cos(elevation) * cos(azimuth), -cos(elevation) * sin(azimuth), sin(elevation)
    meridian, side = up * cos(pole) - north * sin(pole), 1 - 2 * flipped
    declination = maths.arctan2(up * sin(pole) + north * cos(pole), maths.hypot(meridian, west))
    declination = side * declination + flipped * hemisphere * math.pi
    hour_deg = maths.arctan2(side * west, side * meridian) / _RADIANS
    hour_deg = hour_deg - 360 * flipped * (hour_deg > 90)
    return hour_deg - (cone_deg + skew_deg * sin(declination)) / cos(declination), declination / _RADIANS


def is_flipped(declination_shaft_deg: float) -> bool:
    """The pier side follows from the declination shaft alone."""
    return abs(declination_shaft_deg) > 90


def on_sky_deg(offset: Angles, declination_deg: float) -> float:
    return hypot(offset.hour_deg * cos(radians(declination_deg)), offset.declination_deg)


def wrap_deg(angle_deg: float) -> float:
    return (angle_deg + 180) % 360 - 180
