import json
import random
import time
from datetime import UTC

import numpy as np
import pandas as pd
import pytest

from tests.any_hardware import THERMOPILE
from tests.rough_mounts import judge_mount, rough_mount
from tests.support import Run, at, fault, ideal_axes_deg, site, suntrack, wait_until, write_config
from tracker.files.measurements import Measurements, read_measurements

AUTO = {"alignment": {"auto": True}}
DTU = {**site(55.79064, 12.52505), "elevation_m": 50}
START, THIRD_MORNING = "2027-03-19T07:30Z", "2027-03-21T17:00Z"


def model_of(run):
    return run.simulation.station.mount.state.alignment.model


def count_errors_deg(run):
    return np.subtract(run.simulation.station.motion.angles, [shaft.angle_deg for shaft in run.world.shafts])


@pytest.mark.parametrize("seed", [0, 5])
@pytest.mark.long_after_first
def test_a_rough_mount_finds_and_holds_the_sun(tmp_path, seed):
    result = judge_mount(tmp_path, seed, days=7, draw=rough_mount, from_day=3)
    assert result["p95_deg"] <= 0.02 and result["scanning_share"] <= 0.025
    assert result["polar_miss_deg"] <= 0.03 and result["alerts"] == 0


@pytest.mark.parametrize("seed", [100, 101])
@pytest.mark.long_after_first
def test_a_mount_with_real_gears_is_held_knows_how_well_and_leaves_no_holes(tmp_path, seed):
    result = judge_mount(tmp_path, seed, days=11)
    assert result["p95_deg"] <= 0.03 and result["scanning_share"] <= 0.025 and result["alerts"] == 0
    assert 1 / 1.5 < result["reported_over_true"] < 1.5
    assert result["no_beam_share"] <= 0.002 and abs(result["sum_error"]) < 0.005


@pytest.mark.parametrize("times", [1, 2.5])
@pytest.mark.long_after_first
def test_wheels_and_flexure_are_learnt_and_shown(tmp_path, times):
    def wave(harmonic, amplitude_deg):
        return {"harmonic": harmonic, "amplitude_deg": amplitude_deg * times, "phase_deg": 40}

    mount = {"hour_wheel_error": [wave(1, 0.08), wave(2, 0.03)], "declination_wheel_error": [wave(1, 0.08)]}
    run = Run(tmp_path, START, mount=mount | {"flexure_deg": 0.06 * times}, **AUTO).run_for(8 * 86400)
    last = run.trace().iloc[-1440:].query("state == 'tracking' and sun_elevation_deg > 10")
    assert last.pointing_error_deg.quantile(0.95) < 0.02 and not run.events("alert")
    shown = json.loads(suntrack("align", "--show", "--json", "--config", tmp_path / "config.yaml").stdout)
    assert shown["hour_wheel_error"] and shown["pointing_error_deg"] == run.status()["pointing_error_deg"]


def test_a_mount_that_cannot_be_held_says_so(tmp_path):
    waves = [{"harmonic": harmonic, "amplitude_deg": 0.08} for harmonic in (17, 29)]
    run = Run(tmp_path, START, mount={"hour_wheel_error": waves}, **AUTO).run_for(9 * 86400)
    assert "pointing" in run.alert_keys() and 0.1 < run.status()["pointing_error_deg"] < 0.3


def test_no_step_waits_for_a_fit(tmp_path):
    run = Run(tmp_path, "2027-03-21T18:00Z", fast=False, **AUTO)
    run.simulation.machine.in_the_background = (waiting := []).append
    while not waiting:
        run.run_for(60)
    run.run_for(400)
    assert len(waiting) == 1 and run.truths[-1].pointing_error_deg < 0.01
    while waiting:  # the scan's fit, and then the model's
        waiting.pop()()
        run.run_for(5)
    assert (
        run.run_for(30).status()["state"] == "tracking"
        and len(run.simulation.station.mount.state.alignment.scans) == 1
    )


