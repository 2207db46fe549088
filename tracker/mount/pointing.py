"""The pointing model: which axis angles put the tube on a direction in the sky."""

from math import atan2, cos, degrees, hypot, radians, sin, tan
from typing import NamedTuple


class Angles(NamedTuple):
    """Hour axis (west positive) and declination axis (north positive), in degrees."""

    hour_deg: float
    declination_deg: float


class PointingModel(NamedTuple):
    """How the true mount differs from the ideal one. Polar errors are rotations, exact at any size."""

    hour_offset_deg: float = 0.0
    declination_offset_deg: float = 0.0
    polar_altitude_error_deg: float = 0.0
    polar_azimuth_error_deg: float = 0.0
    cone_deg: float = 0.0
    axis_skew_deg: float = 0.0

    def axis_angles(self, latitude: float, azimuth_deg: float, elevation_deg: float) -> Angles:
        azimuth, elevation = radians(azimuth_deg - self.polar_azimuth_error_deg), radians(elevation_deg)
        tip_deg = self.polar_altitude_error_deg
        pole = radians(latitude + (tip_deg if latitude >= 0 else -tip_deg))
        north, west, up = cos(elevation) * cos(azimuth), -cos(elevation) * sin(azimuth), sin(elevation)
        meridian = up * cos(pole) - north * sin(pole)
        declination = atan2(up * sin(pole) + north * cos(pole), hypot(meridian, west))
        tube_west_deg = self.cone_deg / cos(declination) + self.axis_skew_deg * tan(declination)
        return Angles(
            degrees(atan2(west, meridian)) - tube_west_deg - self.hour_offset_deg,
            degrees(declination) - self.declination_offset_deg,
        )


def wrap_deg(angle_deg: float) -> float:
    return (angle_deg + 180) % 360 - 180
