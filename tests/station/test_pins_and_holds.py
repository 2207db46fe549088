import json
import subprocess
import sys

import pytest

from tests.support import ROOT, SENSED, Run, on_fake_pi, pin_changes, write_config
from tracker.sim.machine import VolatilePositionFile


def pi(directory, **ailments):
    (directory / "pi.json").write_text(json.dumps(SENSED | ailments))


def test_a_busy_pin_is_named_and_leaves_no_other_coil_on(tmp_path):
    config = write_config(tmp_path)
    pi(tmp_path, busy_pins=[17], high_pins=[22, 24])
    assert "GPIO 17" in on_fake_pi(config, "coils-off", status=1).stderr
    assert [pin_changes(tmp_path, pin)[-1][1] for pin in (22, 24)] == [0, 0]
    assert "mount.hour_axis.pins: cannot claim GPIO 17" in on_fake_pi(config, "doctor", status=1).stdout


def test_lgpio_leaves_nothing_in_the_working_directory(tmp_path):
    pytest.importorskip("lgpio")
    script = """if True:
        import contextlib, os
        from tracker.drive.pins import open_pin_factory
        with contextlib.suppress(Exception):
            open_pin_factory()
        print(os.getcwd(), os.listdir(), "lgpio" in __import__("sys").modules)"""
    env = {"PYTHONPATH": str(ROOT), "GPIOZERO_PIN_FACTORY": "lgpio"}
    said = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=env, capture_output=True, text=True
    )
    assert said.stdout == f"{tmp_path} [] True\n"


def test_a_limit_switch_that_stops_a_jog_leaves_no_hold_for_the_service(tmp_path, start):
    config = write_config(tmp_path, hour={"max_switch": {"pin": 12}})
    pi(tmp_path, closed_switches=[12])
    assert "limit switch" in on_fake_pi(config, "jog", "--hour", "1", status=1).stderr
    assert start(config).ask()["state"] != "manual"


def test_a_hold_shows_in_status_and_doctor(tmp_path):
    on_fake_pi(config := write_config(tmp_path), "stop")
    assert all("suntrack resume" in on_fake_pi(config, command).stdout for command in ("status", "doctor"))


def test_a_position_that_cannot_be_saved_stops_the_mount_and_no_reboot_finds_it_stale(tmp_path, monkeypatch):
    def refuse(_):
        raise OSError(30, "Read-only file system")

    cut = {"at": "2027-06-10T20:20:00Z", "kind": "power-cut", "for_s": 600}
    run = Run(tmp_path, "2027-06-10T20:10Z", [cut], fast=False).run_for(120)
    shaft = run.world.shafts[0]
    failed_at_deg = shaft.angle_deg
    with monkeypatch.context() as patch:
        patch.setattr(VolatilePositionFile, "flush", refuse)
        status = run.run_for(120).status()
        assert status["state"] == "fault" and abs(shaft.angle_deg - failed_at_deg) < 0.1
        assert "position cannot be saved" in status["alerts"][0]["message"]
        assert "off_sun" in run.export()["flags"].iloc[-1]
        run.until("2027-06-10T20:21Z")
    status = run.until("2027-06-10T20:30:01Z").status()
    assert status["hour_axis_deg"] == pytest.approx(shaft.angle_deg, abs=0.1)
