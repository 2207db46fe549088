"""Everything that the station asks of the machine. The simulator stands in for this class alone."""

import ctypes
import os
import queue
import shutil
import sqlite3
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol

from sensors.bus import Bus, open_bus
from sensors.serial_ports import open_line
from tracker.config.settings import AxisSettings, Config
from tracker.drive.axis import Axis
from tracker.drive.journal import Journal
from tracker.drive.pins import PinFactory, open_pin_factory
from tracker.drive.position import Count, PositionFile
from tracker.drive.sky_watcher.board import Board
from tracker.drive.sky_watcher.ports import Port, open_port
from tracker.drive.stepper import StepperAxis
from tracker.sharing import write_atomically
from tracker.station.host.clock_chip import read_clock_chip
from tracker.store.sample_writer import connect_durably

_UNSYNCHRONISED_ERROR_US = 16_000_000
Tasks = queue.SimpleQueue[Callable[[], None] | None]  # None ends the thread that serves it
_LIBC = ctypes.CDLL(None)


class _Timex(ctypes.Structure):
    _fields_ = (
        ("modes", ctypes.c_uint),
        *((name, ctypes.c_long) for name in ("offset", "frequency", "max_error_us", "estimated_error_us")),
        ("rest", ctypes.c_byte * 256),
    )


def kernel_is_synchronised() -> bool:
    """systemd's own test: the kernel's bound on its error is under 16 s."""
    timex = _Timex()
    if not hasattr(_LIBC, "adjtimex") or _LIBC.adjtimex(ctypes.byref(timex)) < 0:
        return False
    return bool(timex.max_error_us < _UNSYNCHRONISED_ERROR_US)


class Job(Protocol):
    def has_ended(self) -> bool: ...

    def finish(self) -> str | None:
        """Stops it, if need be. Returns why it failed."""


class _Child:
    def __init__(self, *arguments: object) -> None:
        self._process = subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,  # one line at most; the journal takes all else
            env={name: value for name, value in os.environ.items() if name != "NOTIFY_SOCKET"},
        )

    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def finish(self) -> str | None:
        self._process.kill()
        try:
            said = self._process.communicate(timeout=2)[0].decode(errors="replace").strip()
        except subprocess.TimeoutExpired:
            return "it hangs"
        status = self._process.returncode
        return (said or f"it {'was killed' if status < 0 else 'crashed'}") if status else None


class Platform:
    position_file_type: type[PositionFile] = PositionFile

    def __init__(self) -> None:
        self.motion_wakeup = threading.Event()
        self.disk_tasks: Tasks = queue.SimpleQueue()
        self.background_jobs: Tasks = queue.SimpleQueue()

    def monotonic(self) -> float:
        return time.monotonic()

    def system_time(self) -> float:
        return time.time()

    def is_synchronised(self) -> bool:
        return kernel_is_synchronised()

    def read_clock_chip(self, chip: str) -> float:
        return read_clock_chip(chip)

    def sleep(self, duration_s: float) -> None:
        time.sleep(duration_s)

    def pin_factory(self) -> PinFactory:
        return open_pin_factory()

    def open_axis(
        self, config: Config, index: int, settings: AxisSettings, count: Count, journal: Journal
    ) -> Axis:
        if port := config.require_mount().port:
            if index == 0:
                self._board = Board(port, self.open_port, self.monotonic)
            return self._board.open_axis(settings, config.site.hemisphere, self.pin_factory, count, journal)
        return StepperAxis(settings, config.site.hemisphere, self.pin_factory, count, journal, self.monotonic)

    def open_port(self, name: str, baud: int) -> Port:
        return open_port(name, baud)

    def open_line(self, name: str) -> Any:
        return open_line(name)

    def open_bus(self, number: int) -> Bus:
        return open_bus(number)

    def connect(self, path: Path) -> sqlite3.Connection:
        return connect_durably(path)

    def free_bytes(self, directory: Path) -> int:
        return shutil.disk_usage(directory).free

    def wake_motion(self) -> None:
        self.motion_wakeup.set()

    def on_the_disk_thread(self, task: Callable[[], None]) -> None:
        """Tasks are done in order."""
        self.disk_tasks.put(task)

    def drain_disk_tasks(self) -> None:
        """Once that thread has ended."""
        while not self.disk_tasks.empty():
            if task := self.disk_tasks.get():
                task()

    def in_the_background(self, job: Callable[[], None]) -> None:
        self.background_jobs.put(job)

    def start_audit(self, data_dir: Path, until_s: float) -> Job:
        """In a process of its own, so that its memory is given back. Raises OSError."""
        return _Child("-m", "tracker.auditor", data_dir, until_s)

    def write_file(self, path: Path, content: bytes) -> None:
        write_atomically(path, content)
