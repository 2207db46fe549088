"""Helpers for tests: configurations, commands, simulations, and an outside view of the sun and the pins."""

import csv
import io
import json
import os
import socket
import subprocess
import sys
import time
import uuid
from datetime import datetime
from pathlib import Path

import msgspec
import numpy as np
import pandas as pd
import pvlib
import yaml

from tracker.config.load import load_config
from tracker.irradiance.converter import converter_for
from tracker.irradiance.export import write_irradiance
from tracker.packaged import sample_config_path
from tracker.sim.scenario import Scenario
from tracker.sim.simulation import Simulation
from tracker.sky.times import iso_utc
from tracker.station.host.control_socket import send
from tracker.store.sample_reader import ALL_TIME, open_store

ROOT = Path(__file__).parent.parent
SHARED_DATA = ROOT.parent / "shared" / "data"
SAMPLE = ROOT / "configs" / "sample.yaml"
HOUR_PINS, DECLINATION_PINS = (17, 18, 27, 22), (23, 24, 25, 16)
SENSED = {"mv": {"48/0": 64, "48/1": 60, "48/2": 70}, "celsius": {"37": 25, "36": 25, "35": 25}}


def at(text):
    return datetime.fromisoformat(text).timestamp()


def write_config(directory, hour=None, declination=None, sample="sample", **top):
    """The sample, with its data in `directory` and no unattended scans."""
    settings = yaml.safe_load(sample_config_path(sample).read_text()) | {"data_dir": str(directory / "data")}
    settings |= {"alignment": {"auto": False}} | top
    if "mount" in settings:
        settings["mount"]["hour_axis"] |= hour or {}
        settings["mount"]["declination_axis"] |= declination or {}
    directory.mkdir(parents=True, exist_ok=True)
    (directory / "config.yaml").write_text(yaml.safe_dump(settings, sort_keys=False))
    return directory / "config.yaml"


def site(latitude, longitude):
    return {"latitude": latitude, "longitude": longitude}


def suntrack(*arguments, status=0, env=None, module="tracker", typed=""):
    result = subprocess.run(
        [sys.executable, "-m", module, *map(str, arguments)],
        capture_output=True,
        text=True,
        input=typed,
        cwd=ROOT,
        env=os.environ | (env or {}),
        timeout=300,
    )
    assert result.returncode == status, result.stdout + result.stderr
    assert "Traceback" not in result.stderr
    return result


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def wait_until(condition, timeout_s=30):
    deadline_s = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "timed out"
        time.sleep(0.02)
    return result


def spa(times_s, latitude, longitude, elevation_m=0):
    times = pd.to_datetime(np.atleast_1d(times_s), unit="s", utc=True)
    return pvlib.solarposition.get_solarposition(times, latitude, longitude, elevation_m, temperature=15)


def ideal_axes_deg(times_s, latitude, longitude, elevation_m=0):
    """Where a perfect mount stands on pvlib's refracted sun."""
    sun, pole = spa(times_s, latitude, longitude, elevation_m), np.radians(latitude)
    azimuth, elevation = np.radians(sun.azimuth.values), np.radians(sun.apparent_elevation.values)
    hour = np.arctan2(-np.sin(azimuth), np.tan(elevation) * np.cos(pole) - np.cos(azimuth) * np.sin(pole))
    sine = np.sin(elevation) * np.sin(pole) + np.cos(elevation) * np.cos(azimuth) * np.cos(pole)
    return np.degrees(hour), np.degrees(np.arcsin(sine))


def noon_longitude():
    return (180 - time.time() % 86400 / 240 + 180) % 360 - 180


def fault(time_text, kind, for_s=None, **rest):
    return {"at": time_text, "kind": kind, "for_s": for_s, **rest}


