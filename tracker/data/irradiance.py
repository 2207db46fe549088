"""From raw counts to irradiance: scale, temperature, glass, and the diffuse that follows from them."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from sensors.chips.tmp175 import COUNTS_PER_C
from tracker.data.geometry import glass_transmission, incidence, sun_vectors
from tracker.data.quality import StaleWatch, limit_flags
from tracker.data.reader import Floats, Integers, RawBlock
from tracker.data.response import Conditions
from tracker.data.samples import Flag

BEAM_IS_AWAY = Flag.OFF_SUN.value | Flag.SCANNING.value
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


class Converter:
    """Give it blocks in order of time: while the tube is away, the glass correction uses the last beam."""

    def __init__(self) -> None:
        self._last_beam = (-np.inf, 0.0)
        self._stale: dict[str, StaleWatch] = defaultdict(StaleWatch)

    def convert(self, block: RawBlock) -> IrradianceBlock:
        sun = sun_vectors(block.layout.site, block.times_s)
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

        calibrated = {name: np.zeros(len(flags), dtype=bool) for name in signals}
        conditions = Conditions(block.layout.site, sun, sensors, readings)
        for calibration in block.calibrations:  # oldest first, so the newest that covers a sample decides it
            name, covered = calibration.channel, block.times_s >= (calibration.from_s or -np.inf)
            if name in signals and covered.any():
                signals[name] = np.where(
                    covered, conditions.irradiance(name, calibration.response), signals[name]
                )
                calibrated[name] |= covered
        for name, signal in signals.items():
            stale = self._stale[name].check(block.times_s, readings[name][0]) & daylight & (signal > 20)
            flags |= stale * Flag.STALE.value

        dni = signals.get("beam", missing)
        true_dni = np.where(flags & BEAM_IS_AWAY, np.nan, dni)
        recent_dni = np.maximum(self._recent(block.times_s, true_dni), 0)
        ghi = dhi = poa = missing
        for name in ("global", "poa"):
            if name not in sensors:
                continue
            cos_incidence, cos_tilt = incidence(sensors[name], sun)
            share = np.maximum(cos_incidence, 0) * daylight
            on_plane = signals[name]
            if sensors[name].kind != "photodiode":
                on_plane = on_plane + recent_dni * share * (1 - glass_transmission(share)) * ~calibrated[name]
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
        flags |= limit_flags(block.times_s, cos_zenith, {"dni": true_dni, "ghi": ghi, "dhi": dhi})
        return IrradianceBlock(block.times_s, flags, np.column_stack([dni, ghi, dhi, poa]))

    def _recent(self, times_s: Integers, dni: Floats) -> Floats:
        times, values = np.append(self._last_beam[0], times_s), np.append(self._last_beam[1], dni)
        last = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))[1:]
        self._last_beam = (times[last[-1]], values[last[-1]])
        return np.where(np.abs(times_s - times[last]) <= _BEAM_REMEMBERED_S, values[last], 0.0)
