"""The station's one idea of a clear sky. The simulator has its own, and so have stored calibrations."""

from math import acos, degrees, sqrt

import numpy as np

from tracker.arrays import Floats


def air_mass(cos_zenith: Floats | float) -> Floats:
    """Kasten and Young (1989)."""
    height = np.minimum(np.maximum(cos_zenith, 0), 1)
    return np.asarray(1 / (height + 0.50572 * (96.07995 - np.degrees(np.arccos(height))) ** -1.6364))


def clear_sky(cos_zenith: Floats | float) -> tuple[Floats, Floats]:
    """Beam and diffuse in W/m², after Meinel."""
    return 1353 * 0.7 ** (air_mass(cos_zenith) ** 0.678), 110 * np.sqrt(np.maximum(cos_zenith, 0.001))


def clear_sky_at(cos_zenith: float) -> tuple[float, float]:
    """The same for one height of the sun from 0 to 1, in a tenth of numpy's time."""
    mass = 1 / (cos_zenith + 0.50572 * (96.07995 - degrees(acos(cos_zenith))) ** -1.6364)
    return 1353 * 0.7 ** (mass**0.678), 110 * sqrt(max(cos_zenith, 0.001))
