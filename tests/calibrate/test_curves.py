"""A simulated week of broken cloud at DTU: calibrated on 9 to 12 July, and judged on 13 to 15 July."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from tests.support import SHARED_DATA, site, spa, suntrack, write_config

pytestmark = [pytest.mark.xdist_group("week"), pytest.mark.long]
DTU, SPLIT = (55.79064, 12.52505), pd.Timestamp("2018-07-13T00:00Z")
LM35 = {"chip": "lm35", "adc": {"chip": "ads1115", "input": 1}}
SENSORS = {
    "solarmeter": {"kind": "solarmeter", "mosfet": {"pin": 26}},
    "peltier": {"kind": "peltier", "adc": {"chip": "ads1115"}, "thermometer": LM35},
    "harvester": {
        "kind": "harvester",
        "meter": {"address": 0x41, "shunt_ohm": 1},
        "voc_v": 2.7,
        "imp_ma": 40,
    },
}


def with_fast_edges(minutes):
    """Six rows a minute, with the measured mean: the light steps from one neighbour's to the other's."""
    before, after = np.append(minutes[0], minutes[:-1]), np.append(minutes[1:], minutes[-1])
    between = (minutes - before) * (after - minutes) > 0
    late = np.where(between, (minutes - before) / np.where(between, after - before, 1), 0)
    share = np.clip(np.arange(1, 7) - 6 * (1 - late[:, None]), 0, 1)
    return np.where(
        between[:, None], before[:, None] + share * (after - before)[:, None], minutes[:, None]
    ).ravel()


def exported(config, *options):
    return pd.read_csv(
        io.StringIO(suntrack("export", "--config", config, *options).stdout),
        index_col="time",
        parse_dates=True,
    )


@pytest.fixture(scope="module")
def week(tmp_path_factory):
    if not (SHARED_DATA / "dtu_2018_07.csv").exists():
        pytest.skip("the measured file dtu_2018_07.csv is not in ../shared/data")
    here = tmp_path_factory.mktemp("week")
    minutes = pd.read_csv(SHARED_DATA / "dtu_2018_07.csv", index_col=0, parse_dates=True)[
        "2018-07-09":"2018-07-15"
    ]
    minutes = minutes[["GHI", "DNI", "air_temperature"]].interpolate().clip(lower=0)
    times = pd.date_range("2018-07-09", periods=6 * len(minutes), freq="10s", tz="UTC", name="time")
    weather = pd.DataFrame({name: with_fast_edges(minutes[name].values) for name in minutes}, times).round(2)
    weather.to_csv(here / "weather.csv")
    # The simulator joins the rows with straight lines, and this is their mean over each 10 s.
    truth = (weather.GHI.shift(1) + 6 * weather.GHI + weather.GHI.shift(-1)) / 8
    truth[:SPLIT].to_csv(here / "reference.csv")
    config = write_config(here, sample="peltier", site=site(*DTU), sensors=SENSORS)
    options = (
        "--weather",
        here / "weather.csv",
        "--start",
        "2018-07-09T00:00Z",
        "--days",
        7,
        "--out",
        here / "data",
    )
    suntrack("simulate", "--config", config, *options)
    options = (
        "--config",
        config,
        "--reference",
        here / "reference.csv",
        "--certificate",
        here / "c.html",
        "--json",
    )
    summaries = {
        name: json.loads(suntrack("calibrate", name, *options, "--apply").stdout) for name in SENSORS
    }
    raw = exported(config, "--raw", "--interval", "10s")
    raw.to_csv(here / "readings.csv")
    rows = exported(config, "--interval", "10s").join(raw).assign(truth=truth)
    rows["zenith"] = np.repeat(spa([t.timestamp() for t in minutes.index], *DTU).zenith.values, 6)
    return config, summaries, rows


def daytime(rows):
    return rows[(rows.zenith < 80) & (rows.truth > 50)]


def test_the_solarmeter_reaches_the_published_r2(week):
    _, summaries, rows = week
    rows, models = daytime(rows[SPLIT:]), summaries["solarmeter"]["models"]
    r2 = 1 - ((rows.solarmeter_w_per_m2 - rows.truth) ** 2).mean() / rows.truth.var()
    print(f"R² {r2:.4f} by {models[0]['name']};", *(f"{m['name']} {m['r2']:.4f}" for m in models))
    assert r2 >= 0.9865
    assert {m["name"] for m in models} == {"reciprocal", "power", "square"}
    assert [m["r2"] for m in models] == sorted((m["r2"] for m in models), reverse=True)


def test_the_harvesters_daily_totals_are_as_published(week):
    _, summaries, rows = week
    days = rows[SPLIT:][["harvester_w_per_m2", "truth"]].resample("D").sum()
    errors = 100 * (days.harvester_w_per_m2 / days.truth - 1)
    print(
        "daily errors, %:",
        errors.round(2).tolist(),
        [(m["name"], m["rmse_w_per_m2"]) for m in summaries["harvester"]["models"]],
    )
    assert len(errors) == 3 and errors.abs().max() <= 3.6


def test_the_best_peltier_model_halves_the_bilinear_error(week):
    _, summaries, rows = week
    rows = daytime(rows)
    volts, celsius, fitted = rows.peltier_mv, rows.peltier_temp_c, rows.index < SPLIT
    design = np.column_stack([np.ones(len(rows)), volts, celsius, volts * celsius])
    bilinear = design @ np.linalg.lstsq(design[fitted], rows.truth[fitted])[0]
    baseline, best = (
        np.sqrt(((v - rows.truth)[~fitted] ** 2).mean()) for v in (bilinear, rows.peltier_w_per_m2)
    )
    own = {m["name"]: m["rmse_w_per_m2"] for m in summaries["peltier"]["models"]}
    print(
        f"RMSE {best:.1f} against {baseline:.1f} W/m²: {best / baseline:.2f};",
        own,
        summaries["peltier"]["coefficients"],
    )
    assert best <= 0.52 * baseline
    assert summaries["peltier"]["step_s"] == 10 and own["network"] < own["bilinear"]


def test_calibrated_nights_are_dark(week):
    nights = week[2][week[2].zenith > 96]
    assert all(abs(nights[f"{name}_w_per_m2"].mean()) < 1 for name in SENSORS)


def test_a_calibration_that_looks_ahead_does_not_depend_on_the_period_asked_for(week):
    whole, part = (
        exported(week[0], "--from", f"2018-07-14T{first}Z", "--to", f"2018-07-14T{last}Z").peltier_w_per_m2
        for first, last in (("06:00", "13:00"), ("11:33", "11:34"))
    )
    assert len(part) == 60 and part.notna().all() and part.equals(whole[part.index])


def test_a_readings_file_gives_the_stores_calibration(week):
    config, here = week[0], week[0].parent
    files = (
        "--reference",
        here / "reference.csv",
        "--readings",
        here / "readings.csv",
        "--corrected",
        here / "out.csv",
    )
    suntrack("calibrate", "solarmeter", "--config", config, "--certificate", here / "c.html", *files)
    corrected = pd.read_csv(here / "out.csv", index_col="time", parse_dates=True).solarmeter_w_per_m2
    assert (corrected - week[2].solarmeter_w_per_m2).abs().mean() < 0.5
    assert "Voc · Isc" in (here / "c.html").read_text()
