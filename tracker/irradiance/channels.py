"""From raw counts to each channel's own irradiance, calibrated where a calibration covers it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sensors.instrument import STANDARD_C, Input
from tracker.arrays import Booleans, Floats, Integers
from tracker.irradiance.calibrations import Calibration
from tracker.irradiance.curves import shifted
from tracker.irradiance.response import Beam, Conditions
from tracker.irradiance.silicon import correction, may_be_snowed_on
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

    @property
    def is_calibrated(self) -> Booleans:
        return np.asarray(np.sum([covered for _, covered in self.coverage], axis=0) > 1)

    def uncertainty_percent(self) -> Floats:
        percent = np.zeros(len(self.flags))
        for calibration, covered in self.coverage:
            percent = np.where(covered, percent_of(self.conditions, calibration), percent)
        return percent


def readings_of(block: RawBlock, name: str, counts: Floats | None = None) -> dict[str, Floats]:
    """A channel's signals in their own units; none if the block's layout lacks the channel."""
    counts = block.counts if counts is None else counts
    return {s.name: counts[:, column] * s.per_count for column, s in block.layout.columns.get(name, ())}


def is_clipped(block: RawBlock, name: str) -> Booleans:
    clipped = np.zeros(len(block.times_s), dtype=bool)
    for column, signal in block.layout.columns[name]:
        if signal.max_count:
            clipped |= np.abs(block.counts[:, column]) >= signal.max_count
    return clipped


def inputs_of(block: RawBlock, name: str) -> dict[Input, Floats]:
    """What the sensor's calibrations are fed, some of it from a few seconds before or after."""
    readings, inputs = readings_of(block, name), {}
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
    sun: Floats,
    calibrations: Sequence[Calibration],
    beam: Beam | None,
    corrects: bool,
) -> Light:
    sensor, readings, inputs = block.layout.sensors[name], readings_of(block, name), inputs_of(block, name)
    values = sensor.irradiance(readings | {"temp_c": np.nan_to_num(readings["temp_c"], nan=STANDARD_C)})
    conditions = Conditions(block.layout.site, sun, name, sensor, inputs, block.times_s, beam)
    is_snowy = corrects and may_be_snowed_on(conditions, values)
    if corrects and not sensor.curves():
        values = values * correction(conditions, values)
    coverage: Coverage = [(None, np.ones(len(values), dtype=bool))]
    for calibration in calibrations:  # oldest first, so the newest that covers a sample decides it
        if calibration.channel == name and calibration.model.suits(sensor):
            covered = block.times_s >= (calibration.from_s or -np.inf)
            if covered.any():
                values = np.where(covered, calibration.model.irradiance(conditions), values)
                coverage.append((calibration, covered))
    low, high = sensor.trusted_w_per_m2
    flags = is_clipped(block, name) * Flag.CLIPPED.value | (values < low) * Flag.BELOW_RANGE.value
    flags |= (values > min(high, _BRIGHTEST_SUN_W_PER_M2 * sensor.concentration)) * Flag.ABOVE_RANGE.value
    return Light(values, conditions, coverage, flags | is_snowy * Flag.SNOW.value)
