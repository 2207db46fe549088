import sqlite3

import numpy as np
import pandas as pd
import pytest
from msgspec.structs import replace

from tests.support import Run, fault
from tracker.config.settings import SiteSettings
from tracker.errors import StationError
from tracker.station import recorder

NOON = "2027-03-21T19:30"


def count_error_deg(run):
    return run.status()["hour_axis_deg"] - run.world.shafts[0].angle_deg


@pytest.mark.parametrize(
    ("cut", "home_deg"), [("22:10:07", 39), ("22:00:33", 0)], ids=["tracking", "slewing"]
)
def test_a_power_cut_costs_little_position_and_few_samples(tmp_path, cut, home_deg):
    faults = [fault(f"2027-03-21T{cut}Z", "power-cut", 7200)]
    run = Run(tmp_path, "2027-03-21T22:00Z", faults, fast=False, hour={"home_deg": home_deg})
    run.until("2027-03-22T00:40Z")
    assert run.status()["state"] == "tracking" and 0 < abs(count_error_deg(run)) < 0.1
    kept = run.export()[:"2027-03-21 23:00"].index
    assert pd.Timedelta(0) < pd.Timestamp(f"2027-03-21T{cut}Z") - kept[-1] <= pd.Timedelta("10s")
    assert "off" in set(run.trace().state)


@pytest.mark.parametrize(
    "damage", [None, b"", bytes(192), b"\xff" * 192], ids=["missing", "empty", "zeros", "ones"]
)
def test_a_lost_position_is_untrusted_not_zero(tmp_path, damage):
    run = Run(tmp_path, "2027-03-21T22:00Z", [fault("2027-03-21T23:00Z", "crash", 120)]).until(
        "2027-03-21T23:01Z"
    )
    path, stood_deg = run.data_dir / "position.bin", run.world.shafts[0].angle_deg
    path.unlink() if damage is None else path.write_bytes(damage)
    status = run.run_for(600).status()
    assert (status["state"], status["hour_axis_deg"], run.world.shafts[0].angle_deg) == (
        "fault",
        None,
        stood_deg,
    )
    assert "set-home" in status["alerts"][0]["message"] and run.export().ghi.iloc[-1] > 100
    for command in ("park", "jog", "resume"):
        with pytest.raises(StationError, match="unknown"):
            run.obey(command)
    assert run.obey("set-home").obey("resume").status()["state"] == "slewing" and not run.alert_keys()


def test_parked_is_said_only_at_home(tmp_path):
    run = Run(tmp_path, "2027-03-21T22:00Z", [fault("2027-03-21T23:05Z", "crash", 5)]).until(
        "2027-03-21T23:00Z"
    )
    trace = run.obey("park").run_for(7200).trace()
    assert (
        trace.state.iloc[-1] == "parked" and trace[trace.state == "parked"].hour_axis_deg.abs().max() < 1e-6
    )


def test_a_home_switch_restores_and_logs_the_lost_steps(tmp_path):
    switches = {
        "hour": {"home_switch": {"pin": 5}},
        "declination": {"home_switch": {"pin": 6, "active": "high"}},
    }
    run = Run(tmp_path, "2027-03-20T07:30Z", [fault("2027-03-21T21:00Z", "hour-jam", 480)], **switches)
    assert count_error_deg(run.until("2027-03-21T23:00Z")) == pytest.approx(2, abs=0.01)
    assert run.until("2027-03-22T18:00Z").truths[-1].pointing_error_deg < 0.005
    lost = [int(text.split()[5]) for _, text in run.events("note") if "hour axis was re-homed" in text]
    assert lost == pytest.approx([0, -2 * 2133.3], abs=5)  # on each night
    assert not run.events("alert")


def test_a_home_switch_that_never_closes_is_an_alert(tmp_path):
    run = Run(
        tmp_path,
        "2027-03-21T22:00Z",
        [fault("2027-03-22T01:00Z", "hour-jam", 9000)],
        hour={"home_switch": {"pin": 5}},
    )
    assert run.until("2027-03-22T03:20Z").alert_keys() == {"home-hour"}


