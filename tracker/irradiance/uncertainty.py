"""A 95 % bound on each sample's irradiance."""

import numpy as np

from sensors.instrument import Input
from tracker.arrays import Floats
from tracker.irradiance.calibrations import Calibration
from tracker.irradiance.response import Conditions

_UNCALIBRATED_PERCENT, _WITH_NO_CERTIFICATE_PERCENT, _FLOOR_W_PER_M2 = 10.0, 5.0, 3.0
# What each step outside the calibration's ranges adds: a unit of log air mass or water, a degree, a year.
_FOR_AIR_MASS, _FOR_WATER, _FOR_HEAT, _FOR_AGE = 5.0, 2.0, 0.08, 1.0


def percent_of(conditions: Conditions, calibration: Calibration | None) -> Floats:
    if calibration is None or (spread := calibration.spread) is None:
        base = _UNCALIBRATED_PERCENT if calibration is None else _WITH_NO_CERTIFICATE_PERCENT
        return np.hypot(base, _FOR_AIR_MASS * _outside(np.log(conditions.air_mass), (-1, np.log(5))))
    temp_c = conditions.inputs.get(Input("temp_c"))
    parts = [
        _FOR_AIR_MASS
        * _outside(np.log(conditions.air_mass), (np.log(spread.air_mass[0]), np.log(spread.air_mass[1]))),
        _FOR_WATER * _outside(conditions.log_water, spread.log_water),
        _FOR_HEAT * np.nan_to_num(_outside(temp_c, spread.temp_c))
        if spread.temp_c and temp_c is not None
        else 0.0,
        _FOR_AGE * np.abs(conditions.times_s - calibration.compared_until_s) / (365 * 86400),
    ]
    return np.asarray(np.sqrt(spread.percent**2 + sum(np.square(part) for part in parts)))


def bound_w_per_m2(w_per_m2: Floats, percent: Floats) -> Floats:
    return np.asarray(np.hypot(w_per_m2 * percent / 100, _FLOOR_W_PER_M2))


def _outside(values: Floats, span: tuple[float, float]) -> Floats:
    return np.asarray(np.abs(values - np.clip(values, *span)))
