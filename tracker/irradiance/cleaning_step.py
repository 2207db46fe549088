"""What dirt had been taking from each sensor, by the step that a cleaning makes under a steady sky."""

import numpy as np

from tracker.arrays import Floats
from tracker.config.settings import QUANTITY_OF
from tracker.irradiance.geometry import glass_transmission, incidence, sun_vectors
from tracker.irradiance.reader import unjudged_minutes
from tracker.sky.clear_sky import clear_sky
from tracker.store.sample_reader import StoreReader

_BEFORE_S, _AFTER_S = (-1200, -300), (120, 1020)
_LOWEST_SUN, _LEAST_FACING, _FEWEST_MINUTES, _STEADY_WITHIN, _DIMMEST_CLEAR = 0.25, 0.4, 5, 0.02, 0.6


def cleaning_steps_percent(store: StoreReader, at_s: float) -> dict[str, float]:
    before, after = (
        _over_a_clear_sky(store, at_s + start_s, at_s + end_s) for start_s, end_s in (_BEFORE_S, _AFTER_S)
    )
    steps = {}
    for name in before:
        old, new = before[name], after.get(name, np.empty(0))
        if (
            min(len(old), len(new)) >= _FEWEST_MINUTES
            and max(np.ptp(old), np.ptp(new)) < _STEADY_WITHIN
            and np.median(new) > np.log(_DIMMEST_CLEAR)
        ):
            steps[name] = round(float(100 * (1 - np.exp(np.median(old) - np.median(new)))), 1) + 0.0
    return steps


def _over_a_clear_sky(store: StoreReader, from_s: float, to_s: float) -> dict[str, Floats]:
    """Logarithms, of the minutes that can tell. Uncalibrated, so that a new calibration makes no step."""
    if not (tables := list(unjudged_minutes(store, from_s, to_s, list(QUANTITY_OF), ()))):
        return {}
    values = np.concatenate([table.values for table in tables])
    layout, ratios = store.layout_of_run(int(values[-1, 1])), {}
    sun = sun_vectors(layout.site, np.concatenate([table.times_s for table in tables]) + values[:, 0])
    beam, diffuse = clear_sky(sun[:, 2])
    for name, light in zip(QUANTITY_OF, values.T[2:], strict=False):
        if (sensor := layout.sensors.get(name)) and sensor.concentration == 1:
            facing, cos_tilt = (np.ones(len(sun)), -1.0) if name == "beam" else incidence(sensor, sun)
            facing = facing * (glass_transmission(facing) if sensor.under_glass else 1)
            rows = (sun[:, 2] > _LOWEST_SUN) & (facing > _LEAST_FACING) & (light > 1)
            ratios[name] = np.log(light[rows] / (beam * facing + diffuse * (1 + cos_tilt) / 2)[rows])
    return ratios