def test_a_limit_switch_stops_an_axis_whose_count_is_wrong(tmp_path):
    hour = {"max_switch": {"pin": 5}, "limits_deg": [-20, 4]}
    run = Run(tmp_path, f"{NOON}Z", mount={"hour_offset_deg": 3}, fast=False, hour=hour).run_for(900)
    assert run.world.shafts[0].highest_deg == pytest.approx(5, abs=0.001) and run.alert_keys() == {
        "limit-hour"
    }
    assert not run.obey("jog", hour_deg=-1).run_for(90).alert_keys()


def test_a_limit_switch_that_closes_far_from_its_limit_stops_both_axes(tmp_path):
    run = Run(tmp_path, "2026-12-21T22:00Z", declination={"max_switch": {"pin": 6}}).until(
        "2026-12-21T23:00Z"
    )
    run.simulation.machine.factory.pin(6).source = lambda: False
    stood_deg = run.world.shafts[0].angle_deg
    assert run.until("2026-12-22T04:00Z").world.shafts[0].angle_deg == pytest.approx(stood_deg, abs=0.15)
    assert run.status()["state"] == "fault" and "switches" in run.alert_keys()


def test_a_changed_home_leaves_the_angle_as_it_was(tmp_path):
    angle_deg = Run(tmp_path, f"{NOON}Z").run_for(3600).obey("stop").status()["hour_axis_deg"]
    status = Run(tmp_path, "2027-03-21T21:00Z", hour={"home_deg": -90}).status()
    assert status["hour_axis_deg"] == pytest.approx(angle_deg, abs=0.001)


