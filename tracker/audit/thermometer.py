"""A thermometer that is stuck, or that reads what no other does."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sensors.instrument import STANDARD_C
from tracker.arrays import Booleans, Floats, in_spans, runs, stretches
from tracker.audit.evidence import episodes, marked
from tracker.audit.record import Record, sensors_in_words
from tracker.irradiance.channels import stand_in_c
from tracker.store.findings import Effect, Finding

AIR = "temp_air"
_POSSIBLE_C, _POSSIBLE_AT_NIGHT_C = (-70.0, 110.0), 55.0
_APART_AT_NIGHT_C, _WRONG_FOR_S = 15.0, 1800
_EQUAL_FOR_S, _WHILE_OTHERS_MOVE_C = 3600, 5.0
_EQUAL_ALONE_FOR_S, _WHILE_THE_LIGHT_MOVES_W_PER_M2 = 30 * 3600, 200.0


def find(record: Record) -> Iterator[Finding]:
    temps_c = _thermometers(record)
    for name, values in temps_c.items():
        rows = np.flatnonzero(~np.isnan(values))
        if not len(rows):
            continue
        others = [other[rows] for key, other in temps_c.items() if key != name]
        is_wrong = _is_wrong(record, rows, values[rows], others)
        for first, end in zip(*stretches(is_wrong), strict=True):
            whose = "the air" if name == AIR else sensors_in_words([name])
            message = (
                f"The thermometer of {whose} reads {np.median(values[rows[first:end]]):.0f} °C, which does "
                "not follow the weather, so its temperature is not used. Check or replace it."
            )
            stretch = marked(len(values), slice(rows[first], rows[end - 1] + 1))
            yield record.finding(
                "thermometer", [name], stretch, message, Effect.NO_THERMOMETER, bool(end == len(rows))
            )


def mended(record: Record, findings: Sequence[Finding]) -> Record:
    """With the light that a wrong temperature has bent put right, and that temperature missing."""
    temps_c = _thermometers(record)
    for finding in findings:
        (name,) = finding.quantities
        temps_c[name] = np.where(in_spans(record.times_s, finding.spans_s), np.nan, temps_c[name])
    channels = dict(record.channels)
    for name in {finding.quantities[0] for finding in findings} - {AIR}:
        channel = channels[name]
        used_c = np.nan_to_num(np.asarray(channel.temp_c), nan=STANDARD_C)
        right_c = stand_in_c(temps_c[name], [values for key, values in temps_c.items() if key != name])
        right_c = np.where(np.isnan(np.asarray(channel.temp_c)) | np.isnan(right_c), STANDARD_C, right_c)
        was, now = (1 - channel.per_c * (values - STANDARD_C) for values in (used_c, right_c))
        channels[name] = channel._replace(w_per_m2=channel.w_per_m2 * now / was, temp_c=temps_c[name])
    return replace(record, channels=channels, air_c=temps_c.get(AIR)) if findings else record


def _thermometers(record: Record) -> dict[str, Floats]:
    every = {name: channel.temp_c for name, channel in record.channels.items()} | {AIR: record.air_c}
    return {name: values for name, values in every.items() if values is not None}


def _is_wrong(record: Record, rows: np.ndarray, values: Floats, others: list[Floats]) -> Booleans:
    """In the sun, sensors warm by different amounts. At night they are all near the air's temperature."""
    is_night = record.sun.up[rows] < -0.1
    is_wild = (values < _POSSIBLE_C[0]) | (values > np.where(is_night, _POSSIBLE_AT_NIGHT_C, _POSSIBLE_C[1]))
    if len(others) > 1:
        do_agree = np.ptp(others, axis=0) < _APART_AT_NIGHT_C / 2
        is_wild |= is_night & do_agree & (np.abs(values - others[0]) > _APART_AT_NIGHT_C)
    is_wrong = np.zeros(len(rows), dtype=bool)
    for episode in episodes(
        np.where(is_wild, 1.0, np.where(is_night, -1.0, 0)) * record.step_s, _WRONG_FOR_S
    ):
        is_wrong[episode.first : len(rows) if episode.is_open else episode.end] = True

    which = runs(np.round(values, 3))[1]
    counts = np.bincount(which)
    starts, lasts_s = np.cumsum(counts) - counts, counts * record.step_s

    def moves(other: Floats) -> Floats:
        return np.asarray(np.fmax.reduceat(other, starts) - np.fmin.reduceat(other, starts))

    is_stuck = np.logical_or.reduceat(is_wrong, starts)
    if others:
        is_stuck |= (lasts_s >= _EQUAL_FOR_S) & (
            np.min(list(map(moves, others)), axis=0) > _WHILE_OTHERS_MOVE_C
        )
    if (lasts_s >= _EQUAL_ALONE_FOR_S).any():
        light = np.fmax.reduce([moves(channel.w_per_m2[rows]) for channel in record.channels.values()])
        is_stuck |= (lasts_s >= _EQUAL_ALONE_FOR_S) & (light > _WHILE_THE_LIGHT_MOVES_W_PER_M2)
    return np.asarray(is_stuck[which])