@pytest.mark.long
def test_a_measured_month_of_every_kind_of_sky(tmp_path, shared):
    weather = read_measurements(shared("dtu_2018_07.csv"), UTC)
    run = Run(tmp_path, "2018-07-01T00:00Z", weather=weather, site=DTU, **rough_mount(random.Random(1)))
    trace = run.until("2018-07-31T23:00Z").trace()["2018-07-03":]
    trace = trace[trace.sun_elevation_deg > 10]
    errors_deg = trace.pointing_error_deg[trace.state != "scanning"]
    print(f"p95 {errors_deg.quantile(0.95):.4f}°, max {errors_deg.max():.4f}°")
    assert errors_deg.max() < 0.05
    assert not run.events("alert") and not run.events("note")


@pytest.mark.parametrize(
    ("kind", "start", "for_s"),
    [
        ("hour-jam", THIRD_MORNING, 1440),
        ("hour-jam", THIRD_MORNING, 3600),
        ("hour-jam", "2027-03-21T02:00Z", 128),
    ],
    ids=["6°", "an hour, into the search", "6° in the rewind"],
)
@pytest.mark.long_after_first
def test_a_jam_is_reported_and_corrects_the_position_not_the_model(tmp_path, kind, start, for_s):
    run = Run(tmp_path, START, [fault(start, kind, for_s)], **rough_mount(random.Random(2))).until(start)
    model, errors_deg = model_of(run), count_errors_deg(run)
    noticeable_s = max(at(start), at("2027-03-21T14:20Z"))  # the sun is above 10°
    trace = run.run_for(noticeable_s + 7200 - at(start)).trace()
    off = trace[(trace.pointing_error_deg > 0.03) & (trace.state != "scanning")]
    back = trace[(trace.time_s > off.time_s.max()) & (trace.state == "tracking")]
    print(f"back after {(back.time_s.min() - noticeable_s) / 60:.0f} min")
    assert trace[trace.state == "tracking"].pointing_error_deg.iloc[-10:].max() < 0.03
    assert run.run_for(7200).events("alert")[-1][1].startswith("The hour axis had slipped")
    assert len(run.events("alert")) <= 1 + (for_s > 3000)
    assert count_errors_deg(run) == pytest.approx(errors_deg, abs=0.03)
    assert model_of(run)[2:4] == pytest.approx(model[2:4], abs=0.02)
    samples = run.export()[pd.Timestamp(noticeable_s, unit="s", tz=UTC) :]
    assert (samples[samples.dni < 20]["flags"] != "").all()


def test_a_cloud_raises_no_alert_and_no_flag(tmp_path):
    times_s = at(THIRD_MORNING) + np.arange(0, 7200, 60.0)
    cloud = Measurements(times_s, {"dni": np.zeros(120), "ghi": np.full(120, 330.0)}, [])
    run = Run(tmp_path, START, weather=cloud, **AUTO).until("2027-03-21T21:00Z")
    assert not run.events("alert") and set(run.export()["2027-03-21 17:00":"2027-03-21 19:00"]["flags"]) == {
        ""
    }


@pytest.mark.parametrize("after_s", range(20, 300, 40))
def test_a_thin_cloud_during_a_scan_does_not_bend_the_model(tmp_path, after_s):
    times_s = at(THIRD_MORNING) + np.arange(-1800, 1800, 30.0)
    dni = 900 - 250 * (np.abs(times_s - at(THIRD_MORNING) - after_s) <= 15)
    run = Run(tmp_path, "2027-03-21T16:40Z", weather=Measurements(times_s, {"dni": dni}, [])).until(
        THIRD_MORNING
    )
    assert run.obey("align-auto").run_for(1200).truths[-1].pointing_error_deg < 0.01
    assert run.status()["aligning"]["outcome"]


@pytest.mark.long
def test_a_blocked_tube_is_searched_for_with_a_back_off_inside_the_limits(tmp_path):
    blocked = fault(THIRD_MORNING, "aperture-blocked", 3 * 86400)
    run = Run(tmp_path, START, [blocked], hour={"limits_deg": [-80, 80]}, **AUTO).until("2027-03-24T16:00Z")
    assert run.alert_keys() == {"off-sun"} and np.abs(count_errors_deg(run)).max() < 0.001
    assert -80.001 < run.world.shafts[0].lowest_deg < run.world.shafts[0].highest_deg < 80.001
    searching = (run.trace().state == "scanning").resample("D").sum()
    assert searching["2027-03-23"] < searching["2027-03-21"] / 2
    assert not run.until("2027-03-25T20:00Z").alert_keys() and len(run.events("alert")) == 1


