"""The simulation, paced against the real clock and open to commands."""

import time
from pathlib import Path

from tracker.config.settings import Config
from tracker.errors import StationError
from tracker.sim.scenario import Scenario
from tracker.sim.simulation import Simulation
from tracker.station.host.control_socket import ControlServer, Message
from tracker.station.host.systemd_notify import notify
from tracker.station.requests import answer

_SLICE_S = 0.02  # of real time: how long a command may wait


class DryRun(Simulation):
    def __init__(
        self, config: Config, start_s: float, speed: float, scenario: Scenario | None = None
    ) -> None:
        super().__init__(config, start_s, start_s + 86400, scenario)
        self._speed = speed
        self._real_start_s = time.monotonic()
        self._stop_requested = False

    def stop(self) -> None:
        self._stop_requested = True

    def run(self) -> None:
        self._apply_faults(self._edges_s.pop())
        self._tell_truth()
        control = ControlServer(Path(self.config.data_dir), self._answer)
        notify("READY=1")
        self._real_start_s = time.monotonic()
        try:
            while not self._stop_requested:
                self.run_until(self.world.time_s + 1)
                notify("WATCHDOG=1")
        finally:
            control.close()
            self.finish()

    def _answer(self, request: Message) -> Message:
        if self.station is None:
            raise StationError("the simulated station is off, as its scenario says")
        return answer(self.station, request)

    def _advance(self, until_s: float) -> None:
        while True:
            slice_end_s = min(until_s, self.world.elapsed_s + _SLICE_S * self._speed)
            early_s = self._real_start_s + slice_end_s / self._speed - time.monotonic()
            if early_s > 0.001 and not self._stop_requested:
                time.sleep(early_s)
            super()._advance(slice_end_s)
            if slice_end_s >= until_s:
                return
