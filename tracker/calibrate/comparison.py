"""From a reference and the station's readings to a response, and how good it is."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sensors.settings import AdcSettings, SensorSettings
from tracker.calibrate.fitting import TERMS, Candidate, Comparison, candidates, daily_errors, outliers
from tracker.calibrate.pairing import clock_shift_s, interval_means, unexplained
from tracker.calibrate.readings import channel_of
from tracker.config.settings import Config
from tracker.data.geometry import Floats, count_in_its_day, mean_solar_days, sun_vectors
from tracker.data.response import Conditions, Response
from tracker.data.station_file import StationFile
from tracker.errors import InputError

FEWEST_DAYS, _LEAST_OF_A_DAY_S, _SUNSHINE_W_PER_M2 = 3, 7200, 400
_LOWEST_SUN, _NIGHT, _DIMMEST_W_PER_M2 = np.cos(np.radians(80)), np.cos(np.radians(96)), 50


@dataclass(frozen=True)
class Result:
    response: Response
    readings_late_s: float  # by how much the readings' own clock was found wrong
    times_s: Floats
    conditions: Conditions
    pairs: Comparison
    ranking: list[Candidate]
    notes: list[str]


def conditions_of(config: Config, channel: str, readings: StationFile, times_s: Floats) -> Conditions:
    sensors = {channel: SensorSettings(AdcSettings("ads1115")), **config.sensors}
    values = {channel: channel_of(readings, channel)}
    return Conditions(config.site.place, sun_vectors(config.site.place, times_s), sensors, values)


def compare(
    config: Config, channel: str, readings: StationFile, reference: StationFile, column: str
) -> Result:
    signal_mv, truth = channel_of(readings, channel)[0], reference.columns[column]
    if np.isnan(signal_mv).all():
        raise InputError(f"the readings have no values of {channel}_mv")
    shift_s, late_s, notes = _clocks(config, readings, signal_mv, reference, truth)
    own_s, reference_s = readings.times_s - late_s, reference.times_s + shift_s - late_s
    width_s = max(readings.step_s, reference.step_s, 60)
    coarser_s, step_s = (
        (reference_s, reference.step_s) if reference.step_s >= readings.step_s else (own_s, readings.step_s)
    )
    times_s = coarser_s if step_s == width_s else np.unique(coarser_s // width_s + 0.5) * width_s
    truth = interval_means(reference_s, truth, reference.step_s, times_s, width_s)
    paired = {
        name: interval_means(own_s, v, readings.step_s, times_s, width_s)
        for name, v in readings.columns.items()
    }
    everything = conditions_of(config, channel, StationFile(times_s, paired, []), times_s)

    signal_mv, height = everything.readings[channel][0], everything.sun[:, 2]
    nights_mv = signal_mv[(height < _NIGHT) & ~np.isnan(signal_mv)]
    dark_mv = float(np.median(nights_mv)) if len(nights_mv) >= 10 else 0.0
    if len(nights_mv) < 10:
        notes.append("There are no night readings, so the dark offset is taken as 0.")
    days = mean_solar_days(config.site.place, times_s)
    rows = (height > _LOWEST_SUN) & (truth > _DIMMEST_W_PER_M2) & ~np.isnan(signal_mv)
    rows &= count_in_its_day(rows, days) * width_s >= _LEAST_OF_A_DAY_S
    _refuse_too_little(signal_mv[rows] - dark_mv, truth[rows], len(np.unique(days[rows])), width_s)

    chosen_rows = StationFile(times_s[rows], {name: values[rows] for name, values in paired.items()}, [])
    conditions = conditions_of(config, channel, chosen_rows, times_s[rows])
    rough_scale = float(1 / np.median((signal_mv[rows] - dark_mv) / truth[rows]))
    terms = {
        name: conditions.term(name, channel, (signal_mv[rows] - dark_mv) * rough_scale) for name in TERMS
    }
    pairs = Comparison(
        signal_mv[rows] - dark_mv, truth[rows], np.unique(days[rows], return_inverse=True)[1], terms
    )
    ranking = candidates(pairs)
    response = Response(dark_mv, ranking[0].scale, rough_scale, ranking[0].terms)
    return Result(response, late_s, times_s[rows], conditions, pairs, ranking, notes)


def _clocks(
    config: Config, readings: StationFile, signal_mv: Floats, reference: StationFile, truth: Floats
) -> tuple[float, float, list[str]]:
    """The shift between the two, and how much of it is the readings' fault: the sun decides."""
    width_s = max(readings.step_s, reference.step_s, 60)
    signal_mv = interval_means(readings.times_s, signal_mv, readings.step_s, readings.times_s, width_s)
    truth = interval_means(reference.times_s, truth, reference.step_s, reference.times_s, width_s)
    shift_s = clock_shift_s(readings.times_s, signal_mv, reference.times_s, truth)
    if not shift_s:
        return 0.0, 0.0, []
    own, other = (
        unexplained(values, np.maximum(sun_vectors(config.site.place, times_s)[:, 2], 0))
        for times_s, values in ((reference.times_s + shift_s, truth), (reference.times_s, truth))
    )
    blame_readings = abs(shift_s) >= 1800 and other < own
    culprit, ahead_s = ("readings'", shift_s) if blame_readings else ("reference's", -shift_s)
    way = "ahead" if ahead_s > 0 else "behind"
    note = f"Clock shift: the {culprit} times are {abs(ahead_s) / 60:g} min {way}, which is allowed for."
    return shift_s, shift_s * blame_readings, [f"{note} Check the time zone and the label."]


