"""The light: a clear sky, or a measured file."""

from typing import NamedTuple

import numpy as np

from tracker.arrays import Floats
from tracker.files.measurements import Measurements
from tracker.sky.clear_sky import air_mass

LONGEST_GAP_S = 3600.0  # a longer hole in a file, and the time outside it, is filled with clear sky
_SOLAR_CONSTANT = 1361.0


class Light(NamedTuple):
    dni: Floats
    dhi: Floats
    air_c: Floats


def light_at(
    times_s: Floats,
    cos_zenith: Floats,
    elevation_m: float,
    file: Measurements | None,
    aerosol: Floats,
    open_sky: Floats | float,
) -> Light:
    sun_up, cos_zenith = cos_zenith > 0, np.maximum(cos_zenith, 0)
    clear = _dimmed(clear_sky(cos_zenith, elevation_m), cos_zenith, aerosol, open_sky)
    if file is None:
        return clear
    dni, ghi, dhi, air_c = (replayed(file, name, times_s) for name in ("dni", "ghi", "dhi", "temp_air"))
    safe_cos = np.maximum(cos_zenith, 0.065)
    diffuse = np.where(np.isnan(dhi), ghi * _diffuse_fraction(ghi / _SOLAR_CONSTANT / safe_cos), dhi)
    dni = np.where(np.isnan(dni), (ghi - diffuse) / safe_cos, dni)
    dni = np.maximum(np.where(np.isnan(dni), clear.dni, dni), 0) * sun_up
    # Three measured components never close exactly. Beam and global are kept, since the station reads those.
    dhi = np.where(np.isnan(ghi), np.where(np.isnan(dhi), clear.dhi, dhi), ghi - dni * cos_zenith)
    return Light(dni, np.maximum(dhi, 0), np.where(np.isnan(air_c), clear.air_c, air_c))


def replayed(file: Measurements, name: str, times_s: Floats) -> Floats:
    """NaN where the file has nothing near."""
    values = file.columns.get(name)
    first, last = np.searchsorted(
        file.times_s, [times_s[0] - 2 * LONGEST_GAP_S, times_s[-1] + 2 * LONGEST_GAP_S]
    )
    if values is None or not (known := ~np.isnan(values[first:last])).any():
        return np.full(len(times_s), np.nan)
    known_s, values = file.times_s[first:last][known], values[first:last][known]
    after = np.searchsorted(known_s, times_s)
    neighbours_s = known_s[np.clip([after - 1, after], 0, len(known_s) - 1)]
    near = np.abs(neighbours_s - times_s).min(axis=0) <= LONGEST_GAP_S / 2
    return np.where(near, np.interp(times_s, known_s, values), np.nan)


def _dimmed(clear: Light, cos_zenith: Floats, aerosol: Floats, open_sky: Floats | float) -> Light:
    """Aerosol and cloud take from the beam, and give a part of that back as sky light."""
    hazy = clear.dni * np.exp(-0.65 * (aerosol - 0.1) * np.minimum(air_mass(cos_zenith), 10))
    scattered = (0.65 * (clear.dni - hazy) + 0.4 * hazy * (1 - open_sky)) * cos_zenith
    return Light(hazy * open_sky, np.maximum(clear.dhi + scattered, 0.4 * clear.dhi), clear.air_c)


def clear_sky(cos_zenith: Floats, elevation_m: float) -> Light:
    """Meinel's beam with Laue's term for height, on Kasten and Young's air mass."""
    thinning = min(0.14 * max(elevation_m, 0) / 1000, 0.5) * np.minimum(cos_zenith * 5, 1)
    dni = 1353 * ((1 - thinning) * 0.7 ** (air_mass(cos_zenith) ** 0.678) + thinning) * (cos_zenith > 0)
    return Light(dni, 105 * np.sqrt(cos_zenith), 12 + 16 * cos_zenith)


def _diffuse_fraction(clearness: Floats) -> Floats:
    """Erbs, Klein and Duffie (1982), for files with global alone."""
    middle = np.polyval([12.336, -16.638, 4.388, -0.1604, 0.9511], clearness)
    return np.where(clearness <= 0.22, 1 - 0.09 * clearness, np.where(clearness <= 0.8, middle, 0.165))
