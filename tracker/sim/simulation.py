"""Runs the real station against the simulated machine, on time that never sleeps."""

import heapq
import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from tracker.config.settings import Config
from tracker.cooling.power_table import write_table
from tracker.drive.position import PositionLostError
from tracker.errors import StationError
from tracker.files.measurements import Measurements
from tracker.mount.messages import State
from tracker.sim.ending import Ending
from tracker.sim.machine import Machine, VolatilePositionFile
from tracker.sim.scenario import Fault, Scenario
from tracker.sim.typed_commands import request_of
from tracker.sim.world import World
from tracker.sky.times import parse_time
from tracker.station.mount.saved_position import load_position
from tracker.station.station import Station

_COMMITS_AT_ONCE = 240


class Truth(NamedTuple):
    time_s: float
    state: str
    hour_axis_deg: float
    declination_axis_deg: float
    pointing_error_deg: float
    sun_elevation_deg: float


class Simulation:
    """`on_truth` is called at both ends, at each whole minute, and when a fault starts or ends."""

    def __init__(
        self,
        config: Config,
        start_s: float,
        end_s: float,
        scenario: Scenario | None = None,
        weather: Measurements | None = None,
        fast: bool = False,
        on_truth: Callable[[Truth], None] = lambda truth: None,
    ) -> None:
        scenario = scenario or Scenario()
        self.config, self._fast, self._on_truth = config, fast, on_truth
        self.world = World(config, scenario, weather, start_s, end_s)
        self.machine = Machine(self.world, fast, scenario.seed, self._sleep)
        self.machine.commit = self._commit_what_is_owed
        if config.cooling:
            from tracker.cooling.panel import fit_panel  # pvlib is slow to load

            write_table(Path(config.data_dir), fit_panel(config.cooling.panel).table())
        self.station: Station | None = None
        self._faults = [(parse_time(fault.at, config.site.zone), fault) for fault in scenario.faults]
        edges_s = {at_s + after_s for at_s, fault in self._faults for after_s in (0, fault.duration_s)}
        self._edges_s = sorted({edge_s for edge_s in edges_s if edge_s > start_s} | {start_s}, reverse=True)
        self._truth_at_s = -math.inf
        self._commits_owed = 0

    def go_on_from(self, ending: Ending) -> list[str]:
        """Before it runs. Returns a note if the owner had to step in."""
        try:
            counts = load_position(self.config).counts if self.config.mount else ()
        except PositionLostError:
            at_s = self.world.start_s
            self._faults += [(at_s, Fault("", "command", words=words)) for words in ("set-home", "resume")]
            return [
                "The position was unknown, so the mount was turned home by hand, and `set-home` and "
                "`resume` run."
            ]
        for shaft, turned_deg, count in zip(self.world.shafts, ending.turned_deg, counts, strict=False):
            shaft.go_on_from(turned_deg, count.phase)
        return []

    def run_until(self, until_s: float) -> None:
        """To a true time, in POSIX seconds; a sample that has begun is finished first."""
        world = self.world
        while world.time_s < until_s - 1e-3:
            while self._edges_s and self._edges_s[-1] <= world.time_s + 1e-3:
                self._commit_what_is_owed()
                self._apply_faults(self._edges_s.pop())
                self._tell_truth()
            if world.time_s >= self._truth_at_s - 1e-3:
                self._tell_truth()
            pause_s = min(until_s, self._truth_at_s, *self._edges_s[-1:]) - world.start_s
            if self.station is None:
                self._advance(pause_s)
            else:
                self._sample_until(self.station, pause_s)
        self._commit_what_is_owed()

    def audit_now(self) -> None:
        """So that the last hours of a run are judged too."""
        if self.station:
            self.station.recorder.commit()
            self.station.audits.run()

    def finish(self) -> None:
        self._tell_truth()
        if station := self.station:
            station.outputs.close()
            station.motion.close()
            station.recorder.commit()
            station.recorder.close()
            self.station = None

    def _sample_until(self, station: Station, pause_s: float) -> None:
        """Stops just short of a sample that falls on the pause, and takes that one first next time."""
        world, motion = self.world, station.motion
        while True:
            station.check_clock()
            every_s = 60 if self._fast and motion.decision.state is not State.SCANNING else 1
            now_s = station.now()
            second = math.ceil((now_s - 1e-3) / every_s) * every_s
            sample_at_s = world.elapsed_s + second - now_s
            if sample_at_s >= pause_s - 1e-3:
                self._advance(pause_s)
                return
            self._advance(sample_at_s)
            if station.take_sample(second):
                self._commits_owed += 1
                # Only a full disk could tell a fast run's many small commits from a few large ones.
                if not self._fast or self.machine.is_disk_full or self._commits_owed >= _COMMITS_AT_ONCE:
                    self._commit_what_is_owed()
            if station.motion.inbox or world.elapsed_s < sample_at_s + 0.01:
                self._advance(max(world.elapsed_s, sample_at_s + 0.01))

    def _commit_what_is_owed(self) -> None:
        if self._commits_owed and self.station:
            self.station.recorder.commit()
        self._commits_owed = 0

    def _sleep(self, duration_s: float) -> None:
        """In a fast run, only a scan cares that the axes move while a chip converts."""
        if self._fast and self.station and self.station.motion.decision.state is not State.SCANNING:
            self.world.elapsed_s += duration_s
        else:
            self._advance(self.world.elapsed_s + duration_s)

    def _advance(self, until_s: float) -> None:
        """The axes move, and each background job ends at its time."""
        world, jobs = self.world, self.machine.jobs
        if self.station is not None:
            motion = self.station.motion
            poll, due_s = motion.poll, motion.poll(world.elapsed_s) if motion.inbox else motion.due_s
            while True:
                next_s = motion.wake_s if self._fast else due_s
                if jobs and jobs[0][0] < next_s:
                    next_s = jobs[0][0]
                if next_s > until_s:
                    break
                if next_s > world.elapsed_s:
                    world.elapsed_s = next_s
                if jobs and jobs[0][0] <= next_s:
                    heapq.heappop(jobs)[2]()
                due_s = poll(world.elapsed_s)
            if due_s <= until_s:  # a bulk axis makes all its steps at once
                world.elapsed_s = max(world.elapsed_s, until_s)
                poll(world.elapsed_s)
        if until_s > world.elapsed_s:
            world.elapsed_s = until_s

    def _apply_faults(self, time_s: float) -> None:
        starting = {fault.kind for at_s, fault in self._faults if at_s == time_s}
        active = [(at_s, fault) for at_s, fault in self._faults if at_s <= time_s < at_s + fault.duration_s]
        if starting & {"crash", "power-cut"}:
            self._kill(lose_power="power-cut" in starting)
        self.machine.suffer(active)
        if self.station is None and not any(fault.kind in ("crash", "power-cut") for _, fault in active):
            self.station = Station(self.config, self.machine)
            self.station.sampler.warm_up()
            self.station.motion.replan()
        for at_s, fault in self._faults:
            if at_s == time_s and fault.kind == "command":
                self._type(fault.words or "")

    def _type(self, words: str) -> None:
        """A refusal goes into the log, where the owner would have seen it on the terminal."""
        if (station := self.station) and station.commands:
            try:
                station.commands.obey(request_of(words))
            except StationError as error:
                station.alerts.note(f"`{words}` was refused: {error}.")

    def _kill(self, lose_power: bool) -> None:
        """Whatever the station held in memory is dropped."""
        station, self.station = self.station, None
        if station is None:
            return
        self.machine.lose_pins()
        if station.mount and isinstance(file := station.mount.position.file, VolatilePositionFile):
            if lose_power:
                file.lose_power()
            file.close()
        station.recorder.close()

    def _tell_truth(self) -> None:
        world, time_s = self.world, self.world.time_s
        self._truth_at_s = (time_s + 1e-3) // 60 * 60 + 60
        state = self.station.motion.decision.state.value if self.station else "off"
        mount_deg = (math.nan, math.nan, math.nan)
        if shafts := world.shafts:
            mount_deg = (shafts[0].angle_deg, shafts[1].angle_deg, world.pointing_error_deg())
        self._on_truth(Truth(time_s, state, *mount_deg, world.sun_elevation_deg))
