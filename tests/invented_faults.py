"""Kinds of fault held out from the audit's design, to put into real stations' months.

These kinds were made up by a model that had not seen the audit, and were not adjusted to what it finds. The
sets of channels in which each could be seen are model-labelled too. A fault in one sensor leaves the others
as they were measured.
"""

import numpy as np
import pandas as pd

from tests.real_records import CHANNELS, TILT_DEG, changed, during

LIGHT = ("dni", "ghi", "dhi", "poa_global")
EVERY = tuple(CHANNELS)
WITH_BEAM = ("three", "station")
WITH_DIFFUSE = ("three",)
WITH_PLANE = ("station", "two cells")
GLOBAL_AND_ANOTHER = ("three", "station", "two cells")


def _local(m):
    return m.rows.index + pd.Timedelta(hours=m.site.longitude / 15)


def _hour(m):
    """Of mean solar time."""
    local = _local(m)
    return (local.hour + local.minute / 60).to_numpy()


def _hours(m, start, end):
    hour = _hour(m)
    return (hour >= start) & (hour < end)


def _each_day(m, seed, low, high):
    """For each row, a random number that lasts its day."""
    return np.random.default_rng(seed).uniform(low, high, 32)[_local(m).day]


def _bursts(m, seed, per_hour, shortest, longest):
    """True in runs of rows that begin at random."""
    rng = np.random.default_rng(seed)
    on = np.zeros(len(m.rows), bool)
    for start in np.flatnonzero(rng.random(len(on)) < per_hour / 60):
        on[start : start + rng.integers(shortest, longest + 1)] = True
    return on


def _wander(m, seed, minutes):
    """Between -1 and 1, with a new heading every so many minutes."""
    steps = np.arange(len(m.rows)) / minutes
    knots = np.random.default_rng(seed).uniform(-1, 1, int(steps[-1]) + 2)
    return np.interp(steps, np.arange(len(knots)), knots)


def _light(m):
    return m.rows[[name for name in LIGHT if name in m.rows]]


def _cos_zenith(m):
    return np.cos(np.radians(m.rows.zenith)).clip(0)


def _beam_on_level(m):
    return m.rows.dni.clip(0) * _cos_zenith(m)


def _earlier(m, minutes):
    """The light as it was so many minutes before each row. Missing where there was no row then."""
    times = m.rows.index - pd.to_timedelta(np.round(minutes), unit="min")
    return _light(m).reindex(times).set_axis(m.rows.index)


# Electronics


def frozen_global(m):
    """A digital pyranometer stops answering late one morning, and the logger keeps its last value."""
    when = (during(m, 11, 1) & _hours(m, 11, 24)) | during(m, 12, 3)
    return changed(m, when, ghi=m.rows.ghi[when].dropna().iloc[0])


def saturated_global(m):
    """The input's range is too small for the month's bright hours."""
    ceiling = round(0.65 * m.rows.ghi[m.rows.zenith < 85].quantile(0.95))
    return changed(m, during(m, 4, 14), ghi=m.rows.ghi.clip(upper=ceiling))


def reversed_beam(m):
    """The leads go back the wrong way round after a service."""
    return changed(m, during(m, 4, 4), dni=-m.rows.dni)


def loose_terminal(m):
    return changed(m, during(m, 6, 9) & _bursts(m, 1, 1.0, 2, 20), ghi=0.0)


def modem_spikes(m):
    """The modem calls in twice an hour, and the cable picks it up."""
    calling = m.rows.index.minute % 30 < 2
    spikes = np.random.default_rng(2).uniform(120, 450, len(m.rows))
    return changed(m, during(m, 3, 16) & calling, ghi=m.rows.ghi + spikes)


def inverter_noise(m):
    """A cable with a broken shield lies beside an inverter, which runs by day."""
    noise = np.random.default_rng(3).normal(0, 60, len(m.rows))
    return changed(m, during(m, 9, 8) & (m.rows.zenith < 85), poa_global=m.rows.poa_global + noise)


def chewed_cable(m):
    """A rodent cuts the diffuse cable, and the open input floats."""
    return changed(m, during(m, 13, 5), dhi=90 + 140 * _wander(m, 4, 150) + 15 * _wander(m, 5, 7))


def wet_junction_box(m):
    """Water shunts a photodiode's load resistor, by more or less as it comes and goes."""
    return changed(m, during(m, 5, 8), ghi=m.rows.ghi * (0.7 + 0.25 * _wander(m, 6, 180)))


