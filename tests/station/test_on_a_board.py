"""The whole station on a Sky-Watcher: the real service on a pty and on UDP, and the simulator."""

import json
import time

import numpy as np
import pytest
import yaml

from tests.drive.served_board import served
from tests.mishaps import DTU, measured_july
from tests.mount.german import german, judge_flips
from tests.support import (
    Run,
    at,
    fault,
    ideal_axes_deg,
    noon_longitude,
    on_fake_pi,
    site,
    wait_until,
    write_config,
)
from tracker.drive.sky_watcher.ports import open_port


def near_the_sun(tmp_path, port):
    """With its home 2° from the sun, so that it is soon there."""
    place = site(10, noon_longitude())
    homes_deg = [float(deg[0]) - 2 for deg in ideal_axes_deg(time.time(), *place.values())]
    axes = [{"driver": "sky-watcher", "home_deg": deg, "limits_deg": [-30, 30]} for deg in homes_deg]
    mount = {"port": port, "hour_axis": axes[0], "declination_axis": axes[1]}
    return write_config(tmp_path, mount=mount, site=place), place, np.array(homes_deg)


@pytest.mark.parametrize("kind", ["pty", "udp"])
@pytest.mark.long_after_first
def test_it_tracks_on_a_link_that_loses_replies_and_stops_when_it_is_killed(tmp_path, start, kind):
    with served(kind, lost_replies=0.05, echoes=kind == "pty") as line:
        config, place, homes_deg = near_the_sun(tmp_path, line.port)
        service = start(config)
        wait_until(lambda: service.ask()["state"] == "tracking", 90)
        time.sleep(15)
        assert "Star Adventurer GTi, firmware 3.48" in service.ask()["board"]
        service.kill()
        trace = np.array(line.trace)
        time.sleep(2)
        assert np.abs(line.trace[-1][1:] - trace[-1, 1:]).max() < 0.05 and not line.board.endless_starts
        last = trace[trace[:, 0] > trace[-1, 0] - 12][::20]
        errors_deg = last[:, 1:] + homes_deg - np.transpose(ideal_axes_deg(last[:, 0], *place.values()))
        assert np.hypot(*errors_deg.T).max() < 0.02

        service = start(config)
        service.ask("jog", hour_deg=25)
        wait_until(lambda: line.trace[-1][1] > 6, 60)
        service.kill()
        line.board.advance()
        wait_until(lambda: not line.board.motors[0].left)
        service = start(config)
        wait_until(lambda: abs(service.ask()["hour_axis_deg"] - homes_deg[0] - line.trace[-1][1]) < 0.01)
        wait_until(lambda: not service.ask()["alerts"])


def test_doctor_names_the_board_and_says_why_a_port_cannot_be_used(tmp_path):
    def finding(port, status):
        settings = yaml.safe_load(write_config(tmp_path, sample="sky-watcher").read_text())
        config = write_config(tmp_path, mount=settings["mount"] | {"port": port})
        findings = json.loads(on_fake_pi(config, "doctor", "--json", status=status).stdout)
        return next(one["message"] for one in findings if one["topic"] == "mount")

    with served() as line:
        assert "Star Adventurer GTi, firmware 3.48" in finding(line.port, 0) and line.board.letters <= set(
            "eabg"
        )
        with open_port(line.port, 9600):
            assert "another program" in finding(line.port, 1)
        line.is_cut = True
        assert "does not answer" in finding(line.port, 1)
    assert "no such port" in finding(str(tmp_path / "ttyUSB9"), 1)


@pytest.mark.parametrize("kind", ["mount-unplugged", "mount-power-cut"])
def test_a_silent_board_is_an_alert_and_a_flagged_beam_until_it_is_back(tmp_path, kind):
    faults = [fault("2027-06-21T09:06Z", kind, 120), fault("2027-06-21T09:00Z", "link-noisy", share=0.03)]
    run = Run(tmp_path, "2027-06-21T09:00Z", faults, fast=False, **german(40, 0, "sky-watcher"))
    assert run.until("2027-06-21T09:05:50Z").status()["state"] == "tracking"
    assert "does not answer" in run.until("2027-06-21T09:07Z").status()["verdict"]["why"]
    flags = run.until("2027-06-21T09:09Z").export()["flags"]
    assert flags["2027-06-21T09:06:10Z":"2027-06-21T09:07:59Z"].str.contains("off_sun").all()
    assert not run.alert_keys() and run.world.pointing_error_deg() < 0.02 and not flags.iloc[-1]


def test_a_rough_mount_aligns_itself_with_gotos_that_take_time(tmp_path):
    rough = {"polar_azimuth_error_deg": 1.0, "declination_offset_deg": -0.8}
    options = german(40, 0, "sky-watcher", mount=rough, alignment={"auto": True})
    run = Run(tmp_path, "2027-06-21T09:00Z", fast=False, **options).run_for(900)
    assert run.status()["on_sun"] and run.world.pointing_error_deg() < 0.08


@pytest.mark.long
def test_two_weeks_of_measured_weather_go_as_well_as_on_pins(tmp_path, shared):
    shared("dtu_2018_07.csv")
    weather = {
        "weather": measured_july(),
        "start_s": at("2018-07-02T00:00Z"),
        "place": (DTU["latitude"], DTU["longitude"]),
    }
    board, pins = (judge_flips(tmp_path / name, 2, name, **weather) for name in ("sky-watcher", "german"))
    print(board, pins)
    assert board["kept"] > pins["kept"] - 0.005 and (board["alerts"], board["past_deg"]) == ("", 0)
    assert max(board["morning_deg"], board["afternoon_deg"]) < 0.04


def test_a_limit_switch_stops_a_goto(tmp_path):
    options = german(40, 0, "sky-watcher", mount={"hour_offset_deg": 5}, hour={"max_switch": {"pin": 6}})
    run = Run(tmp_path, "2027-06-21T09:00Z", fast=False, **options).obey("jog", hour_deg=101).run_for(120)
    assert 13 <= run.world.shafts[0].highest_deg < 13.8 and "limit-hour" in run.alert_keys()
    assert run.obey("jog", hour_deg=-10).run_for(20).world.shafts[0].angle_deg < 4
