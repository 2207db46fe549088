"""The beam's scale with no reference, from how it climbs and falls on clear half-days.

A broadband beam follows SPECTRL2's curve, though no straight Langley line. Each half-day gives a gain and an
aerosol depth together, and the median gain is taken.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import pvlib

from sensors.instrument import STANDARD_C, Input
from tracker.arrays import Floats
from tracker.calibrate.readings import Record
from tracker.errors import InputError
from tracker.irradiance.geometry import mean_solar_days, sun_vectors
from tracker.irradiance.response import usual_water_cm
from tracker.irradiance.silicon import is_silicon
from tracker.sky import Site
from tracker.sky.clear_sky import air_mass

FEWEST_HALF_DAYS = 10
_AIR_MASSES, _REACHES, _FEWEST_ROWS = (1.9, 5.2), (2.6, 4.5), 10
_DEPTHS, _ROUGHEST = np.linspace(0, 0.4, 9), 0.01
_MODEL_PERCENT, _SILICON_PERCENT = (
    2.0,
    1.8,
)  # SPECTRL2 and the climate's water; and whose response curve it has


class HalfDay(NamedTuple):
    time_s: float
    scale: float
    aerosol_depth: float


class SunScale(NamedTuple):
    """The uncertainty is at 95 %."""

    w_per_m2_per_mv: float
    uncertainty_percent: float
    half_days: list[HalfDay]


def scale_from_sun(site: Site, record: Record) -> SunScale:
    if len(found := list(_half_days(site, record))) < FEWEST_HALF_DAYS:
        raise InputError(
            f"there are {len(found)} clear half-days, and --from-sun needs {FEWEST_HALF_DAYS}. Each needs "
            "unbroken sunshine, with the tube on the sun, while that is between 13° and 23° high"
        )
    logs = np.log([one.scale for one in found])
    spread = 1.4826 * np.median(np.abs(logs - np.median(logs)))
    chance_percent = 100 * 2.2 * 1.25 * spread / np.sqrt(len(found))
    percent = np.linalg.norm([chance_percent, _MODEL_PERCENT, _SILICON_PERCENT * is_silicon(record.sensor)])
    return SunScale(float(np.exp(np.median(logs))), float(percent), found)


def _half_days(site: Site, record: Record) -> Iterator[HalfDay]:
    sun, signal = sun_vectors(site, record.times_s), signal_at_25_c(record)
    masses, is_dark = air_mass(sun[:, 2]), (sun[:, 2] < -0.1) & ~np.isnan(signal)
    signal = signal - (np.median(signal[is_dark]) if is_dark.any() else 0.0)
    rows = np.flatnonzero(
        (sun[:, 2] > 0) & (masses > _AIR_MASSES[0]) & (masses < _AIR_MASSES[1]) & ~np.isnan(signal)
    )
    halves = 2 * mean_solar_days(site, record.times_s[rows]) + (sun[rows, 0] < 0)
    for half in np.split(rows, np.flatnonzero(np.diff(halves)) + 1):
        mass, own = masses[half], signal[half]
        if len(half) < _FEWEST_ROWS or mass.min() > _REACHES[0] or mass.max() < _REACHES[1] or own.min() <= 0:
            continue
        if (
            np.diff(np.sort(mass)).max() > 1
            or np.std(np.log(own) - np.polyval(np.polyfit(mass, np.log(own), 2), mass)) > _ROUGHEST
        ):
            continue
        time_s = float(record.times_s[half].mean())
        depths, gaps = (
            np.linspace(0, _DEPTHS[-1], 201),
            _log_beams(site, time_s, mass, is_silicon(record.sensor)) - np.log(own),
        )
        gaps = np.array([np.interp(depths, _DEPTHS, column) for column in gaps.T])
        best = int(gaps.std(axis=0).argmin())
        if gaps[:, best].std() <= _ROUGHEST and 0 < best < len(depths) - 1:
            yield HalfDay(time_s, float(np.exp(gaps[:, best].mean())), float(depths[best]))


def signal_at_25_c(record: Record) -> Floats:
    name, celsius = (
        record.sensor.inputs()[0].signal,
        np.nan_to_num(record.inputs[Input("temp_c")], nan=STANDARD_C),
    )
    as_read = record.sensor.irradiance({name: record.signal, "temp_c": celsius})
    return np.asarray(as_read / record.sensor.irradiance({name: 1.0, "temp_c": STANDARD_C}))


def _log_beams(site: Site, time_s: float, masses: Floats, for_silicon: bool) -> Floats:
    """A row for each of the depths. Silicon's is scaled to be right under the standard sky."""
    grid, day = np.linspace(*_AIR_MASSES, 12), pd.Timestamp(time_s, unit="s").dayofyear
    water_cm = float(usual_water_cm(site, np.array([time_s]))[0])
    mass, depth = (
        np.append(a.ravel(), last) for a, last in zip(np.meshgrid(grid, _DEPTHS), (1.5, 0.1), strict=True)
    )
    is_standard = np.arange(len(mass)) == len(mass) - 1
    zenith_deg, pressure_pa = (
        np.degrees(np.arccos(1 / mass)),
        np.where(is_standard, 101325, 100 * site.standard_pressure_hpa),
    )
    spectra = pvlib.spectrum.spectrl2(
        zenith_deg,
        zenith_deg,
        0,
        0.2,
        pressure_pa,
        mass,
        np.where(is_standard, 1.42, water_cm),
        0.3,
        depth,
        dayofyear=day,
    )
    widths, response = np.gradient(spectra["wavelength"]), 1.0
    if for_silicon:
        response = pvlib.spectrum.get_example_spectral_response(spectra["wavelength"]).to_numpy()
    beams = (widths * response) @ spectra["dni"]
    beams = np.log(beams[:-1] * (widths @ spectra["dni"][:, -1]) / beams[-1]).reshape(len(_DEPTHS), -1)
    return np.array([np.interp(masses, grid, row) for row in beams])