def flat_battery(m):
    """The amplifiers give nothing until the panel has charged a worn battery."""
    when = during(m, 12, 8) & (_hour(m) < _each_day(m, 7, 9, 11))
    return changed(m, when, **dict.fromkeys(_light(m), 0.0))


def crosstalk(m):
    """The multiplexer has no time to settle, so diffuse keeps a part of the beam read before it."""
    return changed(m, during(m, 3, 14), dhi=0.88 * m.rows.dhi + 0.12 * m.rows.dni)


# Logger programs


def wrapped_integer(m):
    """Fiftieths of a W/m² in a signed 16-bit register, which wraps at 655 W/m²."""
    counts = (m.rows.poa_global * 50).round()
    return changed(m, during(m, 4, 12), poa_global=((counts + 2**15) % 2**16 - 2**15) / 50)


def coarse_steps(m):
    """A thermopile of 8 µV per W/m² is stored in whole millivolts."""
    return changed(m, during(m, 7, 7), ghi=(m.rows.ghi / 125).round() * 125)


def running_mean(m):
    """The table is given the last hour's mean in place of the last minute's."""
    return changed(m, during(m, 4, 12), ghi=m.rows.ghi.rolling("60min").mean())


def peak_never_reset(m):
    """The table is given the day's highest value so far."""
    return changed(m, during(m, 14, 4), ghi=m.rows.ghi.groupby(_local(m).date).cummax())


def gaining_clock(m):
    """A failing oscillator gains four minutes a day, until the clock is set."""
    when = during(m, 3, 16)
    ahead_minutes = 4 * (_local(m).day.to_numpy() - 3 + _hour(m) / 24)
    return changed(m, when, **_earlier(m, ahead_minutes * when))


# Optics


def morning_dew(m):
    """The pyrheliometer's heater has failed. Its window takes an hour to dry, in mid-morning."""
    wet = np.clip(_each_day(m, 8, 9, 10.5) - _hour(m), 0, 1)
    return changed(m, during(m, 3, 16), dni=m.rows.dni * (1 - wet * _each_day(m, 9, 0.4, 0.8)))


def window_glare(m):
    """A glass wall throws sunlight on the pyranometer every afternoon. Without a beam, brightness tells."""
    rows = m.rows
    clearness = rows.ghi / (1361 * _cos_zenith(m).clip(0.1))
    sunny = (rows.dni / 900 if "dni" in rows else (clearness - 0.4) / 0.3).clip(0, 1)
    in_line = (1 - ((rows.azimuth - 215) / 10) ** 4).clip(0)
    return changed(m, during(m, 1, 20), ghi=rows.ghi * (1 + 0.3 * sunny * in_line))


def floodlight(m):
    """A yard's lamp shines on the pyranometer from before dusk until midnight."""
    lit = (m.rows.zenith > 80) & _hours(m, 12, 24)
    return changed(m, during(m, 5, 14) & lit, ghi=m.rows.ghi + 35)


# Mechanics


def fallen_shade_ball(m):
    """The tracker goes on, but nothing shades the diffuse pyranometer."""
    return changed(m, during(m, 4, 6), dhi=m.rows.dhi + _beam_on_level(m))


def hunting_tracker(m):
    """Worn gears let the sun drift out of the pyrheliometer's view, until a correction every 20 minutes."""
    drift = (m.rows.index.minute.to_numpy() % 20) / 19
    return changed(m, during(m, 4, 10), dni=m.rows.dni * (1 - 0.6 * drift**2))


def snagged_tracker(m):
    """A cable holds the tracker back each afternoon. It comes free on the way home."""
    lost = ((m.rows.azimuth - _each_day(m, 10, 200, 210)) / 3).clip(0, 1)
    return changed(m, during(m, 4, 9), dni=m.rows.dni * (1 - lost), dhi=m.rows.dhi + lost * _beam_on_level(m))


def swinging_bracket(m):
    """The tilted sensor's clamp is loose, and gusts blow it between its place and hanging down."""
    hanging = _bursts(m, 11, 0.6, 10, 90)
    gain = (m.on_plane(100, 150) / m.on_plane(TILT_DEG, 180)).fillna(1).clip(0, 3)
    return changed(m, during(m, 5, 8) & hanging, poa_global=m.rows.poa_global * gain)


# Animals and people


