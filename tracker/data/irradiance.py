"""From raw counts to irradiance: scale, temperature, glass, and the diffuse that follows from them."""

from typing import NamedTuple

import numpy as np

from sensors.chips.tmp175 import COUNTS_PER_C
from sensors.settings import FixedPlane, SensorSettings
from tracker.data.reader import Floats, Integers, RawBlock
from tracker.data.samples import Flag
from tracker.sky import Sun
from tracker.sky.sun import aim_point

QUANTITIES = ("dni", "ghi", "dhi", "poa_global")
BEAM_IS_AWAY = Flag.OFF_SUN.value | Flag.SCANNING.value
_GLASS_INDEX = 1.526
_ALBEDO = 0.2
_BEAM_REMEMBERED_S = 900


class IrradianceBlock(NamedTuple):
    """`values` has a column for each of QUANTITIES, in W/m², with NaN where one is missing."""

    times_s: Integers
    flags: Integers
    values: Floats


def millivolts_and_celsius(block: RawBlock) -> dict[str, tuple[Floats, Floats]]:
    return {
        channel.name: (
            block.counts[:, 2 * i] * channel.mv_per_count,
            block.counts[:, 2 * i + 1] / COUNTS_PER_C,
        )
        for i, channel in enumerate(block.layout.channels)
    }


def glass_transmission(cos_incidence: Floats) -> Floats:
    """Fresnel's equations for unpolarised light, relative to normal incidence."""
    outside = np.clip(cos_incidence, 0, 1)
    inside = np.sqrt(1 - (1 - outside**2) / _GLASS_INDEX**2)
    across = (outside - _GLASS_INDEX * inside) / (outside + _GLASS_INDEX * inside)
    along = (inside - _GLASS_INDEX * outside) / (inside + _GLASS_INDEX * outside)
    return (1 - (across**2 + along**2) / 2) / (1 - ((_GLASS_INDEX - 1) / (_GLASS_INDEX + 1)) ** 2)


class Converter:
    """Give it blocks in order of time: while the tube is away, the glass correction uses the last beam."""

    def __init__(self) -> None:
        self._last_beam = (-np.inf, 0.0)

    def convert(self, block: RawBlock) -> IrradianceBlock:
        sun = _sun_vectors(Sun(block.layout.site), block.times_s)
        cos_zenith, daylight = np.maximum(sun[:, 2], 0), sun[:, 2] > 0
        flags = np.where(daylight, block.flags, block.flags & ~Flag.OFF_SUN.value)
        missing = np.full(len(flags), np.nan)
        sensors, signals, readings = {}, {}, millivolts_and_celsius(block)
        for index, channel in enumerate(block.layout.channels):
            counts, (mv, celsius) = block.counts[:, 2 * index], readings[channel.name]
            flags |= ((counts >= channel.max_count) | (counts < -channel.max_count)) * Flag.CLIPPED.value
            sensor = sensors[channel.name] = channel.sensor
            warming = sensor.temperature_coefficient_per_c * np.nan_to_num(celsius - 25)
            signals[channel.name] = mv * sensor.w_per_m2_per_mv * (1 - warming)

        dni = signals.get("beam", missing)
        true_dni = np.where(flags & BEAM_IS_AWAY, np.nan, dni)
        recent_dni = np.maximum(self._recent(block.times_s, true_dni), 0)
        ghi = dhi = poa = missing
        for name in ("global", "poa"):
            if name not in sensors:
                continue
            cos_incidence, cos_tilt = _incidence(sensors[name], sun)
            share = np.maximum(cos_incidence, 0) * daylight
            on_plane = signals[name]
            if sensors[name].kind != "photodiode":
                on_plane = on_plane + recent_dni * share * (1 - glass_transmission(share))
            if sensors[name].plane == "tracking":
                on_plane = np.where(flags & BEAM_IS_AWAY, np.nan, on_plane)
            if name == "poa":
                poa = on_plane
                continue
            # An isotropic sky over grey ground. For a flat cell this is global minus the beam's share.
            sky, ground = (1 + cos_tilt) / 2, _ALBEDO * (1 - cos_tilt) / 2
            beam = np.where(daylight, true_dni, 0.0)
            dhi = (on_plane - beam * (share + ground * cos_zenith)) / (sky + ground)
            ghi = on_plane if np.all(cos_tilt == 1) else dhi + beam * cos_zenith
        return IrradianceBlock(block.times_s, flags, np.column_stack([dni, ghi, dhi, poa]))

    def _recent(self, times_s: Integers, dni: Floats) -> Floats:
        times, values = np.append(self._last_beam[0], times_s), np.append(self._last_beam[1], dni)
        last = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))[1:]
        self._last_beam = (times[last[-1]], values[last[-1]])
        return np.where(np.abs(times_s - times[last]) <= _BEAM_REMEMBERED_S, values[last], 0.0)


def _incidence(sensor: SensorSettings, sun: Floats) -> tuple[Floats, Floats]:
    """Cosines of the angle of incidence and of the plane's tilt."""
    if sensor.plane == "tracking":
        return np.ones(len(sun)), np.maximum(sun[:, 2], 0)
    plane = sensor.plane if isinstance(sensor.plane, FixedPlane) else FixedPlane(0, 0)
    normal = _unit_vectors(np.array([plane.azimuth_deg]), np.array([90 - plane.tilt_deg]))[0]
    return sun @ normal, np.full(len(sun), normal[2])


def _sun_vectors(sun: Sun, times_s: Integers) -> Floats:
    """East, north and up, interpolated between whole minutes."""
    minutes_s = np.unique(np.concatenate([times_s // 60, -(-times_s // 60)])) * 60
    vectors = _unit_vectors(*np.array([aim_point(sun, time_s) for time_s in minutes_s.tolist()]).T)
    return np.column_stack([np.interp(times_s, minutes_s, component) for component in vectors.T])


def _unit_vectors(azimuth_deg: Floats, elevation_deg: Floats) -> Floats:
    azimuth, elevation = np.radians(azimuth_deg), np.radians(elevation_deg)
    level = np.cos(elevation)
    return np.column_stack([level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation)])
