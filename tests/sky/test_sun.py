import json
import random
import warnings

import numpy as np
import pandas as pd
import pytest
from astropy.coordinates import TETE, get_sun
from astropy.time import Time
from astropy.utils import iers

from tests.support import at, site, spa, suntrack, write_config
from tracker.astropy_sun import hour_angle_and_declination_deg
from tracker.sky import Site, Sun
from tracker.sky.solar_day import day_number_at, solar_day

YEARS_S = (at("2020-01-01T00:00Z"), at("2046-01-01T00:00Z"))


def wrapped(angle_deg):
    return (np.asarray(angle_deg) + 180) % 360 - 180


def test_position_agrees_with_astropy_at_random_sites():
    rng, worst_deg = random.Random(1), 0
    for _ in range(30):
        place = Site(rng.uniform(-90, 90), rng.uniform(-180, 180), rng.uniform(0, 4000))
        times_s = [rng.uniform(*YEARS_S) for _ in range(30)]
        hour_deg, declination_deg = hour_angle_and_declination_deg(place, times_s)
        ours = np.array([Sun(place).at(time_s) for time_s in times_s])
        worst_deg = max(
            worst_deg, np.hypot(wrapped(ours[:, 1] - hour_deg), ours[:, 0] - declination_deg).max()
        )
    print(f"worst {worst_deg:.5f}°")
    assert worst_deg < 0.0005


def test_equation_of_time_agrees_with_astropy():
    times_s = np.random.default_rng(1).uniform(*YEARS_S, 300)
    offline = iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None)
    with offline[0], offline[1], warnings.catch_warnings(action="ignore"):
        times = Time(times_s, format="unix")
        times.delta_ut1_utc = 0
        sidereal_deg = times.sidereal_time("apparent", "greenwich").deg
        hour_deg = sidereal_deg - get_sun(times).transform_to(TETE(obstime=times)).ra.deg
    expected_s = 240 * wrapped(hour_deg - (times_s % 86400 / 240 - 180))
    ours_s = np.array([60 * Sun(Site(0, 0)).at(time_s).equation_of_time_min for time_s in times_s])
    print(f"worst {np.abs(ours_s - expected_s).max():.3f} s")
    assert np.abs(ours_s - expected_s).max() < 0.5


def test_refraction_and_azimuth_agree_with_pvlib():
    times_s = at("2028-02-29T00:00Z") + np.arange(0, 86400, 600)
    expected = spa(times_s, -37.3, 145, 1200)
    ours = pd.DataFrame([Sun(Site(-37.3, 145, 1200)).at(time_s) for time_s in times_s])
    assert np.abs(ours.apparent_elevation_deg - expected.apparent_elevation.values).max() < 0.001
    assert np.abs(wrapped(ours.azimuth_deg - expected.azimuth.values)).max() < 0.001


def test_the_worked_example_of_the_solar_position_algorithm(shared):
    table = pd.read_csv(shared("spa_example.csv"), index_col="quantity").value
    sun, time_s = Sun(Site(39.742476, -105.1786, 1830.14)), at("2003-10-17T12:30:30-07:00")
    position, day = sun.at(time_s), solar_day(sun, day_number_at(sun, time_s))
    assert position.declination_deg == pytest.approx(float(table.topocentric_declination), abs=0.0003)
    assert position.hour_angle_deg == pytest.approx(float(table.topocentric_hour_angle), abs=0.0003)
    assert position.azimuth_deg == pytest.approx(float(table.topocentric_azimuth), abs=0.0003)
    assert position.equation_of_time_min == pytest.approx(float(table.equation_of_time), abs=0.5 / 60)
    assert day.noon_s == pytest.approx(at(f"2003-10-17T{table.transit}Z"), abs=2)
    assert day.sunrise_s == pytest.approx(at(f"2003-10-17T{table.sunrise}Z"), abs=3)
    # The table's sunset is that of the UT day, which at this site is the evening before.
    assert solar_day(sun, day.number - 1).sunset_s == pytest.approx(at(f"2003-10-17T{table.sunset}Z"), abs=3)


def test_the_almanacs(shared):
    for row in pd.read_csv(shared("almanac_sun.csv")).itertuples():
        time_s = pd.Timestamp(row.time_ut1).timestamp()
        # The two poles' parallaxes cancel, leaving the almanac's geocentric place, printed to 0.1′.
        north, south = (Sun(Site(latitude, 0)).at(time_s) for latitude in (90, -90))
        assert (north.declination_deg + south.declination_deg) / 2 == pytest.approx(
            row.declination_deg, abs=0.001
        )
        assert abs(wrapped(north.hour_angle_deg - row.gha_deg)) < 0.0045
        assert north.equation_of_time_min == pytest.approx(row.eot_min_from_gha, abs=1.1 / 60)


def test_the_check_works_offline_in_a_far_year():
    result = suntrack("sun", "--at", "2061-06-01T12:00", "--check", "--json")
    assert json.loads(result.stdout)["astropy_difference_deg"] < 0.0005
    assert json.loads(result.stdout)["time"] == "2061-06-01T19:00:00Z"
    assert not result.stderr


def test_polar_night_has_no_sunrise(tmp_path):
    config = write_config(tmp_path, site=site(69.66, 18.82))
    result = json.loads(suntrack("sun", "--config", config, "--at", "2026-12-21T12:00Z", "--json").stdout)
    assert (result["sunrise"], result["sunset"], result["solar_noon"][:16]) == (
        None,
        None,
        "2026-12-21T10:42",
    )


def test_a_bad_time_is_refused():
    assert "not a time" in suntrack("sun", "--at", "noonish", status=2).stderr
