"""How much of the beam reaches the photodiode, from the tube's geometry and the sun's disc."""

from functools import lru_cache

import numpy as np

STEP_DEG = 0.005
_SUN_RADIUS_DEG = 0.267
_DETECTOR_RADIUS_DEG = 0.121  # a disc with the area of 1.3 mm square, seen from 347 mm
_GLOW_SHARE, _GLOW_WIDTH_DEG = 0.012, 2.0


@lru_cache(maxsize=4)
def response_table(half_angle_deg: float) -> list[float]:
    """The signal at each STEP_DEG off the sun's centre, as a fraction of the centred one."""
    offsets_deg = np.arange(0, 20, STEP_DEG)
    radius, turn = np.sqrt((np.arange(48) + 0.5) / 48), np.arange(48) * np.pi * (3 - np.sqrt(5))
    disc = radius * np.exp(1j * turn)
    # A ray from one point of the sun to one point of the detector passes if it lies inside the aperture.
    rays = (_SUN_RADIUS_DEG * disc[:, None] + _DETECTOR_RADIUS_DEG * disc[None, :]).ravel()
    rays = np.concatenate([rays, -rays])
    last_offsets_deg = np.sort(np.sqrt(half_angle_deg**2 - rays.imag**2) - rays.real)
    direct = 1 - np.searchsorted(last_offsets_deg, offsets_deg) / len(rays)
    glow = _GLOW_SHARE / (1 + (offsets_deg / (half_angle_deg + _GLOW_WIDTH_DEG / 4)) ** 4)
    table: list[float] = ((direct + glow) / (1 + _GLOW_SHARE)).tolist()
    return table