def _refuse_too_little(signal_mv: Floats, truth: Floats, day_count: int, width_s: float) -> None:
    if day_count < FEWEST_DAYS:
        raise InputError(
            f"too little data: the two records share {day_count} usable days, and {FEWEST_DAYS} are needed, "
            f"each with 2 hours of sun above 10° and over 50 W/m². Record {FEWEST_DAYS - day_count} more "
            "(two weeks of mixed weather is best), or check the dates and the site"
        )
    if (truth > _SUNSHINE_W_PER_M2).sum() * width_s < 3600:
        raise InputError(
            f"too little sunshine: an hour above {_SUNSHINE_W_PER_M2} W/m² is needed; add a sunny day"
        )
    ranks = (np.argsort(np.argsort(values)).astype(np.float64) for values in (signal_mv, truth))
    if unexplained(*ranks) > 0.4 or np.median(signal_mv) <= 0:
        raise InputError(
            "the channel does not follow the reference; check the column, the wiring and the site"
        )


def held_out_figures(result: Result, reference_uncertainty_percent: float) -> dict[str, Any]:
    """Each day is judged by a fit that did not see it. Outliers are counted, and left out."""
    pairs, predicted, kept = result.pairs, result.ranking[0].held_out, ~outliers(result.pairs)
    truth, misses = pairs.reference[kept], (predicted - pairs.reference)[kept]
    daily = 100 * daily_errors(pairs, predicted, kept)
    rmse = np.sqrt(np.mean(misses**2))
    figures = {
        "bias_w_per_m2": misses.mean(),
        "mae_w_per_m2": np.abs(misses).mean(),
        "rmse_w_per_m2": rmse,
        "rmse_percent": 100 * rmse / truth.mean(),
        "mape_percent": 100 * np.abs(misses / truth).mean(),
        "r2": 1 - np.mean(misses**2) / truth.var(),
        "daily_error_mean_percent": np.abs(daily).mean(),
        "daily_error_worst_percent": np.abs(daily).max(),
        "daily_uncertainty_percent": np.hypot(2 * np.sqrt(np.mean(daily**2)), reference_uncertainty_percent),
    }
    counts = {"days": int(pairs.days.max()) + 1, "points": int(kept.sum()), "outliers": int((~kept).sum())}
    return counts | {name: round(float(value), 5) for name, value in figures.items()}
