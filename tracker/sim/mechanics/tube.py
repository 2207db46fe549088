"""The true beam sensor: its view, from the tube's geometry and the sun's disc, and its lag."""

from functools import lru_cache
from math import expm1, inf

import numpy as np

STEP_DEG = 0.005
_SUN_RADIUS_DEG = 0.267
_DETECTOR_RADIUS_DEG = 0.121  # a disc with the area of 1.3 mm square, seen from 347 mm
_GLOW_SHARE, _GLOW_WIDTH_DEG = 0.012, 2.0


@lru_cache(maxsize=4)
def response_table(half_angle_deg: float, slope_angle_deg: float | None = None) -> list[float]:
    """The signal at each STEP_DEG off the sun's centre, as a fraction of the centred one."""
    offsets_deg = np.arange(0, 20, STEP_DEG)
    detector_deg = _DETECTOR_RADIUS_DEG if slope_angle_deg is None else abs(half_angle_deg - slope_angle_deg)
    radius, turn = np.sqrt((np.arange(48) + 0.5) / 48), np.arange(48) * np.pi * (3 - np.sqrt(5))
    disc = radius * np.exp(1j * turn)
    # A ray from one point of the sun to one point of the detector passes if it lies inside the aperture.
    rays = (_SUN_RADIUS_DEG * disc[:, None] + detector_deg * disc[None, :]).ravel()
    rays = np.concatenate([rays, -rays])
    rays = rays[np.abs(rays.imag) < half_angle_deg]
    chords_deg = np.sqrt(half_angle_deg**2 - rays.imag**2)
    entered, left = (np.searchsorted(np.sort(way * chords_deg - rays.real), offsets_deg) for way in (-1, 1))
    direct = (entered - left) / (entered[0] - left[0])
    glow = _GLOW_SHARE / (1 + (offsets_deg / (half_angle_deg + _GLOW_WIDTH_DEG / 4)) ** 4)
    table: list[float] = ((direct + glow) / (1 + _GLOW_SHARE)).tolist()
    return table


class Lag:
    """A first-order lag. The light is taken to have changed evenly since it was last asked."""

    def __init__(self, time_constant_s: float) -> None:
        self._time_constant_s, self._time_s = time_constant_s, -inf
        self._light = self._output = 0.0

    def follow(self, time_s: float, light: float) -> float:
        if (spans := (time_s - self._time_s) / self._time_constant_s) > 0:
            reached = -expm1(-spans)
            self._output += reached * (self._light - self._output)
            self._output += (1 - reached / spans) * (light - self._light)
        self._time_s, self._light = time_s, light
        return self._output
