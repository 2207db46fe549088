"""The real `suntrack run`, as a process, judged from its pins and its export."""

import json
import os
import pty
import re
import stat
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.support import (
    DECLINATION_PINS,
    HOUR_PINS,
    ROOT,
    at,
    decode_full_steps,
    ideal_axes_deg,
    noon_longitude,
    on_fake_pi,
    rows_of,
    site,
    suntrack,
    wait_until,
    write_config,
)

SENSORS = {
    "beam": {"adc": {"chip": "ads1115", "input": "0-1"}, "thermometer": {"chip": "tmp175", "address": 0x37}},
    "global": {
        "adc": {"chip": "ads1015", "address": 0x49},
        "thermometer": {"chip": "tmp275", "address": 0x4B},
    },
    "poa": {
        "adc": {"chip": "mcp3424", "input": 2, "bits": 18},
        "thermometer": {"chip": "lm75", "address": 0x4C},
    },
}
PI = {
    "mv": {"48/0-1": -1.25, "49/0": 61.125, "68/2": -0.5},
    "celsius": {"37": -7.0625, "4b": 41.25, "4c": -0.5},
}


def near_the_sun(tmp_path, latitude=32.0, **top):
    longitude = noon_longitude() + 20 * (1 if noon_longitude() < 0 else -1)
    hour_deg, declination_deg = (
        float(angle[0]) for angle in ideal_axes_deg(time.time(), latitude, longitude)
    )
    homes = {"home_deg": hour_deg - 0.08}, {"home_deg": declination_deg + 0.1}
    return write_config(tmp_path, *homes, site=site(latitude, longitude), **top), longitude, homes


@pytest.mark.parametrize("latitude", [32.0, -34.0])
@pytest.mark.long_after_first
def test_from_the_pins_alone_the_tube_is_on_the_sun(tmp_path, start, latitude):
    config, longitude, homes = near_the_sun(tmp_path, latitude, sensors=SENSORS)
    service = start(config, pi=PI)
    wait_until(lambda: service.ask()["state"] == "tracking")
    tracking_s = time.time()
    time.sleep(5)
    assert stat.S_IMODE((service.data_dir / "control.sock").stat().st_mode) == 0o660
    service.terminate()
    assert {"READY=1", "WATCHDOG=1", "STOPPING=1"} <= set(service.notifications())

    (hour, hour_levels), (declination, levels) = (
        decode_full_steps(tmp_path, p) for p in (HOUR_PINS, DECLINATION_PINS)
    )
    assert hour_levels == levels == (0, 0, 0, 0)
    assert declination[0, 0] < hour[20, 0] and hour[0, 0] < declination[20, 0]  # both moved at once
    assert min(np.diff(steps[:, 0]).min() for steps in (hour, declination)) >= 0.008
    tracked = hour[hour[:, 0] > tracking_s]
    assert np.median(np.diff(tracked[:, 0])) == pytest.approx(1 / 8.889, rel=0.05)
    sun_hour_deg, sun_declination_deg = ideal_axes_deg(tracked[:, 0], latitude, longitude)
    errors_deg = np.hypot(
        homes[0]["home_deg"] + np.sign(latitude) * tracked[:, 1] / 2133.333 - sun_hour_deg,
        homes[1]["home_deg"] + np.sign(latitude) * declination[-1, 1] / 800 - sun_declination_deg,
    )
    print(f"worst {errors_deg.max():.4f}°, closest steps {np.diff(hour[:, 0]).min():.5f} s")
    assert errors_deg.max() < 0.005

    rows = rows_of(suntrack("export", "--config", config, "--raw").stdout)
    assert len(rows) >= 5 and set(np.diff([at(row["time"]) for row in rows])) == {1}
    for row in rows[1:]:
        assert [float(cell) for cell in list(row.values())[1:]] == [-1.25, -7.0625, 61.125, 41.25, -0.5, -0.5]
    status = json.loads(suntrack("status", "--config", config, "--json").stdout)
    assert (status["hour_steps"], status["declination_steps"]) == (hour[-1, 1], declination[-1, 1])