class Run:
    """A simulation that a test can pause, command and look at."""

    def __init__(
        self,
        directory,
        start,
        faults=(),
        mount=None,
        fast=True,
        weather=None,
        seed=1,
        shade=(),
        sky=None,
        true_site=None,
        beam_sensor=None,
        **settings,
    ):
        self.config = load_config(write_config(directory, **settings))
        self.data_dir = Path(self.config.data_dir)
        self.data_dir.mkdir(exist_ok=True)
        self.truths = []
        scenario = msgspec.convert(
            {"faults": list(faults), "mount": mount or {}, "seed": seed, "shade": shade, "sky": sky or {}}
            | {"site": true_site or {}, "beam_sensor": beam_sensor or {}},
            Scenario,
        )
        self.simulation = Simulation(
            self.config, at(start), at(start) + 4 * 86400, scenario, weather, fast, self.on_truth
        )
        self.world = self.simulation.world
        self.run_for(0.5)

    def on_truth(self, truth):
        self.truths.append(truth)

    def run_for(self, duration_s):
        self.simulation.run_until(self.world.time_s + duration_s)
        return self

    def until(self, text):
        self.simulation.run_until(at(text))
        return self

    def obey(self, command, **rest):
        self.simulation.station.commands.obey({"command": command, **rest})
        return self

    def status(self):
        return self.simulation.station.status()

    def alert_keys(self):
        return {alert["key"] for alert in self.status()["alerts"]}

    def trace(self):
        trace = pd.DataFrame(self.truths)
        return trace.set_index(pd.to_datetime(trace.time_s, unit="s", utc=True))

    def export(self, interval_s=None, undated=False):
        self.simulation.station.recorder.commit()
        with open_store(self.data_dir) as store:
            write_irradiance(
                text := io.StringIO(), store.blocks(*ALL_TIME, undated), interval_s, converter_for(store)
            )
        text.seek(0)
        return pd.read_csv(text, index_col="time", parse_dates=True, dtype={"flags": str}).fillna(
            {"flags": ""}
        )

    def events(self, kind):
        self.simulation.station.recorder.commit()
        with open_store(self.data_dir) as store:
            return [
                (iso_utc(time_s), text) for time_s, found, text in store.events(*ALL_TIME) if found == kind
            ]


class Process:
    def __init__(self, config, arguments, pi=SENSED, watchdog_s=30, stderr=None, user=None):
        self.config, self.directory = config, config.parent
        self.data_dir = Path(yaml.safe_load(config.read_text())["data_dir"])
        (self.directory / "pi.json").write_text(json.dumps(pi))
        self._notify, name = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM), uuid.uuid4().hex
        self._notify.bind(f"\0{name}")
        self._notify.setblocking(False)
        self._heard = []
        env = {
            "FAKE_PI": str(self.directory),
            "NOTIFY_SOCKET": f"@{name}",
            "WATCHDOG_USEC": f"{watchdog_s}000000",
        }
        env |= {"AS_USER": user} if user else {}
        command = [
            sys.executable,
            "-m",
            "tests.as_user" if user else "tests.fake_pi",
            "run",
            "--config",
            config,
            *arguments,
        ]
        self.process = subprocess.Popen(command, cwd=ROOT, env=os.environ | env, stderr=stderr)

    def notifications(self):
        try:
            while True:
                self._heard.append(self._notify.recv(4096).decode())
        except BlockingIOError:
            return self._heard

    def wait_until_ready(self):
        wait_until(lambda: "READY=1" in self.notifications() or self.process.poll() is not None)
        assert self.process.poll() is None

    def ask(self, command="status", **rest):
        return send(self.data_dir, {"command": command, **rest})

    def terminate(self):
        self.notifications()
        self.process.terminate()
        assert self.process.wait(20) == 0

    def kill(self):
        self.process.kill()
        self.process.wait()
        self._notify.close()


def on_fake_pi(config, *arguments, status=0, typed="", user=None):
    if not (config.parent / "pi.json").exists():
        (config.parent / "pi.json").write_text(json.dumps(SENSED))
    env = {"FAKE_PI": str(config.parent), "AS_USER": user or ""}
    module = "tests.as_user" if user else "tests.fake_pi"
    return suntrack(*arguments, "--config", config, status=status, env=env, module=module, typed=typed)


def pin_changes(directory, pin):
    rows = [line.split() for line in (directory / "pins.log").read_text().splitlines()]
    return [(float(time_s), int(level)) for time_s, number, level in rows if int(number) == pin]


def decode_full_steps(directory, pins):
    """From pins.log alone: the time and the count of each step, and the pins' last levels."""
    ring = [(1, 0, 1, 0), (0, 1, 1, 0), (0, 1, 0, 1), (1, 0, 0, 1)]
    levels, count, steps = dict.fromkeys(pins, 0), 0, []
    log = directory / "pins.log"
    for line in log.read_text().splitlines() if log.exists() else []:
        time_s, pin, level = (float(part) for part in line.split())
        if level < 0:
            levels = dict.fromkeys(pins, 0)
        elif pin in levels:
            levels[pin] = level
            state = tuple(levels.values())
            assert state[:2] != (1, 1) and state[2:] != (1, 1)
            if state in ring and (turn := (ring.index(state) - count + 1) % 4 - 1):
                assert turn != 2, "the field jumped two steps"
                count += turn
                steps.append((time_s, count))
    return np.array(steps).reshape(-1, 2), tuple(levels.values())
