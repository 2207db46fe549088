"""The beam as the cells show it, for their own corrections while the beam sensor cannot say."""

from collections.abc import Iterable

import numpy as np

from sensors.instrument import Sensor
from tracker.arrays import Floats
from tracker.irradiance.geometry import glass_transmission, incidence
from tracker.irradiance.silicon import GLASS_TAKES_OF_THE_SKY
from tracker.sky.clear_sky import clear_sky

_OVERCAST, _CLOUDLESS, _CLEANEST = 0.5, 0.97, 1.4  # as shares of a clear sky's light
_ALBEDO, _SOLAR_CONSTANT_W_PER_M2 = 0.2, 1366.1
_AROUND_THE_SUN = 0.5  # of the sky's light, times the share of the beam that the air lets through
_GRAZING = 0.015  # a cell that takes less of the beam than this hardly shows it


def beam_by_the_cells(cells: Iterable[tuple[Sensor, Floats]], sun: Floats) -> Floats:
    """In W/m², from each cell's light behind its glass. The one that faces the sun best counts for most."""
    total, weights = np.zeros(len(sun)), np.full(len(sun), 1e-12)
    for sensor, w_per_m2 in cells:
        beam, share = _by_one(sensor, w_per_m2 / sensor.concentration, sun)
        weight = np.where(np.isnan(beam), 0, (share + _GRAZING) ** 3)
        total, weights = total + weight * np.nan_to_num(beam), weights + weight
    return np.asarray(total / weights * (sun[:, 2] > 0))


def _by_one(sensor: Sensor, light: Floats, sun: Floats) -> tuple[Floats, Floats]:
    """Also gives the share of the beam that it takes.

    Under a sky that is as bright as a clear one, all but a clear sky's own light is taken to be beam.
    """
    (facing, cos_tilt), height = incidence(sensor, sun), np.maximum(sun[:, 2], 0)
    share = np.maximum(facing, 0) * (glass_transmission(facing) if sensor.under_glass else 1)
    clear_beam, clear_diffuse = clear_sky(height)
    halo = _AROUND_THE_SUN * clear_diffuse * clear_beam / _SOLAR_CONSTANT_W_PER_M2
    ground = _ALBEDO * (clear_beam * height + clear_diffuse) * (1 - cos_tilt) / 2
    dome = ((clear_diffuse - halo) * (1 + cos_tilt) / 2 + ground) * (
        1 - GLASS_TAKES_OF_THE_SKY * sensor.under_glass
    )
    sky = dome + halo * share / np.maximum(height, 0.1)
    sunshine = np.clip((light / (clear_beam * share + sky) - _OVERCAST) / (_CLOUDLESS - _OVERCAST), 0, 1)
    seen = (np.maximum(light - sky, 0) * share + clear_beam * _GRAZING**2) / (share**2 + _GRAZING**2)
    return sunshine * np.minimum(seen, _CLEANEST * clear_beam), share