def test_hands_on_commands_reach_the_service(tmp_path, start):
    config, _, homes = near_the_sun(tmp_path)
    service = start(config)
    assert "already running" in on_fake_pi(config, "run", status=1).stderr
    suntrack("stop", "--config", config)
    before = service.ask()
    assert (
        "past its limit"
        in suntrack("jog", "--config", config, "--hour", 1, "--declination", 70, status=2).stderr
    )
    suntrack("jog", "--config", config, "--declination", -0.1)
    after = service.ask()
    assert (after["state"], after["hour_steps"]) == ("manual", before["hour_steps"])
    assert after["declination_steps"] == before["declination_steps"] - 80

    suntrack("align", "--config", config)
    wait_until(lambda: service.ask()["state"] == "tracking")
    assert abs(service.ask()["declination_steps"] - after["declination_steps"]) <= 2
    suntrack("park", "--config", config)
    assert [service.ask()[key] for key in ("state", "hour_steps", "declination_steps")] == ["parked", 0, 0]
    service.terminate()
    assert json.loads(suntrack("align", "--show", "--json", "--config", config).stdout)["points"]
    service = start(config)
    assert service.ask()["state"] == "parked"
    suntrack("resume", "--config", config)
    assert service.ask()["state"] == "slewing"


def test_stop_interrupts_a_jog(tmp_path, start):
    config = write_config(tmp_path)
    service = start(config)
    with ThreadPoolExecutor() as pool:
        jog = pool.submit(suntrack, "jog", "--config", config, "--hour", 20, status=1)
        wait_until(lambda: service.ask()["state"] == "manual")
        time.sleep(0.3)
        asked_s = time.time()
        service.ask("stop")
        assert "stopped by another command" in jog.result().stderr
    assert (decode_full_steps(tmp_path, HOUR_PINS)[0][:, 0] > asked_s).sum() <= 10  # 0.1 s at top speed


def test_with_no_service_the_commands_drive_the_mount_themselves(tmp_path):
    config = write_config(tmp_path)
    for _ in range(2):
        on_fake_pi(config, "jog", "--hour", 0.01)
    steps, levels = decode_full_steps(tmp_path, HOUR_PINS)
    assert (len(steps), steps[-1, 1], levels) == (42, 42, (0, 0, 0, 0))
    on_fake_pi(config, "resume")
    on_fake_pi(config, "park")
    assert decode_full_steps(tmp_path, HOUR_PINS)[0][:, 1].tolist()[41:] == list(range(42, -1, -1))
    on_fake_pi(config, "jog", "--hour", 0.01)
    on_fake_pi(config, "set-home")
    assert json.loads(on_fake_pi(config, "status", "--json").stdout)["hour_steps"] == 0


def test_arrow_keys_jog_beside_a_live_reading(tmp_path, start):
    config = write_config(tmp_path)
    service = start(config)
    before, (terminal, far_end), screen = service.ask("stop") and service.ask(), pty.openpty(), b""
    jog = subprocess.Popen(
        [sys.executable, "-m", "tracker", "jog", "--config", config], stdin=far_end, stdout=far_end, cwd=ROOT
    )
    os.close(far_end)
    while not (shown := re.search(rb"beam ([\d.]+) W", screen)):
        screen += os.read(terminal, 4096)
        assert len(screen) < 20_000
    assert float(shown[1]) == pytest.approx(service.ask()["dni"], abs=1)
    os.write(terminal, b"\x1b[A")
    wait_until(lambda: service.ask()["declination_steps"] == before["declination_steps"] + 80)
    os.write(terminal, b"q")
    assert jog.wait(10) == 0


def test_coils_off_disables_a_step_dir_driver(tmp_path):
    on_fake_pi(write_config(tmp_path, {"driver": "step-dir", "pins": [5, 6, 13]}), "coils-off")
    assert (tmp_path / "pins.log").read_text().endswith(" 13 1\n")


def test_a_dry_run_takes_commands_and_leaves_the_real_data_alone(tmp_path, start):
    config = write_config(tmp_path)
    service = start(config, "--dry-run", "--start", "2027-06-21T12:00", "--speed", "300")

    def status():
        return json.loads(suntrack("status", "--dry-run", "--json", "--config", config).stdout)

    assert wait_until(lambda: (now := status())["state"] == "tracking" and now["dni"]) > 0
    suntrack("park", "--dry-run", "--config", config)
    assert status()["time"].startswith("2027-06-21") and status()["state"] == "parked"
    service.terminate()
    assert not (tmp_path / "data").exists() and (tmp_path / "data-dry-run/samples.db").exists()
    assert not decode_full_steps(tmp_path, HOUR_PINS)[0].size


def test_the_service_imports_nothing_heavy():
    code = "import sys, tracker.cli, tracker.station.service; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=ROOT).split()
    assert not {"astropy", "pandas", "pvlib", "matplotlib", "jinja2", "hashlib", "tracker.sim"} & set(modules)
