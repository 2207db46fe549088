"""A simulated Raspberry Pi: its clocks, pins, I2C buses and disk, and the faults that they suffer."""

import heapq
import sqlite3
from collections import defaultdict
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from tracker.auditor.run import audit
from tracker.config.settings import AxisSettings, Config
from tracker.drive.axis import Axis
from tracker.drive.journal import Journal
from tracker.drive.position import Count, PositionFile
from tracker.errors import StationError
from tracker.sim.electronics.chips import SimulatedBus
from tracker.sim.electronics.modbus import SimulatedLine
from tracker.sim.electronics.pins import WiredFactory
from tracker.sim.electronics.wiring import Wiring
from tracker.sim.mechanics.bulk_axis import BulkAxis
from tracker.sim.mechanics.sky_watcher import Line, Model, SimulatedBoard
from tracker.sim.scenario import Fault
from tracker.sim.world import World
from tracker.station.platform import Job, Platform

_FIT_TAKES_S = 2.5  # on a Pi


class VolatilePositionFile(PositionFile):
    """Remembers what was last flushed, which is all that a power cut leaves."""

    def flush(self) -> None:
        self._flushed = self._map[:]

    def lose_power(self) -> None:
        self._map[:] = self._flushed


class _Connection(sqlite3.Connection):
    is_full: Callable[[], bool]

    def __enter__(self) -> Any:
        if self.is_full():
            raise sqlite3.OperationalError("database or disk is full")
        return super().__enter__()


class _Done(NamedTuple):
    failure: str | None

    def has_ended(self) -> bool:
        return True

    def finish(self) -> str | None:
        return self.failure


