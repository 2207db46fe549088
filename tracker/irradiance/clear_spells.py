"""How each sensor reads in the clear spells of a day, against the beam and against a clean sky."""

from typing import NamedTuple

import numpy as np
from msgspec import Struct

from tracker.arrays import Floats
from tracker.irradiance.converter import BEAM_IS_AWAY, Converter
from tracker.irradiance.geometry import incidence, sun_vectors
from tracker.irradiance.intervals import irradiance_for_means, statistics
from tracker.irradiance.quality import extraterrestrial_w_per_m2
from tracker.sky.clear_sky import clear_sky
from tracker.store.sample_reader import StoreReader
from tracker.store.samples import Flag, Layout

_COLUMNS = {"beam": 0, "global": 1, "poa": 3}
_LOWEST_SUN, _LEAST_FACING, _STEADY, _FEWEST_MINUTES = 0.25, 0.4, 0.012, 20
_BEFORE_CLEANING_S, _AFTER_CLEANING_S = (-1200, -300), (120, 1020)


class ClearDay(Struct):
    """Logs of ratios. Cloud and haze can only raise a cell `over_beam`, so its lowest is taken."""

    noon_s: float
    over_clean_sky: dict[str, float]
    over_beam: dict[str, float]


class Minutes(NamedTuple):
    times_s: Floats
    over_clean_sky: dict[str, Floats]
    over_beam: dict[str, Floats]


def clear_day(store: StoreReader, layout: Layout, noon_s: float, from_s: float) -> ClearDay | None:
    minutes = _minutes(store, layout, max(noon_s - 43200, from_s), noon_s + 43200, 60)
    if not minutes.over_clean_sky:
        return None
    lead = minutes.over_clean_sky.get("beam", next(iter(minutes.over_clean_sky.values())))
    changes = np.where(np.diff(minutes.times_s) < 90, np.abs(np.diff(lead)), np.inf) < _STEADY
    is_clear = (
        np.append(False, np.convolve(changes, np.ones(9), "full")[4 : 4 + len(changes)] == 9)
        if len(changes)
        else np.zeros(len(lead), bool)
    )
    is_clear &= lead > np.log(0.5 if "beam" in minutes.over_clean_sky else 0.65)
    day = ClearDay(noon_s, {}, {})
    for name, ratios in minutes.over_clean_sky.items():
        rows = is_clear & ~np.isnan(ratios)
        if rows.sum() < _FEWEST_MINUTES:
            continue
        if name in minutes.over_beam:
            closure = minutes.over_beam[name]
            day.over_beam[name] = round(float(np.percentile(closure[rows], 15)), 4)
            rows &= closure <= np.percentile(closure[rows], 30)
        day.over_clean_sky[name] = round(float(np.median(ratios[rows])), 4)
    return day if day.over_clean_sky else None


def cleaning_steps_percent(store: StoreReader, at_s: float) -> dict[str, float]:
    """What dirt had been taking from each sensor, where the sky was steady enough on both sides to tell."""
    if not (layouts := store.layouts()):
        return {}
    before, after = (
        _minutes(store, layouts[-1], at_s + start_s, at_s + end_s, 1)
        for start_s, end_s in (_BEFORE_CLEANING_S, _AFTER_CLEANING_S)
    )
    steps = {}
    for name in before.over_clean_sky.keys() & after.over_clean_sky.keys():
        old, new = (
            ratios[~np.isnan(ratios)] for ratios in (before.over_clean_sky[name], after.over_clean_sky[name])
        )
        if (
            min(len(old), len(new)) >= 5
            and max(np.ptp(old), np.ptp(new)) < 0.02
            and np.median(new) > np.log(0.6)
        ):
            steps[name] = round(float(100 * (1 - np.exp(np.median(old) - np.median(new)))), 1) + 0.0
    return {name: steps[name] for name in _COLUMNS if name in steps}


def _minutes(store: StoreReader, layout: Layout, from_s: float, to_s: float, every_s: int) -> Minutes:
    """Uncalibrated, so that a new calibration does not look like a cleaning."""
    converter = Converter()
    converter.corrects = False  # those corrections lean on the beam, which would mix the sensors up
    rows = list(statistics(irradiance_for_means(store.blocks(from_s, to_s, every_s=every_s), converter), 60))
    if not rows:
        return Minutes(np.empty(0), {}, {})
    times_s = np.concatenate([row.times_s for row in rows], dtype=np.float64) + (30 if every_s < 60 else 0)
    values, flags = np.concatenate([row.mean for row in rows]), np.concatenate([row.flags for row in rows])
    sun = sun_vectors(layout.site, times_s)
    height, nearness = np.maximum(sun[:, 2], 0), extraterrestrial_w_per_m2(times_s) / 1366.1
    clear_beam, clear_diffuse = clear_sky(height)
    is_usable = (height > _LOWEST_SUN) & (
        flags & (Flag.CLIPPED | Flag.SNOW | BEAM_IS_AWAY & ~Flag.SCANNING) == 0
    )
    minutes, beam = Minutes(times_s, {}, {}), values[:, 0]
    for name, column in _COLUMNS.items():
        sensor = layout.sensors.get(name)
        if sensor is None or sensor.concentration != 1 or (name == "global" and sensor.plane != "horizontal"):
            continue
        facing, cos_tilt = (
            (np.ones(len(sun)), -np.ones(len(sun))) if name == "beam" else incidence(sensor, sun)
        )
        ground = 0.2 * (1 - cos_tilt) / 2 * (name != "beam")
        share, sky = facing + ground * height, clear_diffuse * ((1 + cos_tilt) / 2 + ground)
        light = np.where(
            is_usable & (facing > _LEAST_FACING) & (values[:, column] > 1), values[:, column], np.nan
        )
        with np.errstate(invalid="ignore", divide="ignore"):
            minutes.over_clean_sky[name] = np.log(light / (clear_beam * share + sky) / nearness)
            if name != "beam" and "beam" in layout.sensors:
                minutes.over_beam[name] = np.log(light / (beam * share + sky))
    return minutes
