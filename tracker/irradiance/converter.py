"""From each channel's light to the station's quantities: the glass, the diffuse, and the quality flags."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from sensors.instrument import Sensor
from tracker.arrays import Booleans, Floats, Integers
from tracker.irradiance.calibrations import Calibration, in_force
from tracker.irradiance.channels import Light, light_of
from tracker.irradiance.geometry import glass_transmission, incidence, sun_vectors
from tracker.irradiance.quality import StaleWatch, limit_flags
from tracker.irradiance.response import Beam
from tracker.irradiance.uncertainty import bound_w_per_m2
from tracker.store.sample_reader import RawBlock, StoreReader
from tracker.store.samples import Flag

BEAM_IS_AWAY = Flag.OFF_SUN.value | Flag.SCANNING.value | Flag.SHADED.value
_ONLY_BY_DAY = (Flag.OFF_SUN | Flag.SHADED | Flag.DNI_SUSPECT | Flag.GHI_SUSPECT | Flag.POA_SUSPECT).value
_ALBEDO = 0.2
_BEAM_REMEMBERED_S, BEAM_FADES_IN_S = 900, 300


class Table(NamedTuple):
    """`values` has a row for each time, with NaN where one is missing."""

    times_s: Integers
    flags: Integers
    values: Floats

    def rows(self, which: Booleans | slice) -> "Table":
        return Table(self.times_s[which], self.flags[which], self.values[which])

    def joined(self, later: "Table") -> "Table":
        return Table._make(map(np.concatenate, zip(self, later, strict=True)))


class Converter:
    """Gives a column in W/m² for each of QUANTITIES, and then for each channel in `extras`.

    Give it blocks in order of time: while the tube is away, the glass correction uses the last beam.
    """

    def __init__(self, extras: Sequence[str] = (), calibrations: Sequence[Calibration] = ()) -> None:
        self.extras, self._calibrations = extras, calibrations
        self.corrects: bool | None = None  # for the spectrum; by default, as each sample was stored
        self.adds_bounds = False  # as many columns again: each one's 95 % bound
        self._last_beam = (-np.inf, 0.0)
        self._stale: dict[str, StaleWatch] = defaultdict(StaleWatch)

    def convert(self, block: RawBlock) -> Table:
        times_s, sensors = block.times_s, block.layout.sensors
        sun, missing = sun_vectors(block.layout.site, times_s), np.full(len(times_s), np.nan)
        corrects, daylight = (
            block.layout.corrections > 0 if self.corrects is None else self.corrects,
            sun[:, 2] > 0,
        )
        light_for = partial(light_of, block, sun=sun, calibrations=self._calibrations, corrects=corrects)
        tube = light_for("beam", beam=None) if "beam" in sensors else None
        dni = tube.w_per_m2 if tube else missing
        true_dni = np.where(
            daylight & (block.flags & BEAM_IS_AWAY != 0) | (block.flags & Flag.SCANNING != 0), np.nan, dni
        )
        recent_dni, beam = self._recent(times_s, true_dni, block.flags & Flag.DNI_SUSPECT != 0)
        lights = {name: light_for(name, beam=beam) for name in sensors if name != "beam"}
        flags = self._channel_flags(block, lights | ({"beam": tube} if tube else {}), daylight)
        planes = {
            name: _on_plane(sensors[name], light, recent_dni, flags, sun) for name, light in lights.items()
        }
        ghi, dhi = _global_and_diffuse(sensors, planes.get("global", missing), true_dni, sun)
        suns = sensors["global"].concentration if "global" in sensors else 1.0
        flags |= limit_flags(times_s, sun[:, 2], {"dni": true_dni, "ghi": ghi / suns, "dhi": dhi})
        values = np.column_stack(
            [dni, ghi, dhi, *(planes.get(name, missing) for name in ("poa", *self.extras))]
        )
        if self.adds_bounds:
            sources = [tube, *map(lights.get, ("global", "global", "poa", *self.extras))]
            values = np.hstack([values, _bounds(values, sources, flags, sun)])
        return Table(times_s, flags, values)

    def _channel_flags(self, block: RawBlock, lights: Mapping[str, Light], daylight: Booleans) -> Integers:
        flags = np.where(daylight, block.flags, block.flags & ~_ONLY_BY_DAY)
        for name, light in lights.items():
            stale = (
                self._stale[name].check(block.times_s, light.conditions.signal)
                & daylight
                & (light.w_per_m2 > 20)
            )
            flags |= light.flags | stale * Flag.STALE.value
        return flags

    def _recent(self, times_s: Integers, dni: Floats, is_suspect: Booleans) -> tuple[Floats, Beam]:
        times, values = np.append(self._last_beam[0], times_s), np.append(self._last_beam[1], dni)
        last = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))[1:]
        self._last_beam = (times[last[-1]], values[last[-1]])
        ages_s, beam = np.abs(times_s - times[last]), np.maximum(values[last], 0)
        weights = np.exp(-ages_s / BEAM_FADES_IN_S) * ~is_suspect
        return np.where(ages_s <= _BEAM_REMEMBERED_S, beam, 0.0), Beam(beam, weights)


def _bounds(values: Floats, sources: Sequence[Light | None], flags: Integers, sun: Floats) -> Floats:
    """A value that is flagged as wrong has none."""
    bounds = np.column_stack(
        [
            bound_w_per_m2(v, light.uncertainty_percent()) if light else v
            for v, light in zip(values.T, sources, strict=True)
        ]
    )
    for column, spoilt in (
        (0, BEAM_IS_AWAY | Flag.DNI_SUSPECT),
        (1, Flag.GHI_SUSPECT),
        (3, Flag.POA_SUSPECT),
    ):
        bounds[flags & (spoilt | Flag.CLIPPED | Flag.SNOW) != 0, column] = np.nan
    direct = np.where(sun[:, 2] > 0, bounds[:, 0] * sun[:, 2], 0)
    bounds[:, 2] = np.where(np.isnan(values[:, 2]), np.nan, np.hypot(bounds[:, 1], direct))
    return bounds


def converter_for(store: StoreReader, extras: Sequence[str] | None = None) -> Converter:
    """With the calibrations that are kept beside the store and, by default, every channel that it has had."""
    return Converter(store.extras() if extras is None else extras, in_force(store.data_dir))


def _on_plane(sensor: Sensor, light: Light, dni: Floats, flags: Integers, sun: Floats) -> Floats:
    values = light.w_per_m2 + dni * _lost_to_glass(sensor, sun) * ~light.is_calibrated
    return np.where((flags & BEAM_IS_AWAY != 0) & (sensor.plane == "tracking"), np.nan, values)


def _global_and_diffuse(
    sensors: Mapping[str, Sensor], on_plane: Floats, dni: Floats, sun: Floats
) -> tuple[Floats, Floats]:
    if "global" not in sensors:
        return on_plane, on_plane
    beam = np.where(sun[:, 2] > 0, dni, 0) if "beam" in sensors else dni
    return _horizontal(sensors["global"], on_plane, beam, sun)


def _beam_share(sensor: Sensor, sun: Floats) -> Floats:
    return np.asarray(np.maximum(incidence(sensor, sun)[0], 0) * (sun[:, 2] > 0))


def _lost_to_glass(sensor: Sensor, sun: Floats) -> Floats | float:
    """As a share of the beam."""
    if not sensor.under_glass:
        return 0.0
    share = _beam_share(sensor, sun)
    return share * (1 - glass_transmission(share)) * sensor.concentration


def _horizontal(sensor: Sensor, on_plane: Floats, dni: Floats, sun: Floats) -> tuple[Floats, Floats]:
    """Global and diffuse, for an isotropic sky over grey ground. Concentrated light has no diffuse."""
    if sensor.concentration != 1:
        return on_plane, np.full(len(sun), np.nan)
    cos_zenith, cos_tilt = np.maximum(sun[:, 2], 0), incidence(sensor, sun)[1]
    sky, ground = (1 + cos_tilt) / 2, _ALBEDO * (1 - cos_tilt) / 2
    dhi = (on_plane - dni * (_beam_share(sensor, sun) + ground * cos_zenith)) / (sky + ground)
    return on_plane if np.all(cos_tilt == 1) else dhi + dni * cos_zenith, dhi