def test_started_on_a_read_only_disk_it_waits_and_then_goes_on(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(30, "Read-only file system")

    run = Run(tmp_path, "2027-03-21T19:00Z", [fault(f"{NOON}Z", "crash", 60)]).until("2027-03-21T19:20Z")
    monkeypatch.setattr(run.simulation.machine, "position_file_type", refuse)
    assert "Read-only" in run.until("2027-03-21T19:40Z").status()["alerts"][0]["message"]
    monkeypatch.undo()
    assert run.run_for(600).truths[-1].pointing_error_deg < 0.005 and not run.alert_keys()


def test_a_dead_chip_costs_only_its_channels_and_comes_back(tmp_path):
    faults = [
        fault("2027-03-21T19:32Z", "sensor-unplugged", 60, channel="poa"),
        fault("2027-03-21T19:34Z", "i2c-down", 60),
    ]
    run = Run(tmp_path, f"{NOON}Z", faults, fast=False).run_for(420)
    minutes = run.export(60)
    assert minutes.poa_global_count.tolist()[1:6] == pytest.approx([60, 0, 60, 0, 60], abs=5)
    assert minutes.ghi_count.tolist()[1:6] == pytest.approx([60, 60, 60, 0, 60], abs=5)
    assert minutes.poa_global.isna().tolist()[1:6] == [False, True, False, True, False]
    assert len(run.events("alert")) == len(run.events("cleared")) == 2 + 6 and not run.alert_keys()
    assert all(
        run.simulation.machine.open_bus(1).read_i2c_block_data(a, 1, 1) == [0x60] for a in (0x35, 0x36, 0x37)
    )


def test_a_full_disk_warns_keeps_tracking_and_loses_nothing(tmp_path):
    run = Run(tmp_path, "2027-03-21T19:20Z", [fault(f"{NOON}Z", "disk-full", 3600)], fast=False).until(
        "2027-03-21T20:00Z"
    )
    assert run.alert_keys() == {"disk", "store"} and run.truths[-1].pointing_error_deg < 0.005
    assert len(run.until("2027-03-21T20:40Z").export()) == 80 * 60
    assert len(run.events("alert")) == len(run.events("cleared")) == 2


def test_on_a_read_only_disk_the_buffer_is_bounded(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "BUFFERED_SAMPLES", 30)
    run = Run(tmp_path, f"{NOON}Z").until("2027-03-21T19:40Z")
    writer = run.simulation.station.recorder
    writer.close()
    connect, writer._connect = writer._connect, lambda path: sqlite3.connect(f"file:{path}?mode=ro", uri=True)
    assert run.run_for(3600).alert_keys() == {"store"} and run.status()["state"] == "tracking"
    writer._connect = connect
    assert len(run.export()) == 10 + 30 and not run.alert_keys()


def test_a_corrupt_store_is_set_aside(tmp_path):
    run = Run(tmp_path, f"{NOON}Z", [fault("2027-03-21T19:40Z", "crash", 120)]).until("2027-03-21T19:41Z")
    (run.data_dir / "samples.db").write_bytes(b"not a database" * 500)
    assert len(run.until("2027-03-21T19:52Z").export()) == 10 and run.alert_keys() == {"corrupt"}
    assert (run.data_dir / "samples.corrupt-1.db").read_bytes() == b"not a database" * 500


def test_samples_are_pruned_only_by_the_setting(tmp_path):
    kept = Run(tmp_path, f"{NOON}Z", storage={"keep_days": 1}).run_for(3 * 86400).export()
    assert 1440 <= len(kept) <= 1440 + 61


def test_a_wrong_sign_of_longitude_raises_an_alert(tmp_path):
    run = Run(tmp_path, "2027-03-21T14:00Z", [fault("2027-03-21T14:00Z", "crash", 60)])
    run.simulation.config = replace(run.config, site=SiteSettings(32.2, 110.96))
    assert run.run_for(4 * 3600).alert_keys() == {"bright-night"}


class TestClock:
    def test_a_boot_six_hours_behind_is_re_timed(self, tmp_path):
        run = Run(tmp_path, f"{NOON}Z", [fault(f"{NOON}Z", "clock-step", 29, by_s=-6 * 3600)], fast=False)
        assert run.run_for(15).status()["clock"]["trust"] == "unverified"
        samples = run.until("2027-03-21T19:33Z").export()
        assert samples.index.equals(pd.date_range(f"{NOON}Z", periods=180, freq="s"))
        assert not samples["flags"].str.contains("clock").any() and run.status()["state"] == "tracking"
        assert run.world.shafts[0].top_steps_per_s < 100.01

    @pytest.mark.parametrize("by_s", [-1805657000, -3600], ids=["1970", "before the last sample"])
    def test_on_an_impossible_clock_it_measures_but_does_not_follow(self, tmp_path, by_s):
        faults = [fault(f"{NOON}Z", "crash", 60), fault(f"{NOON}Z", "clock-step", 1800, by_s=by_s)]
        run = Run(tmp_path, "2027-03-21T18:00Z", faults).until("2027-03-21T19:29Z")
        before = run.export()
        status = run.until("2027-03-21T19:50Z").status()
        assert (status["state"], status["clock"]["trust"], run.alert_keys()) == (
            "fault",
            "impossible",
            {"clock"},
        )
        assert (
            np.ptp(run.trace().hour_axis_deg["2027-03-21 19:30":]) == 0
            and len(run.export(undated=True)) == 19
        )
        after = run.until("2027-03-21T20:30Z").export()
        pd.testing.assert_frame_equal(after[: len(before)], before)
        assert len(after) == 149 and run.export(undated=True).empty and run.status()["state"] == "tracking"

    @pytest.mark.parametrize("by_s", [-3600, 86400 * 365])
    def test_an_unconfirmed_jump_is_ridden_out(self, tmp_path, by_s):
        run = Run(tmp_path, "2027-03-21T19:00Z", [fault(f"{NOON}Z", "clock-step", 1800, by_s=by_s)])
        assert "jumped" in run.until("2027-03-21T19:45Z").status()["clock"]["reason"]
        samples = run.until("2027-03-21T20:30Z").export()
        assert len(samples) == 90 and (samples["flags"] == "clock").sum() == 30
        assert run.trace().pointing_error_deg[10:].max() < 0.005 and len(run.events("alert")) == 1

    def test_never_synchronised_it_tracks_and_flags(self, tmp_path):
        run = Run(tmp_path, f"{NOON}Z", [fault(f"{NOON}Z", "clock-unsynchronised")]).run_for(7200)
        assert run.status()["state"] == "tracking" and run.alert_keys() == {"clock"}
        assert run.export()["flags"].str.contains("clock").all()

    @pytest.mark.parametrize("by_s", [300, 1800])
    def test_re_timing_overwrites_nothing(self, tmp_path, by_s):
        faults = [fault(f"{NOON}Z", "crash", 60), fault(f"{NOON}Z", "clock-step", 660, by_s=by_s)]
        samples = Run(tmp_path, "2027-03-21T19:00Z", faults).until("2027-03-21T20:30Z").export()
        assert len(samples) == 89 and samples.index[-1] == pd.Timestamp("2027-03-21T20:29Z")