class Machine(Platform):
    position_file_type = VolatilePositionFile

    def __init__(self, world: World, fast: bool, seed: int, sleep: Callable[[float], None]) -> None:
        super().__init__()
        self._world, self._fast = world, fast
        self.sleep = sleep  # type: ignore[method-assign,assignment]
        self.commit: Callable[[], None] = lambda: None  # a fast run puts its commits off
        self.jobs: list[tuple[float, int, Callable[[], None]]] = []  # a heap, by when each ends
        self._numbers, self._flush_s, self._disk_free_s = count(), 0.0, 0.0
        self._wrong_share = 0.0
        self.factory: WiredFactory | None = None
        self._buses: dict[int, SimulatedBus] = defaultdict(SimulatedBus)
        self.wiring = Wiring(world, seed)
        self._kinds: set[str] = set()
        self._clock_error_s = self._time_lost_s = 0.0
        self._saved_clock_s: float | None = None
        self.line = self._wire_a_board() if world.config.mount and world.config.mount.port else None
        self.suffer([])

    def suffer(self, dated: list[tuple[float, Fault]]) -> None:
        """Makes these, and only these, the faults in force. Each comes with its start."""
        world, faults = self._world, [fault for _, fault in dated]
        self._keep_time({fault.kind for fault in faults})
        kinds = self._kinds = {str(fault.kind) for fault in faults}
        self._clock_error_s = sum(fault.by_s or 0 for fault in faults if fault.kind == "clock-step")
        self.wiring.suffer(faults)
        world.lean_sensors([fault for fault in faults if fault.kind == "sensor-tilted"])
        world.scalings = [entry for entry in dated if entry[1].kind == "sensor-scaled"]
        moves = [fault for fault in faults if fault.kind == "mount-moved"]
        world.mount.moved_deg = (
            sum(move.polar_altitude_by_deg for move in moves),
            sum(move.polar_azimuth_by_deg for move in moves),
        )
        if self.line:
            self.line.board.advance()
            self.line.is_cut = bool(kinds & {"power-cut", "mount-power-cut", "mount-unplugged"})
            self.line.lost_replies = self.line.late_replies = _greatest(faults, "link-noisy", "share")
            if kinds & {"power-cut", "mount-power-cut"}:
                self.line.board.power_cycle()
        world.aperture_blocked = "aperture-blocked" in kinds
        for shaft, kind in zip(world.shafts, ("hour-jam", "declination-jam"), strict=False):
            shaft.settle()
            shaft.jammed = kind in kinds
        for index, shaft in enumerate(world.shafts):
            shaft.wired_to = world.shafts[1 - index] if "motors-swapped" in kinds else shaft
            shaft.lost_share = _greatest(faults, "steps-lost", "share") * (index == 0)
        self._flush_s, self._wrong_share = (
            _greatest(faults, "disk-slow", "by_s"),
            _greatest(faults, "switch-noisy", "share"),
        )
        if self.factory:
            self.factory.wrong_share = self._wrong_share
        gone = {address for name in self.wiring.unplugged for address in self.wiring.own_chips[name or ""]}
        for (number, address), chip in self.wiring.chips.items():
            if kinds & {"i2c-down", "power-cut"} or (number, address) in gone:
                self._buses[number].chips.pop(address, None)
            elif address not in self._buses[number].chips:
                self._buses[number].chips[address] = chip
                chip.power_on()

    def _wire_a_board(self) -> Line:
        """In a fast run it answers and moves at once."""
        board = SimulatedBoard(self.monotonic, Model(busy_s=0.0) if self._fast else Model())
        for motor, shaft in zip(board.motors, self._world.shafts, strict=True):
            motor.on_turn, shaft.catch_up = shaft.turn_by_deg, board.advance
        return Line(board, self.monotonic, delay_s=0.0 if self._fast else 0.012, echoes=True)

    def open_port(self, name: str, baud: int) -> Line:
        assert self.line
        return self.line

    def open_line(self, name: str) -> SimulatedLine:
        line = SimulatedLine(self.sleep)
        line.units = self.wiring.units[name]
        return line

    def _keep_time(self, kinds: set[str]) -> None:
        """With no network, a Pi wakes at the time that it last saved, which systemd does each minute."""
        if "power-cut" in kinds and self._saved_clock_s is None:
            self._saved_clock_s = (self._world.time_s - self._time_lost_s) // 60 * 60
        elif "power-cut" not in kinds and self._saved_clock_s is not None:
            self._time_lost_s, self._saved_clock_s = self._world.time_s - self._saved_clock_s, None
        if "clock-unsynchronised" not in kinds or "clock-step" in kinds:  # a step says what the error is
            self._time_lost_s = 0.0

    @property
    def is_disk_full(self) -> bool:
        return "disk-full" in self._kinds

    def monotonic(self) -> float:
        return self._world.elapsed_s

    def system_time(self) -> float:
        return self._world.time_s + self._clock_error_s - self._time_lost_s

    def is_synchronised(self) -> bool:
        return "clock-step" not in self._kinds and "clock-unsynchronised" not in self._kinds

    def read_clock_chip(self, chip: str) -> float:
        return self._world.time_s // 1 + 0.5

    def pin_factory(self) -> WiredFactory:
        self.factory = self.factory or WiredFactory(self._world.shafts, self.wiring.switches, not self._fast)
        self.factory.wrong_share = self._wrong_share
        return self.factory

    def open_axis(
        self, config: Config, index: int, settings: AxisSettings, count: Count, journal: Journal
    ) -> Axis:
        if self.line or not self._fast:
            return super().open_axis(config, index, settings, count, journal)
        return BulkAxis(
            settings, config.site.hemisphere, self.pin_factory(), count, journal, self._world.shafts[index]
        )

    def lose_pins(self) -> None:
        """Resistors, or the unit's `coils-off`, turn everything off. Unfinished work is lost."""
        self.jobs.clear()
        if self.factory:
            self.factory.disconnect()
            self.factory = None

    def open_bus(self, number: int) -> SimulatedBus:
        return self._buses[number]

    def connect(self, path: Path) -> sqlite3.Connection:
        connection = sqlite3.connect(path, factory=_Connection)
        connection.is_full = lambda: "disk-full" in self._kinds
        connection.execute("PRAGMA synchronous = OFF")  # a commit is what survives a simulated power cut
        return connection

    def free_bytes(self, directory: Path) -> int:
        return 0 if "disk-full" in self._kinds else 10**10

    def wake_motion(self) -> None:
        """The simulation's loop looks at the inbox by itself."""

    def on_the_disk_thread(self, task: Callable[[], None]) -> None:
        if self._flush_s or self._disk_free_s > self.monotonic():
            self._disk_free_s = max(self._disk_free_s, self.monotonic()) + self._flush_s
            heapq.heappush(self.jobs, (self._disk_free_s, next(self._numbers), task))
        else:
            task()

    def in_the_background(self, job: Callable[[], None]) -> None:
        heapq.heappush(self.jobs, (self.monotonic() + _FIT_TAKES_S, next(self._numbers), job))

    def start_audit(self, data_dir: Path, until_s: float) -> Job:
        self.commit()
        try:
            if self.is_disk_full:
                raise StationError("No space left on device")
            audit(data_dir, until_s)
        except StationError as error:
            return _Done(str(error))
        return _Done(None)

    def write_file(self, path: Path, content: bytes) -> None:
        path.write_bytes(content)  # no simulated power cut falls inside a write


def _greatest(faults: list[Fault], kind: str, size: str) -> float:
    return max((getattr(fault, size) or 0.0 for fault in faults if fault.kind == kind), default=0.0)
