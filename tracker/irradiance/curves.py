"""A calibration in one of the shapes that a kind of sensor brings with it."""

from functools import cached_property
from typing import Any

import numpy as np
from msgspec import Struct

from sensors.instrument import Curve, Sensor
from sensors.kinds import stored_sensor
from tracker.arrays import Floats, Integers
from tracker.irradiance.response import Conditions
from tracker.store.samples import LONGEST_BRIDGE_S


class FittedCurve(Struct, frozen=True, dict=True):
    """`sensor` is the settings that it was fitted under. `ranges` has each input's low, middle and high.

    Outside that range an input is held at its edge, and the result goes in proportion to the first input
    above its `dark` value: so night is 0 whatever the shape, and nothing saturates.
    """

    name: str
    sensor: dict[str, Any]
    coefficients: tuple[float, ...]
    ranges: tuple[tuple[float, float, float], ...]
    dark: float

    @cached_property
    def curve(self) -> Curve:
        return stored_sensor(self.sensor).curves()[self.name]

    def suits(self, sensor: Sensor) -> bool:
        return bool(sensor.kind == self.sensor["kind"])

    def held(self, conditions: Conditions) -> list[Floats]:
        """The inputs, inside their ranges. An unknown temperature is taken as the usual one."""
        inputs = []
        for item, (low, middle, high) in zip(self.curve.inputs, self.ranges, strict=True):
            values = np.clip(conditions.inputs[item], low, high)
            inputs.append(np.nan_to_num(values, nan=middle) if item.signal == "temp_c" else values)
        return inputs

    def irradiance(self, conditions: Conditions) -> Floats:
        inputs, signal = self.held(conditions), conditions.inputs[self.curve.inputs[0]]
        beyond = (signal - self.dark) / (inputs[0] - self.dark)
        return np.asarray(self.curve.formula(self.coefficients, *inputs) * beyond)


def shifted(
    times_s: Floats | Integers,
    values: Floats,
    wanted_s: Floats | Integers,
    bridge_s: float = LONGEST_BRIDGE_S,
) -> Floats:
    """The record at other times, by straight lines; NaN across a gap longer than `bridge_s`."""
    known_s, values = times_s[~np.isnan(values)], values[~np.isnan(values)]
    if not len(values):
        return np.full(len(wanted_s), np.nan)
    after = np.minimum(np.searchsorted(known_s, wanted_s), len(known_s) - 1)
    is_near = (known_s[after] == wanted_s) | (known_s[after] - known_s[np.maximum(after - 1, 0)] <= bridge_s)
    return np.where(is_near, np.interp(wanted_s, known_s, values, np.nan, np.nan), np.nan)
