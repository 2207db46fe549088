"""A few days of pvlib's sky, which the audit does not use, for tests that take milliseconds."""

from functools import cache

import numpy as np
import pandas as pd
import pvlib

from tests.real_records import Month, changed
from tracker.sky import Site

TUCSON = Site(32.23, -110.96, 786)
THREE, STATION, CELLS = ("dni", "ghi", "dhi"), ("dni", "ghi", "poa_global"), ("ghi", "poa_global")


@cache
def sky(days=6, first="2027-10-01", cloudy_days=(1, 4), site=TUCSON):
    """From local midnight. On the cloudy days, counted from 0, clouds come and go every few minutes."""
    start = pd.Timestamp(first, tz="UTC") - pd.Timedelta(hours=round(site.longitude / 15))
    times, random = pd.date_range(start, periods=1440 * days, freq="min"), np.random.default_rng(1)
    place = pvlib.location.Location(site.latitude, site.longitude, altitude=site.elevation_m)
    sun = pvlib.solarposition.ephemeris(times + pd.Timedelta("30s"), site.latitude, site.longitude)
    sun["apparent_elevation"] = 90 - sun.apparent_zenith
    clear = place.get_clearsky(sun.index, solar_position=sun, linke_turbidity=2.8).set_axis(times)
    cloud = np.convolve(random.normal(size=len(times)), np.hanning(15), "same").clip(0, 1)
    cloud *= np.isin(np.arange(len(times)) // 1440, cloudy_days)
    height = np.cos(np.radians(sun.apparent_zenith.values)).clip(0)
    dni, dhi = clear.dni * (1 - cloud), clear.dhi + 0.25 * cloud * clear.dni * height
    rows = pd.DataFrame({"dni": dni, "dhi": dhi, "ghi": dni * height + dhi})
    rows = rows.assign(
        zenith=sun.apparent_zenith.values, azimuth=sun.azimuth.values, temp_air=15 + 12 * height
    )
    rows["poa_global"] = Month(site, rows).on_plane(30, 180)
    rows[[*THREE, "poa_global", "temp_air"]] += random.normal(0, 0.4, (len(rows), 5))
    return Month(site, rows)


def hours(month, first, last):
    """Counted from its first midnight."""
    return (np.arange(len(month.rows)) >= 60 * first) & (np.arange(len(month.rows)) < 60 * last)


def times(month, name, share, first=48, last=1e9):
    return changed(month, hours(month, first, last), **{name: month.rows[name] * share})


def covered(month, finding):
    middles_s = month.record(()).times_s
    return np.any([(middles_s >= from_s) & (middles_s < to_s) for from_s, to_s in finding.spans_s], axis=0)
