import io
import json
import re

import numpy as np
import pandas as pd
import pytest

from tests.support import Run, ideal_axes_deg, on_fake_pi, site, suntrack, write_config


def test_a_measured_tucson_day_through_pins_and_registers(tmp_path, shared):
    weather = shared("midc_raw_20181018.txt")
    summary = json.loads(suntrack("simulate", "--weather", weather, "--out", tmp_path, "--json").stdout)
    assert summary["pointing_error_deg"]["max"] < 0.01
    assert (summary["samples"], summary["alerts"]) == (86400, [])
    minutes = pd.read_csv(
        io.StringIO(suntrack("export", "--data-dir", tmp_path, "--interval", "1min").stdout)
    )
    totals = minutes[["dni", "ghi"]].interpolate().clip(lower=0).sum() / 60e3
    assert totals.tolist() == pytest.approx([9.302, 5.523], rel=0.015)
    assert summary["insolation_kwh_per_m2"]["dni"] == pytest.approx(9.302, rel=0.015)

    trace = pd.read_csv(tmp_path / "trace.csv", parse_dates=["time"])
    assert trace.state.iloc[-1] == "waiting" and trace.hour_axis_deg.iloc[-1] < -80
    high = trace[(trace.sun_elevation_deg > 10) & (trace.state != "scanning")]
    hour_deg, declination_deg = ideal_axes_deg([t.timestamp() for t in high.time], 32.22969, -110.95534, 786)
    assert np.hypot(high.hour_axis_deg - hour_deg, high.declination_axis_deg - declination_deg).max() < 0.01
    page = (tmp_path / "report.html").read_text()
    assert page.count("<svg") >= 3 and not re.search(r"https?:", page)


@pytest.mark.parametrize(
    "axis",
    [
        {"step_mode": "half", "reversed": True, "acceleration_steps_per_s2": 200, "backlash_deg": 0.1},
        {"driver": "step-dir", "pins": [5, 6, 13], "release_at_rest": True},
        {"driver": "step-dir", "pins": [5, 6], "steps_per_degree": 400, "reversed": True},
    ],
)
def test_other_wiring_tracks_through_the_pins(tmp_path, axis):
    run = Run(tmp_path, "2027-03-21T02:00Z", fast=False, hour=axis, site=site(-34, 151)).run_for(900)
    assert run.trace().pointing_error_deg.iloc[-10:].max() < 0.005


def test_the_scenario_tips_and_turns_the_mount_as_documented(tmp_path):
    # At noon the tube faces south. Raising the north end lowers it; turning clockwise swings it west.
    for term, axis, sign in (("polar_altitude_error_deg", 1, -1), ("polar_azimuth_error_deg", 0, 1)):
        run = Run(tmp_path / term, "2027-03-21T19:00Z", mount={term: 2}).until("2027-03-21T19:31Z")
        east, _, up = run.world.mount.tube_and_pole(20)[0]
        off_deg = (-np.degrees(east), np.degrees(np.arcsin(up)) - run.world.sun_elevation_deg)
        assert sign * off_deg[axis] > 1


def test_one_manual_alignment_removes_the_offsets(tmp_path):
    run = Run(
        tmp_path, "2027-03-21T19:00Z", mount={"hour_offset_deg": 3, "declination_offset_deg": -2}
    ).run_for(600)
    run.obey("jog", hour_deg=-3 + 0.5, declination_deg=2).run_for(120).obey("align").run_for(4 * 3600)
    assert run.truths[-1].pointing_error_deg < 0.01


def test_users_text_stays_text_in_the_report(tmp_path):
    config = write_config(tmp_path, station='roof 2, "east"=<b>ü')
    suntrack("simulate", "--config", config, "--fast", "--out", tmp_path / "out")
    suntrack("report", "--data-dir", tmp_path / "out", "--out", tmp_path / "r.html")
    assert "roof 2, &#34;east&#34;=&lt;b&gt;ü" in (tmp_path / "r.html").read_text()


def test_a_real_mount_never_takes_a_simulations_position(tmp_path):
    config = write_config(tmp_path)
    suntrack("simulate", "--config", config, "--fast", "--out", tmp_path / "data")
    assert "position is unknown" in on_fake_pi(config, "park", status=1).stderr


def test_a_simulation_never_replaces_real_data(tmp_path):
    (tmp_path / "samples.db").write_text("years of it")
    assert "real station" in suntrack("simulate", "--out", tmp_path, status=2).stderr
    assert (tmp_path / "samples.db").read_text() == "years of it"


def test_a_fault_outside_the_simulated_time_is_pointed_out(tmp_path):
    faults = [
        {"at": "2027-03-20T12:00:00Z", "kind": "crash"},
        {"at": "2027-03-20T12:00:00Z", "kind": "hour-jam"},  # it lasts
        {"at": "2027-03-21T19:05:00Z", "kind": "i2c-down", "for_s": 5},
        {"at": "2027-03-22T12:00:00Z", "kind": "disk-full"},
    ]
    (tmp_path / "faults.yaml").write_text(json.dumps({"faults": faults}))
    period = ("--start", "2027-03-21T19:00Z", "--days", 0.01)
    result = suntrack("simulate", "--fast", "--json", *period, "--scenario", tmp_path / "faults.yaml")
    assert [note.split()[1] for note in json.loads(result.stdout)["notes"]] == ["crash", "disk-full"]
