"""The station, with no threads of its own: the service and the simulator each call it at the right times."""

import contextlib
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sensors.sampler import Sampler
from tracker.config.settings import Config
from tracker.data.calibrations import in_force
from tracker.data.irradiance import Converter
from tracker.data.reader import RawBlock, open_store
from tracker.data.samples import QUANTITIES, Flag, Sample, layout_of
from tracker.errors import StationError
from tracker.mount.moves import Reading, State
from tracker.mount.pointing import Angles
from tracker.sky.timekeeper import Timekeeper, Trust
from tracker.sky.times import iso_utc
from tracker.station.alerts import Alerts
from tracker.station.commands import Commands
from tracker.station.health import Health
from tracker.station.motion import Motion
from tracker.station.platform import Platform
from tracker.station.recorder import COMMIT_EVERY_S, Recorder

_OFF_SUN, _SCANNING, _CLOCK = Flag.OFF_SUN.value, Flag.SCANNING.value, Flag.CLOCK.value
_STALE_AFTER_S, _WATCH_EVERY_S, _LONGEST_DOUBT_S = 5, 10, 86400


class Station:
    def __init__(self, config: Config, platform: Platform) -> None:
        self.config, self._platform = config, platform
        self._layout = layout_of(config)
        self._scales = [c.mv_per_count * c.sensor.w_per_m2_per_mv for c in self._layout.channels]
        data_dir = Path(config.data_dir)
        self.clock = Timekeeper(platform.monotonic(), platform.system_time(), last_sample_s(data_dir))
        self.clock.update(platform.monotonic(), platform.system_time(), platform.is_synchronised())
        self.alerts = Alerts(self.now, self._record_event)
        self.recorder = Recorder(data_dir, self._layout, platform.connect, self.alerts.set)
        self.recorder.run.time_is_wrong = self.clock.trust is Trust.IMPOSSIBLE
        self.motion = Motion(config, platform, self.clock, self.alerts)
        self.motion.on_doubt = self._flag_beam_since
        self.commands = Commands(self.motion, platform)
        self.sampler = Sampler(config.sensors, platform.open_bus, platform.sleep, self._on_chip_fault)
        self._health = Health(config, platform, self.clock, self.alerts)
        self._latest: Sample | None = None
        self._converted: tuple[Sample | None, dict[str, float | None]] = (None, {})
        self._committed_s = self._pruned_s = -1e12
        self._minute: int | None = None

    def now(self) -> float:
        return self._platform.monotonic() + self.clock.offset_s

    def check_clock(self) -> None:
        platform, clock = self._platform, self.clock
        now_s, offset_s, trust = platform.monotonic(), clock.offset_s, clock.trust
        error_s = clock.update(now_s, platform.system_time(), platform.is_synchronised())
        if error_s is not None:
            self.recorder.retime(round(error_s), clock.trust is Trust.VERIFIED)
        if abs(clock.offset_s - offset_s) > 1:
            self.alerts.note(f"The time was corrected by {clock.offset_s - offset_s:+.0f} s: {clock.reason}.")
            self.motion.post(partial(self.motion.controller.aligner.abort, "the time was corrected"))
        if clock.trust is not trust or abs(clock.offset_s - offset_s) > 0.25:
            self.motion.post(self.motion.replan)
        self._health.check_clock(now_s)

    def take_sample(self, time_s: int) -> bool:
        """Reads every channel. Returns True when it is time to commit."""
        decision = self.motion.decision
        flags = _SCANNING if decision.state is State.SCANNING else 0 if decision.on_sun else _OFF_SUN
        if self.clock.trust is not Trust.VERIFIED:
            flags |= _CLOCK
        # The controller needs every reading during a scan, and otherwise only a few.
        is_watched = flags & _SCANNING or time_s % _WATCH_EVERY_S == 0
        stances = [self._stance()] if is_watched else []
        counts = self.sampler.read(lambda: stances.append(self._stance()) if is_watched else None)
        self._latest = sample = Sample(time_s, flags, counts)
        if is_watched:
            self._tell_controller(sample, stances)
        self.recorder.add_sample(sample)
        now_s = self._platform.monotonic()
        if time_s // 60 != self._minute:
            self._minute = time_s // 60
            self._each_minute(now_s, sample)
        if now_s - self._committed_s < COMMIT_EVERY_S - 0.5:
            return False
        self._committed_s = now_s
        return True

    def status(self) -> dict[str, Any]:
        motion, now_s = self.motion, self.now()
        (hour, declination), aligner = motion.axes, motion.controller.aligner
        mount = {
            "hour_axis_deg": hour.angle_deg,
            "declination_axis_deg": declination.angle_deg,
            "hour_steps": hour.shaft * hour.scale.wiring,
            "declination_steps": declination.shaft * declination.scale.wiring,
        }
        return {
            "station": self.config.station,
            "running": True,
            "serial": self.commands.serial,
            "state": motion.decision.state.value,
            "time": iso_utc(now_s),
            **(mount if motion.is_position_known else dict.fromkeys(mount)),
            "moving": hour.is_moving or declination.is_moving,
            "blocked": hour.blocked or declination.blocked,
            **self._irradiance(now_s),
            "aligning": {
                "busy": aligner.is_requested,
                "activity": aligner.activity,
                "outcome": aligner.outcome,
            },
            "clock": {"trust": self.clock.trust.value, "reason": self.clock.reason},
            "alerts": self.alerts.active(),
        }

    def _irradiance(self, now_s: float) -> dict[str, float | None]:
        sample = self._latest
        if sample is None or abs(now_s - sample.time_s) > _STALE_AFTER_S:
            return dict.fromkeys(QUANTITIES)
        if self._converted[0] is not sample:  # once a second, however many clients ask
            self._converted = (sample, self._convert(sample))
        return self._converted[1]

    def _convert(self, sample: Sample) -> dict[str, float | None]:
        counts = np.array([sample.counts], dtype=np.float64)
        try:
            calibrations = in_force(Path(self.config.data_dir))
        except StationError:  # `doctor` and `export` say why
            return dict.fromkeys(QUANTITIES)
        block = RawBlock(
            self._layout, np.array([sample.time_s]), np.array([sample.flags]), counts, calibrations
        )
        values = Converter().convert(block).values[0].tolist()
        return {name: round(v, 2) if v == v else None for name, v in zip(QUANTITIES, values, strict=True)}

    def _stance(self) -> tuple[float, float, float]:
        return self.now(), *self.motion.angles

    def _light_w_per_m2(self, sample: Sample) -> dict[str, float]:
        return {
            name: count * scale
            for name, count, scale in zip(self.config.sensors, sample.counts[::2], self._scales, strict=True)
            if count is not None and name in ("beam", "global", "poa")
        }

    def _tell_controller(self, sample: Sample, stances: list[tuple[float, float, float]]) -> None:
        time_s, *angles = (sum(values) / len(values) for values in zip(*stances, strict=True))
        cells = self._light_w_per_m2(sample)
        reading = Reading(time_s, Angles(*angles), cells.pop("beam", None), cells, not sample.flags & _CLOCK)
        self.motion.post(partial(self.motion.observe, reading))

    def _flag_beam_since(self, since_s: float) -> None:
        span_s = (max(since_s, self.now() - _LONGEST_DOUBT_S), self.now())
        self.recorder.add_task(lambda store, _: store.add_flag(Flag.OFF_SUN, *span_s))

    def _each_minute(self, now_s: float, sample: Sample) -> None:
        if self.motion.is_position_known:
            row = (sample.time_s, self.motion.decision.state.value, *self.motion.angles)
            self.recorder.add_task(lambda store, run: store.add_axes(run, row))
        self._health.check_night(now_s, max(self._light_w_per_m2(sample).values(), default=0.0))
        self._health.check_disk()
        keep_days = self.config.storage.keep_days
        if keep_days and self.clock.trust is Trust.VERIFIED and now_s - self._pruned_s > 3600:
            self._pruned_s = now_s
            self.recorder.add_task(lambda store, _: store.prune(sample.time_s - keep_days * 86400))

    def _record_event(self, time_s: float, kind: str, message: str) -> None:
        self.recorder.add_task(lambda store, run: store.add_event(run, time_s, kind, message))

    def _on_chip_fault(self, name: str, cause: str | None) -> None:
        message = cause and f"The sensor {name} does not answer ({cause}). Check its wiring and power."
        self.alerts.set(f"chip {name}", message)


def last_sample_s(data_dir: Path) -> float | None:
    with contextlib.suppress(StationError), open_store(data_dir) as store:
        return (store.span_s() or (None, None))[1]
    return None
