"""Step timing on mock pins, while the real service samples and stores. Each run is a process of its own."""

import json
import os
import subprocess
import sys
import threading
import time
import types
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from gpiozero import Device

from benchmarks.support import Row
from tests.support import HOUR_PINS, SENSED, write_config
from tracker.config.load import load_config
from tracker.mount.messages import Decision, Move, State
from tracker.station.service import Service

SPARE_PINS = (5, 6, 12, 13)
RUN_S = 20
CASES = ((9, 100), (100, 200), (2000, 4000), (100, 100))  # the rate, and the top speed


def rows(directory: Path) -> Iterator[Row]:
    def measure(who: str, rate: int, top: int) -> list[float]:
        here = directory / f"{who}-{rate}-{top}"
        gearing = {"max_speed_steps_per_s": top, "steps_per_degree": 2133.333 * max(1, top / 200)}
        write_config(here, hour=gearing)
        (here / "pi.json").write_text(json.dumps(SENSED))
        env = os.environ | {"FAKE_PI": str(here), "RPIMOTORLIB_GPIO_BACKEND": "rpigpio"}
        return json.loads(subprocess.check_output([sys.executable, "-m", __name__, who, str(rate)], env=env))

    for rate, top in CASES:
        ours, theirs = measure("suntrack", rate, top), measure("peer", rate, top)
        text = "rate {:+.3f} %, gaps within {:.2f} ms"
        what = f"{rate:,} steps/s, " + ("at the top speed" if rate == top else "below the top speed")
        goal = (
            ("Rate within 0.1 %", abs(ours[0]) <= 0.1) if rate < top else ("Never faster", ours[0] <= 0.001)
        )
        yield Row(what, text.format(*ours), "RpiMotorLib: " + text.format(*theirs), *goal)


def drive_with_peer(factory, rate: float) -> None:
    def output(pin, level):
        pins[pin].state = bool(level)

    pins = {pin: factory.pin(pin) for pin in SPARE_PINS}
    gpio = types.SimpleNamespace(
        output=output, **dict.fromkeys(("setmode", "setwarnings", "setup"), lambda *_: None)
    )
    sys.modules.update({"RPi": types.SimpleNamespace(GPIO=gpio), "RPi.GPIO": gpio})
    from RpiMotorLib.RpiMotorLib import BYJMotor

    BYJMotor().motor_run(list(SPARE_PINS), 1 / rate, round(RUN_S * rate / 4), steptype="full")


def run(who: str, rate: float) -> list[float]:
    """The error of the rate in per cent, and the 95th percentile of a gap's in ms."""
    from tests import fake_pi

    rises_s, watched = [], {f"GPIO{pin}" for pin in (HOUR_PINS if who == "suntrack" else SPARE_PINS)}

    def set_state(pin, level):  # in full steps, exactly one pin rises at each
        if level and not pin._state and pin.info.name in watched:
            rises_s.append(time.perf_counter())
        pin._state = bool(level)

    fake_pi.LoggedPin._set_state = set_state
    config = load_config(fake_pi.HERE / "config.yaml")
    Path(config.data_dir).mkdir()
    service = Service(config)
    move = Move(100 if who == "suntrack" else 0, rate / config.axes[0].steps_per_degree)
    service.station.mount.controller.decide = lambda facts: Decision(State.MANUAL, (move, Move(0, 0)), 3600)
    thread = threading.Thread(target=service.run)
    thread.start()
    service.ready.wait()
    time.sleep(RUN_S) if who == "suntrack" else drive_with_peer(Device.pin_factory, rate)
    service.stop()
    thread.join()
    gaps_s = np.diff(rises_s[4:])
    return [100 * (1 / gaps_s.mean() / rate - 1), 1000 * np.percentile(np.abs(gaps_s - 1 / rate), 95)]


if __name__ == "__main__":
    print(json.dumps(run(sys.argv[1], float(sys.argv[2]))))
