"""Whether the sun is out, by the cells alone: the one witness that does not depend on the tube's aim."""

from collections.abc import Mapping
from math import cos, radians, sin

from sensors.instrument import Sensor
from sensors.settings import FixedPlane
from tracker.sky.clear_sky import clear_sky

_LEAST_BEAM_SHARE = 0.5  # a cell that sees mostly sky says little about the sun


def clear_beam_w_per_m2(elevation_deg: float) -> float:
    return float(clear_sky(sin(radians(elevation_deg)))[0])


def sunniness(
    sensors: Mapping[str, Sensor],
    cells: Mapping[str, float],
    azimuth_deg: float,
    elevation_deg: float,
) -> float | None:
    """The lowest of the cells' readings as a share of clear sky's, or None if no cell can tell.

    Bright cloud can light one plane as the sun would, but seldom two.
    """
    elevation, shares = radians(max(elevation_deg, 0)), []
    clear_beam, clear_diffuse = map(float, clear_sky(sin(elevation)))
    for name, reading in cells.items():
        plane = sensors[name].plane
        if plane == "tracking":
            plane = FixedPlane(90 - elevation_deg, azimuth_deg)
        elif not isinstance(plane, FixedPlane):
            plane = FixedPlane(0, 0)
        tilt, turn = radians(plane.tilt_deg), radians(azimuth_deg - plane.azimuth_deg)
        cos_incidence = sin(elevation) * cos(tilt) + cos(elevation) * sin(tilt) * cos(turn)
        beam = clear_beam * max(cos_incidence - 0.05 * (1 - cos_incidence), 0)
        sky = clear_diffuse * (1 + cos(tilt)) / 2
        if beam > _LEAST_BEAM_SHARE * (beam + sky):
            shares.append(reading / (beam + sky))
    return min(shares, default=None)
