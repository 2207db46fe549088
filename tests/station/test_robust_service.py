"""The real process, mistreated."""

import json
import random
import socket
import time

import numpy as np

from tests.support import HOUR_PINS, decode_full_steps, rows_of, suntrack, wait_until, write_config
from tracker.drive.position import read_position


def test_fifty_kills_in_mid_slew_lose_no_step(tmp_path, start):
    config, rng = write_config(tmp_path, {"max_speed_steps_per_s": 2000}), random.Random(1)
    for _ in range(50):
        service = start(config)
        before = service.ask()["hour_steps"]
        service.ask("jog", hour_deg=rng.choice([-50, 50]))
        wait_until(lambda: abs(service.ask()["hour_steps"] - before) > 5)  # noqa: B023
        time.sleep(rng.uniform(0, 0.05))
        service.kill()
        counted = read_position(service.data_dir / "position.bin", b"ff").counts[0].shaft
        assert abs(counted - decode_full_steps(tmp_path, HOUR_PINS)[0][-1, 1]) <= 1
    assert json.loads(suntrack("status", "--json", "--config", config).stdout)["hour_steps"] == counted


def test_a_hung_thread_stops_the_watchdog_pings(tmp_path, start):
    service = start(write_config(tmp_path), watchdog_s=2)

    def pings_in(duration_s):
        before = service.notifications().count("WATCHDOG=1")
        time.sleep(duration_s)
        return service.notifications().count("WATCHDOG=1") - before

    assert pings_in(1.5)
    (tmp_path / "hang").touch()
    wait_until(lambda: not pings_in(2))


def test_slow_and_garbled_clients_hold_nothing_up(tmp_path, start):
    service = start(write_config(tmp_path))
    service.ask("jog", hour_deg=20)
    clients = []
    for junk in [
        b"",
        b"{",
        b"\xff\n",
        b"[" * 4000 + b"\n",
        b"x" * 9000,
        b'{"command": "jog", "hour_deg": NaN}\n',
    ] * 10:
        clients.append(socket.socket(socket.AF_UNIX))
        clients[-1].connect(str(service.data_dir / "control.sock"))
        clients[-1].sendall(junk)
    began_s = time.time()
    assert service.ask()["state"] == "manual" and b"number of degrees" in clients[-1].recv(4096)
    time.sleep(1)
    times_s = decode_full_steps(tmp_path, HOUR_PINS)[0][:, 0]
    assert times_s[-1] > began_s + 0.5 and np.diff(times_s).min() >= 0.008
    for client in clients:
        client.close()


def test_alerts_reach_systemd_and_the_report_and_backup_works_meanwhile(tmp_path, start):
    config = write_config(tmp_path)
    service = start(config, pi={"mv": {"48/1": 60}, "celsius": {"37": 25, "36": 25}})
    wait_until(
        lambda: any(
            line.startswith("STATUS=") and "poa thermometer" in line for line in service.notifications()
        )
    )
    wait_until(lambda: len(rows_of(suntrack("export", "--config", config).stdout)) > 5)
    suntrack("backup", tmp_path / "copy", "--config", config)
    assert len(rows_of(suntrack("export", "--data-dir", tmp_path / "copy").stdout)) > 5
    suntrack("report", "--data-dir", tmp_path / "copy", "--out", tmp_path / "r.html")
    assert (tmp_path / "r.html").read_text().count("poa thermometer") == 1
