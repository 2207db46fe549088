"""The pointing model: which axis angles put the tube on a direction in the sky."""

from collections.abc import Sequence
from math import atan2, cos, degrees, hypot, radians, sin, tan
from typing import NamedTuple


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

    def shaft_angles(self, latitude: float, azimuth_deg: float, elevation_deg: float) -> Angles:
        azimuth = radians(azimuth_deg - self.polar_azimuth_error_deg)
        elevation = radians(elevation_deg + self.flexure_deg * cos(radians(elevation_deg)))
        tip_deg = self.polar_altitude_error_deg
        pole = radians(latitude + (tip_deg if latitude >= 0 else -tip_deg))
        north, west, up = cos(elevation) * cos(azimuth), -cos(elevation) * sin(azimuth), sin(elevation)
        meridian = up * cos(pole) - north * sin(pole)
        declination = atan2(up * sin(pole) + north * cos(pole), hypot(meridian, west))
        tube_west_deg = self.cone_deg / cos(declination) + self.axis_skew_deg * tan(declination)
        return Angles(degrees(atan2(west, meridian)) - tube_west_deg, degrees(declination))

    def counts(self, shafts: Angles, worm_at_deg: Sequence[float] = (0.0,)) -> Angles:
        """The worm's error is averaged over those distances from the shaft; with none, it is left out."""
        hour_deg = self.hour.count_deg(shafts.hour_deg) + self.clock_deg.hour_deg
        if worm := self.worm:
            for aside_deg in worm_at_deg:
                hour_deg -= worm.at(shafts.hour_deg + aside_deg) / len(worm_at_deg) / self.hour.ratio
        return Angles(hour_deg, self.declination.count_deg(shafts[1]) + self.clock_deg.declination_deg)


def on_sky_deg(offset: Angles, declination_deg: float) -> float:
    return hypot(offset.hour_deg * cos(radians(declination_deg)), offset.declination_deg)


def wrap_deg(angle_deg: float) -> float:
    return (angle_deg + 180) % 360 - 180