def perching_birds(m):
    """They sit on the sensor for minutes at a time, many times a day."""
    perched = _bursts(m, 12, 0.8, 3, 15) & (m.rows.zenith < 88)
    return changed(m, during(m, 3, 17) & perched, ghi=m.rows.ghi * (0.3 + 0.15 * _wander(m, 13, 2)))


def cap_left_on(m):
    """From one morning's cleaning to the next visit. The cap warms a little in the sun."""
    when = (during(m, 4, 1) & _hours(m, 10, 24)) | during(m, 5, 2) | (during(m, 7, 1) & _hours(m, 0, 10))
    return changed(m, when, dhi=0.004 * m.rows.ghi.rolling("20min").mean() - 0.5)


# Data processing


def beam_on_the_level(m):
    """The beam's share of global is filed as the beam at normal incidence."""
    return changed(m, during(m, 3, 14), dni=m.rows.dni * _cos_zenith(m))


def straight_lines(m):
    """Gaps of five hours a day are filled by interpolation."""
    start = _each_day(m, 14, 8.5, 10.5)
    gaps = during(m, 7, 8) & _hours(m, start, start + 5)
    kept = changed(m, gaps, **dict.fromkeys(_light(m), np.nan))
    return changed(m, gaps, **_light(kept).interpolate("time"))


def repeated_day(m):
    """Five lost days are each filled with the last day that arrived."""
    when = during(m, 12, 5)
    days_back = (_local(m).day.to_numpy() - 11) * when
    return changed(m, when, **_earlier(m, 1440 * days_back))


def clear_sky_filling(m):
    """Lost days of global are filled by Haurwitz's clear sky, whatever the weather was."""
    cosine = _cos_zenith(m)
    return changed(m, during(m, 13, 7), ghi=1098 * cosine * np.exp(-0.059 / cosine.clip(0.001)))


def joined_a_day_off(m):
    """The tilted sensor has its own logger, whose files are joined under the next day's date."""
    return changed(m, during(m, 6, 10), poa_global=_earlier(m, 1440).poa_global)


def averaged_error_codes(m):
    """One or two of a minute's 60 samples are -9999, and go into its mean."""
    bad = np.random.default_rng(15).integers(1, 3, len(m.rows)) / 60
    when = during(m, 9, 6) & _bursts(m, 16, 5, 1, 4)
    return changed(m, when, ghi=m.rows.ghi * (1 - bad) - 9999 * bad)


# Each: the fault, and the sets of channels whose plots could show it.
INVENTED = {
    "global frozen": (frozen_global, EVERY),
    "global saturates": (saturated_global, EVERY),
    "beam's leads reversed": (reversed_beam, WITH_BEAM),
    "loose terminal": (loose_terminal, EVERY),
    "modem spikes": (modem_spikes, EVERY),
    "inverter noise on poa": (inverter_noise, WITH_PLANE),
    "diffuse cable chewed": (chewed_cable, WITH_DIFFUSE),
    "wet junction box": (wet_junction_box, GLOBAL_AND_ANOTHER),
    "battery flat each morning": (flat_battery, EVERY),
    "beam leaks into diffuse": (crosstalk, WITH_DIFFUSE),
    "poa wraps at 16 bits": (wrapped_integer, WITH_PLANE),
    "global in coarse steps": (coarse_steps, EVERY),
    "global as a running mean": (running_mean, EVERY),
    "global holds the day's peak": (peak_never_reset, EVERY),
    "clock gains daily": (gaining_clock, EVERY),
    "morning dew on beam": (morning_dew, WITH_BEAM),
    "glare from a window": (window_glare, EVERY),
    "floodlight": (floodlight, EVERY),
    "shade ball fallen off": (fallen_shade_ball, WITH_DIFFUSE),
    "tracker hunts": (hunting_tracker, WITH_BEAM),
    "tracker snags each afternoon": (snagged_tracker, WITH_BEAM),
    "poa bracket swings": (swinging_bracket, WITH_PLANE),
    "birds perch on global": (perching_birds, GLOBAL_AND_ANOTHER),
    "cap left on diffuse": (cap_left_on, WITH_DIFFUSE),
    "beam filed as horizontal": (beam_on_the_level, WITH_BEAM),
    "gaps filled with straight lines": (straight_lines, EVERY),
    "one day repeated": (repeated_day, EVERY),
    "global filled with clear sky": (clear_sky_filling, EVERY),
    "poa a day off": (joined_a_day_off, WITH_PLANE),
    "error codes averaged in": (averaged_error_codes, EVERY),
}
