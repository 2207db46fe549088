"""Real stations' months, faults to put into them, and what the audit makes of that. The benchmark shares it.

The audit's methods were chosen on TUNING. SCORING was kept for the figures.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import pvlib

from sensors.settings import FixedPlane
from tests.support import SHARED_DATA
from tracker.audit.judge import judge
from tracker.audit.record import Channel, Record, normal_of_plane
from tracker.audit.sunlight import UP, Plane
from tracker.sky import Site

DTU, GOLDEN, SALEM = Site(55.79064, 12.52505, 50), Site(39.742, -105.18, 1829), Site(44.921365, -123.0184, 47)
TUNING = [
    *(f"dtu 2016-{month:02}" for month in (3, 5, 7, 9)),
    "dtu 2018-07",
    "golden 2019-09",
    "salem 2021-09",
]
SCORING = [*(f"dtu 2016-{month:02}" for month in (4, 6, 8, 10)), "golden 2019-11", "salem 2023-04"]
CHANNELS = {
    "three": ("dni", "ghi", "dhi"),
    "station": ("dni", "ghi", "poa_global"),
    "two cells": ("ghi", "poa_global"),
    "one": ("ghi",),
}
TILT_DEG = 30


class Month(NamedTuple):
    """`rows` has irradiance, the air's temperature, and pvlib's `zenith` and `azimuth`."""

    site: Site
    rows: pd.DataFrame
    plane: FixedPlane = FixedPlane(TILT_DEG, 180)

    def findings(self, channels):
        return judge(self.record(channels))

    def record(self, channels):
        times_s = self.rows.index.as_unit("s").astype("int64").values + 30.0
        normals = {"dni": None, "poa_global": normal_of_plane(self.plane)}
        light = {name: Channel(self.rows[name].values, Plane(normals.get(name, UP))) for name in channels}
        return Record(self.site, times_s, 60, light, self.rows.temp_air.values)

    def on_plane(self, tilt_deg, azimuth_deg):
        """By Perez, which the audit does not use. Where there is no beam sensor, by Erbs first."""
        rows = self.rows
        parts = rows if "dni" in rows else pvlib.irradiance.erbs(rows.ghi, rows.zenith, rows.index)
        total = pvlib.irradiance.get_total_irradiance(
            *(
                tilt_deg,
                azimuth_deg,
                rows.zenith,
                rows.azimuth,
                parts.dni.clip(0),
                rows.ghi,
                parts.dhi.clip(0.1),
            ),
            dni_extra=pvlib.irradiance.get_extra_radiation(rows.index),
            model="perez",
        )
        return total.poa_global.where(rows.zenith < 87, rows.ghi)


@cache
def _table(name):
    table = pd.read_csv(SHARED_DATA / name, index_col=0).rename(columns=str.lower)
    return table.set_axis(pd.to_datetime(table.index, utc=True))


@cache
def month(name):
    """Salem's plane of array is measured. The others' is made from their three components."""
    place, when = name.split()
    if place == "dtu":
        site, rows = DTU, _table("dtu_2016.csv.gz" if "2016" in when else "dtu_2018_07.csv")
    elif place == "golden":
        site, rows = GOLDEN, _table(f"golden_2019_{'autumn' if when == '2019-09' else 'later'}.csv")
        rows = rows[:"2019-11-20"].drop(rows["2019-11-11":"2019-11-11"].index)  # snow on the 11th, and after
    else:
        site, mv = SALEM, _table(f"salem_{when}_readings.csv")
        rows = pd.DataFrame(
            {"ghi": mv.global_mv * 10.43, "poa_global": mv.poa_mv * 11.52, "air_c": mv.poa_temp_c}
        )
    names = {
        "li200_ghi": "ghi",
        "nip_dni": "dni",
        "cm22_dhi": "dhi",
        "air_c": "temp_air",
        "air_temperature": "temp_air",
    }
    rows = rows.loc[when].rename(columns=names)
    sun = pvlib.solarposition.ephemeris(rows.index + pd.Timedelta("30s"), site.latitude, site.longitude)
    found = Month(site, rows.assign(zenith=sun.apparent_zenith.values, azimuth=sun.azimuth.values))
    return (
        found
        if "poa_global" in rows
        else Month(site, found.rows.assign(poa_global=found.on_plane(TILT_DEG, 180)))
    )


def during(sound, first_day=8, days=10):
    """From a local midnight."""
    local = sound.rows.index + pd.Timedelta(hours=sound.site.longitude / 15)
    return (local.day >= first_day) & (local.day < first_day + days)


def changed(sound, when=None, **columns):
    when = during(sound) if when is None else when
    return sound._replace(
        rows=sound.rows.assign(**{n: sound.rows[n].mask(when, v) for n, v in columns.items()})
    )


def scaled(name, share):
    return lambda m: changed(m, **{name: m.rows[name] * share})


def shifted(by_w_per_m2, *names):
    return lambda m: changed(m, **{name: m.rows[name] + by_w_per_m2 for name in names if name in m.rows})


def swapped(one, other):
    return lambda m: changed(m, **{one: m.rows[other], other: m.rows[one]})


def leaning(tilt_deg, toward_deg):
    def fault(m):
        gain = (m.on_plane(tilt_deg, toward_deg) / m.on_plane(0, 0)).fillna(1).clip(0, 3)
        return changed(m, during(m, 1, 31), ghi=m.rows.ghi * gain)

    return fault


def late(minutes):
    return lambda m: m._replace(rows=m.rows.shift(minutes, "min"))


def behind_a_mast(m):
    rows = m.rows
    return changed(m, rows.azimuth.between(150, 155), dni=0.0, ghi=rows.dhi, poa_global=0.95 * rows.dhi)


def snowed_on(m):
    when = during(m, 8, 3)
    return changed(
        m,
        when,
        ghi=m.rows.ghi * np.linspace(0.1, 0.3, when.sum()).take(np.cumsum(when) - 1),
        temp_air=m.rows.temp_air / 5 - 6,
    )


def soiling(m):
    when = during(m, 8, 24)
    return changed(m, when, dni=m.rows.dni * (1 - 0.3 * np.cumsum(when) / when.sum()))


EVERY = tuple(CHANNELS)
# Each: the fault, the test and the quantity that should be named, and the sets of channels that can show it.
LISTED = {
    "tracker stops": (lambda m: changed(m, dni=0.0, dhi=m.rows.ghi), "stuck_tracker", "dni", EVERY[:2]),
    "beam × 0.85": (scaled("dni", 0.85), "soiling", "dni", EVERY[:1]),
    "beam slides to 0.7": (soiling, "soiling", "dni", EVERY[:2]),
    "beam × 0.5": (scaled("dni", 0.5), "scale", "dni", EVERY[:2]),
    "global × 0.85": (scaled("ghi", 0.85), "scale", "ghi", EVERY[:1]),
    "global × 0.7": (scaled("ghi", 0.7), "scale", "ghi", EVERY),
    "global × 1.3": (scaled("ghi", 1.3), "scale", "ghi", EVERY),
    "global × 0.02": (scaled("ghi", 0.02), "scale", "ghi", EVERY),
    "diffuse × 1.3": (scaled("dhi", 1.3), "scale", "dhi", EVERY[:1]),
    "poa × 0.75": (scaled("poa_global", 0.75), "scale", "poa_global", EVERY[1:3]),
    "all + 50": (shifted(50, "dni", "ghi", "dhi", "poa_global"), "offset", "ghi", EVERY),
    "global + 20": (shifted(20, "ghi"), "offset", "ghi", EVERY),
    "global leans 6° east": (leaning(6, 90), "level", "ghi", EVERY[:3]),
    "global leans 8° north": (leaning(8, 0), "level", "ghi", EVERY[:2]),
    "plane typed as north": (
        lambda m: m._replace(plane=FixedPlane(30, 0)),
        "level",
        "poa_global",
        EVERY[1:3],
    ),
    "global and diffuse exchanged": (swapped("ghi", "dhi"), "swapped", "dhi", EVERY[:1]),
    "beam and global exchanged": (swapped("dni", "ghi"), "swapped", "dni", EVERY[:2]),
    "global and poa exchanged": (swapped("ghi", "poa_global"), "swapped", "poa_global", EVERY[1:3]),
    "thermometer at 85 °C": (lambda m: changed(m, temp_air=85.0), "thermometer", "temp_air", EVERY[:1]),
    "latitude's sign": (
        lambda m: m._replace(site=Site(-m.site.latitude, m.site.longitude)),
        "site",
        "ghi",
        EVERY,
    ),
    "an hour late": (late(60), "site", "ghi", EVERY),
    "a mast": (behind_a_mast, "shade", "dni", EVERY[:2]),
    "snow": (snowed_on, "snow", "ghi", EVERY[:3]),
}


def channel_sets(sound, sets=EVERY):
    return {name: CHANNELS[name] for name in sets if set(CHANNELS[name]) <= set(sound.rows)}


def is_named(findings, test, quantity):
    return any(finding.test == test and quantity in finding.quantities for finding in findings)
