"""The light on a plane: an uneven sky, the ground, what glass takes, and what silicon makes of its colour."""

from functools import cache
from typing import NamedTuple

import numpy as np

from tracker.arrays import Floats

Values = Floats | float
_ALBEDO, _GLASS_INDEX, _SOLAR_CONSTANT = 0.2, 1.526, 1361.0


class Colours(NamedTuple):
    """A sensor's signal for each W/m² of the beam, and of the sky's light."""

    beam: Values = 1.0
    sky: Values = 1.0


def on_plane(
    dni: Values,
    dhi: Values,
    cos_zenith: Values,
    cos_incidence: Values,
    cos_tilt: Values,
    under_glass: bool,
    colours: Colours,
) -> Floats:
    """After Hay and Davies, the clearer the sky, the more of its light comes from around the sun."""
    height, facing = np.maximum(cos_zenith, 0), np.clip(cos_incidence, 0, 1)
    halo = 0.5 * dhi * dni / _SOLAR_CONSTANT * np.minimum(height / 0.1, 1)
    direct = (dni * colours.beam + halo / np.maximum(height, 0.01) * colours.sky) * facing
    dome = (dhi - halo) * colours.sky * (1 + cos_tilt) / 2
    ground = _ALBEDO * (dni * colours.beam * height + dhi * colours.sky) * (1 - cos_tilt) / 2
    if under_glass:
        return np.asarray(direct * _through_glass(facing) + (dome + ground) * _sky_through_glass())
    return np.asarray(direct + dome + ground)


def _through_glass(cos_incidence: Floats) -> Floats:
    outside = np.arccos(np.clip(cos_incidence, 0, 1 - 1e-12))
    inside = np.arcsin(np.sin(outside) / _GLASS_INDEX)
    across = np.sin(outside - inside) / np.sin(outside + inside)
    along = np.tan(outside - inside) / np.tan(outside + inside)
    return np.asarray((1 - (across**2 + along**2) / 2) / (4 * _GLASS_INDEX / (1 + _GLASS_INDEX) ** 2))


@cache
def _sky_through_glass() -> float:
    cosines = (np.arange(200) + 0.5) / 200
    return float(_through_glass(cosines) @ cosines / cosines.sum())
