"""The real service with a Sky-Watcher's board on a pty, and with four Modbus instruments on one."""

import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.service import usage
from benchmarks.support import Row, quiet_service
from sensors.kinds.modbus import Modbus
from tests.drive.served_board import served
from tests.sensors.served_line import on_a_pty
from tests.sensors.test_modbus import MAKERS, four_on_one_line
from tests.station.test_on_a_board import near_the_sun
from tests.support import wait_until, write_config
from tracker.sim.electronics.modbus import SimulatedLine, registers_of

RUN_S = 90


def measured(what: str, config: Path) -> Iterator[Row]:
    service = quiet_service(config)
    try:
        service.wait_until_ready()
        wait_until(lambda: service.ask()["state"] in ("tracking", "measuring"), 90)
        time.sleep(5)
        before = usage(service.process.pid)
        for _ in range(RUN_S):
            service.notifications()
            time.sleep(1)
        after = usage(service.process.pid)
        assert not service.ask()["alerts"]
    finally:
        service.kill()
    percent = 100 * (after[0] - before[0]) / RUN_S
    yield Row(
        what,
        f"{after[2]:.1f} MB, {percent:.2f} % of a core",
        "",
        "55 MB, 2 %",
        after[2] <= 55 and percent <= 2,
    )


def rows(directory: Path) -> Iterator[Row]:
    with served(lost_replies=0.05) as line:
        yield from measured("Tracking on a Sky-Watcher", near_the_sun(directory / "board", line.port)[0])
    units = SimulatedLine(time.sleep)
    for model, unit in MAKERS.items():
        units.units[unit] = partial(registers_of, Modbus(port="p", model=model), w_per_m2=1, body_c=20)
    with on_a_pty(units.answer) as port:
        config = write_config(directory / "modbus", sample="peltier", sensors=four_on_one_line(port))
        yield from measured("Reading four Modbus instruments", config)