def test_with_no_cells_it_tries_at_intervals(tmp_path):
    sensors = {"beam": {"adc": {"chip": "mcp3424"}}}
    run = Run(
        tmp_path, START, mount={"hour_offset_deg": -7, "declination_offset_deg": 7}, sensors=sensors, **AUTO
    )
    assert run.until("2027-03-20T15:00Z").truths[-1].pointing_error_deg < 0.02


def test_a_wrong_clock_is_not_taken_for_a_slip(tmp_path):
    faults = [
        fault("2027-03-21T08:00Z", "crash", 3600),
        fault("2027-03-21T08:00Z", "clock-step", 86400, by_s=-1200),
    ]
    run = Run(tmp_path, START, faults, **AUTO)
    for moment in ("2027-03-21T20:00Z", "2027-03-22T20:00Z"):
        trace = run.until(moment).trace()
        assert trace[trace.state == "tracking"].pointing_error_deg.iloc[-1] < 0.03
        assert np.abs(count_errors_deg(run)).max() < 0.03


def test_the_model_survives_a_restart_and_is_shown_with_advice(tmp_path):
    (tmp_path / "s.yaml").write_text(
        "mount: {polar_azimuth_error_deg: -2.1, polar_altitude_error_deg: 0.8}\n"
        "faults: [{at: 2027-03-20T15:00Z, kind: power-cut, for_s: 60}]"
    )
    config = write_config(tmp_path, **AUTO)
    options = ("--scenario", tmp_path / "s.yaml", "--start", "2027-03-19", "--days", 2, "--fast")
    suntrack("simulate", "--config", config, *options, "--out", tmp_path / "data")
    shown = json.loads(suntrack("align", "--config", config, "--show", "--json").stdout)
    assert shown["polar_azimuth_error_deg"] == pytest.approx(-2.1, abs=0.03)
    assert (
        "2.1° toward the east and lower the axis 0.8°"
        in suntrack("align", "--config", config, "--show").stdout
    )
    assert "Scans" in (tmp_path / "data/report.html").read_text()


def test_align_auto_through_a_dry_run(tmp_path, start):
    config = write_config(tmp_path)
    start(config, "--dry-run", "--start", "2027-06-21T12:00", "--speed", "200")
    assert "Aligned" in suntrack("align", "--auto", "--dry-run", "--config", config).stdout
    assert (
        len(
            json.loads(suntrack("align", "--show", "--json", "--dry-run", "--config", config).stdout)[
                "points"
            ]
        )
        == 1
    )
    suntrack("align", "--clear", "--dry-run", "--config", config)
    assert not json.loads(suntrack("align", "--show", "--json", "--dry-run", "--config", config).stdout)[
        "points"
    ]


@pytest.mark.long
def test_the_real_service_aligns_a_lagging_pyrheliometer_in_real_time(tmp_path, start):
    """The fake Pi turns a true mount by the pins, and lights the ADC by where that points."""
    fast = {"max_speed_steps_per_s": 100, "steps_per_degree": 400, "backlash_deg": 0}
    (hour_deg,), (declination_deg,) = ideal_axes_deg(at(THIRD_MORNING), 32.22969, -110.95534, 786)
    homes = (fast | {"home_deg": float(deg)} for deg in (hour_deg, declination_deg))
    config = write_config(tmp_path, *homes, sensors={"beam": THERMOPILE}, **AUTO)
    truth = {"mount": {"hour_offset_deg": 0.5, "declination_offset_deg": -0.4}}
    truth["beam_sensor"] = {"time_constant_s": 3}
    service = start(config, pi={"clock_error_s": at(THIRD_MORNING) - time.time(), "truth": truth})
    service.ask("align-auto")
    wait_until(lambda: service.notifications() and service.ask()["aligning"]["outcome"] or time.sleep(1), 400)
    assert service.ask()["aligning"]["outcome"] == "aligned"
    service.terminate()
    shown = json.loads(suntrack("align", "--show", "--json", "--config", config).stdout)
    assert (shown["hour_offset_deg"], shown["declination_offset_deg"]) == pytest.approx((0.5, -0.4), abs=0.05)
    assert shown["time_constant_s"] == pytest.approx(3, abs=0.5)
