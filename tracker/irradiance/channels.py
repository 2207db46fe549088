"""From raw counts to each channel's own irradiance, calibrated where a calibration covers it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sensors.instrument import STANDARD_C, Input, Sensor
from tracker.arrays import Booleans, Floats, Integers
from tracker.irradiance.calibrations import Calibration
from tracker.irradiance.curves import shifted
from tracker.irradiance.response import Beam, Conditions
from tracker.irradiance.silicon import correction
from tracker.irradiance.uncertainty import percent_of
from tracker.store.sample_reader import RawBlock
from tracker.store.samples import Flag

_BRIGHTEST_SUN_W_PER_M2 = 2200  # BSRN's physically possible limit, for a sun in the zenith


Coverage = list[tuple[Calibration | None, Booleans]]  # the last that covers a sample decides it


class Light(NamedTuple):
    w_per_m2: Floats
    conditions: Conditions
    coverage: Coverage
    flags: Integers

    fitted: Floats  # from 0 to 1: how far a fit, which allows for the glass by itself, has decided it

    def uncertainty_percent(self) -> Floats:
        percent = np.zeros(len(self.flags))
        for calibration, covered in self.coverage:
            percent = np.where(covered, percent_of(self.conditions, calibration), percent)
        return percent


def readings_of(block: RawBlock, name: str, counts: Floats | None = None) -> dict[str, Floats]:
    """A channel's signals in their own units; none if the block's layout lacks the channel."""
    counts = block.counts if counts is None else counts
    return {s.name: counts[:, column] * s.per_count for column, s in block.layout.columns.get(name, ())}


def gauge_values(block: RawBlock, column: str) -> Floats:
    if not (factors := block.layout.gauges.get(column)):
        return np.full(len(block.times_s), np.nan)
    return np.asarray(np.prod([block.counts[:, at] * scale for at, scale in factors], axis=0))


def stand_in_c(temp_c: Floats, others_c: Sequence[Floats]) -> Floats:
    """Where it is missing, the mean of the others."""
    with np.errstate(invalid="ignore"):
        mean_c = np.nansum(others_c, axis=0) / np.sum(~np.isnan(others_c), axis=0)
    return np.where(np.isnan(temp_c), mean_c, temp_c)


def is_clipped(block: RawBlock, name: str) -> Booleans:
    clipped = np.zeros(len(block.times_s), dtype=bool)
    for column, signal in block.layout.columns[name]:
        if signal.max_count:
            clipped |= np.abs(block.counts[:, column]) >= signal.max_count
    return clipped


def temperatures_c(block: RawBlock, name: str, is_wrong: Mapping[str, Booleans]) -> Floats:
    """The channel's own; but where its thermometer `is_wrong`, that of the others which are not."""
    own_c = readings_of(block, name)["temp_c"]
    if name not in is_wrong:
        return own_c
    others_c = [
        np.where(is_wrong.get(other, False), np.nan, readings_of(block, other)["temp_c"])
        for other in block.layout.sensors
    ]
    return np.where(is_wrong[name], stand_in_c(np.full(len(own_c), np.nan), others_c), own_c)


def inputs_of(block: RawBlock, name: str, temp_c: Floats) -> dict[Input, Floats]:
    """What the sensor's calibrations are fed, some of it from a few seconds before or after."""
    readings, inputs = readings_of(block, name) | {"temp_c": temp_c}, {}
    times_s, counts = block.surroundings or (block.times_s, block.counts)
    for item in block.layout.sensors[name].inputs():
        inputs[item] = now = readings[item.signal]
        if item.lead_s:
            later = shifted(
                times_s, readings_of(block, name, counts)[item.signal], block.times_s + item.lead_s
            )
            inputs[item] = np.where(np.isnan(now), np.nan, later)
    return inputs


def light_of(
    block: RawBlock,
    name: str,
    temp_c: Floats,
    sun: Floats,
    calibrations: Sequence[Calibration],
    beam: Beam | None,
    corrects: bool,
) -> Light:
    """`corrects` is for the spectrum. What a cell's glass reflects of the beam is not yet added back."""
    sensor, inputs = block.layout.sensors[name], inputs_of(block, name, temp_c)
    configured = _as_configured(block, name, temp_c)
    conditions = Conditions(block.layout.site, sun, name, sensor, inputs, block.times_s, beam)

    def corrected(w_per_m2: Floats) -> Floats:
        return w_per_m2 * correction(conditions, w_per_m2) if corrects and not sensor.curves() else w_per_m2

    values, fitted = corrected(configured), np.zeros(len(configured))
    coverage: Coverage = [(None, np.ones(len(values), dtype=bool))]
    # At a station with no beam sensor, a calibration was fitted without a beam.
    as_fitted = conditions if "beam" in block.layout.sensors else replace(conditions, beam=None)
    for calibration, shares in _covering(block, name, calibrations):
        if calibration.is_constant and calibration.response:
            own = corrected(configured * calibration.response.w_per_m2_per_mv / _configured_scale(sensor))
        else:
            own = calibration.model.irradiance(as_fitted)
        values, fitted = (
            _blended(values, own, shares),
            fitted + shares * (1 - calibration.is_constant - fitted),
        )
        coverage.append((calibration, shares > 0))
    low, high = sensor.trusted_w_per_m2
    flags = is_clipped(block, name) * Flag.CLIPPED.value | (values < low) * Flag.BELOW_RANGE.value
    flags |= (values > min(high, _BRIGHTEST_SUN_W_PER_M2 * sensor.concentration)) * Flag.ABOVE_RANGE.value
    return Light(values, conditions, coverage, flags, fitted)


def roughly_scaled(block: RawBlock, name: str, temp_c: Floats, calibrations: Sequence[Calibration]) -> Floats:
    """In W/m², by the channel's best scale, and with no correction that needs the sun or the beam."""
    values = _as_configured(block, name, temp_c)
    for calibration, shares in _covering(block, name, calibrations):
        if response := calibration.response:
            signal_mv = (
                readings_of(block, name)[block.layout.sensors[name].inputs()[0].signal] - response.dark_mv
            )
            values = _blended(values, signal_mv * response.w_per_m2_per_mv, shares)
    return values


def _blended(old: Floats, new: Floats, shares: Floats) -> Floats:
    return np.where(shares == 1, new, np.where(shares == 0, old, old + shares * (new - old)))


def _configured_scale(sensor: Sensor) -> float:
    return float(sensor.irradiance({sensor.inputs()[0].signal: 1.0, "temp_c": STANDARD_C}))


def _as_configured(block: RawBlock, name: str, temp_c: Floats) -> Floats:
    readings = readings_of(block, name) | {"temp_c": np.nan_to_num(temp_c, nan=STANDARD_C)}
    return np.asarray(block.layout.sensors[name].irradiance(readings))


def _covering(
    block: RawBlock, name: str, calibrations: Sequence[Calibration]
) -> Iterator[tuple[Calibration, Floats]]:
    for calibration in calibrations:
        is_ours = calibration.channel == name and calibration.model.suits(block.layout.sensors[name])
        if is_ours and (shares := calibration.shares(block.times_s)).any():
            yield calibration, shares
