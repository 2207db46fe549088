"""The station's one idea of a clear sky. The simulator has its own, and so have stored calibrations."""

import numpy as np

from tracker.arrays import Floats


def air_mass(cos_zenith: Floats | float) -> Floats:
    """Kasten and Young (1989)."""
    height = np.minimum(np.maximum(cos_zenith, 0), 1)
    return np.asarray(1 / (height + 0.50572 * (96.07995 - np.degrees(np.arccos(height))) ** -1.6364))


def clear_sky(cos_zenith: Floats | float) -> tuple[Floats, Floats]:
    """Beam and diffuse in W/m², after Meinel."""
    return 1353 * 0.7 ** (air_mass(cos_zenith) ** 0.678), 110 * np.sqrt(np.maximum(cos_zenith, 0.001))
