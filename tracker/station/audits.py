"""Has the audit run each night and whenever its grounds change, and tells the owner of what is open."""

import os
from collections.abc import Callable
from contextlib import suppress
from math import inf
from pathlib import Path

from tracker.config.settings import Config
from tracker.errors import StationError
from tracker.irradiance import calibrations
from tracker.irradiance.judgements import KEPT_FILES, Judgements, judgements_in
from tracker.sky.sun import SECONDS_PER_DEGREE
from tracker.station.alerts import Alerts
from tracker.station.platform import Job, Platform
from tracker.store import findings, notes
from tracker.store.findings import Effect, Finding
from tracker.store.periods import Periods, changes_in
from tracker.store.samples import channel_of, layout_of

_DAY_S, _NIGHTLY_AT_S, _AFTERNOON_S = 86400, 22 * 3600, 13 * 3600  # of mean solar time
_AFTER_A_COMMIT_S, _DEADLINE_S, _TRIED_AGAIN_AFTER_S = 30, 2 * 3600, 3600
_GROUNDS = [file.name + suffix for file in KEPT_FILES for suffix in ("", ".spare")]
_THE_MOUNTS_OWN = ("off-sun", "false-light", "scans", "home-")
_FATES = {
    Effect.FALSE: "flagged, and left out of totals",
    Effect.SUSPECT: "flagged",
    Effect.OFF_SUN: "flagged",
}


class Audits:
    """`stored_s` is the span of the samples from before this start."""

    def __init__(
        self,
        config: Config,
        platform: Platform,
        alerts: Alerts,
        now: Callable[[], float],
        stored_s: tuple[int, int] | None,
    ) -> None:
        self._data_dir, self._platform, self._alerts, self._now = Path(config.data_dir), platform, alerts, now
        self._shift_s = config.site.longitude * SECONDS_PER_DEGREE - _NIGHTLY_AT_S
        self.is_on, self.judgements = True, Judgements()
        self._job: Job | None = None
        self._due_s = self._deadline_s = inf  # monotonic
        self._keys: set[str] = set()
        self._channels, self._changes = list(config.sensors), changes_in(self._data_dir, layout_of(config))
        self._stamps, self._night = self._stamps_now(), self._night_of(now())
        self._read(told_until_s=stored_s[1] if stored_s else -inf)
        if stored_s:
            judged_s = findings.read_findings(self._data_dir).judged_until_s or stored_s[0]
            # A restart may follow a change of the settings, which ends what was open.
            if self._night_of(judged_s) < self._night or self._keys or max(self._stamps) > self._stamps[0]:
                self.ask()

    def calibrations(self) -> tuple[calibrations.Calibration, ...]:
        """As they stand now. Any thread may ask."""
        return calibrations.in_force(self._data_dir, self._periods())

    def ask(self, after_s: float = _AFTER_A_COMMIT_S) -> None:
        self._due_s = min(self._due_s, self._platform.monotonic() + after_s)

    def each_minute(self) -> None:
        """It takes a few system calls, and waits for nothing."""
        if self.is_on:
            self._look()

    def run(self) -> None:
        """At once, on this thread."""
        self.ask(0)
        self._look()

    def stop(self) -> None:
        """What it has not saved is done again after the next start."""
        self.is_on, job, self._job = False, self._job, None
        if job:
            job.finish()

    def _periods(self) -> Periods:
        return Periods(self._changes, notes.read_notes(self._data_dir))

    def _tell_of_the_files(self) -> None:
        for file in KEPT_FILES:
            damage = file.damage(self._data_dir)
            self._alerts.set(f"file-{file.name}", damage and damage.message)
        history, periods = calibrations.history(self._data_dir), self._periods()
        for name in self._channels:
            self._alerts.set(f"calibration-{name}", calibrations.question(name, history, periods))

    def _night_of(self, time_s: float) -> int:
        return int((time_s + self._shift_s) // _DAY_S)

    def _stamps_now(self) -> list[int]:
        """When the findings, and then each of their grounds, last changed."""
        stamps = []
        for name in (findings.FILE_NAME, *_GROUNDS):
            try:
                stamps.append(os.stat(f"{self._data_dir}/{name}").st_mtime_ns)
            except OSError:
                stamps.append(0)
        return stamps

    def _look(self) -> None:
        now_s = self._platform.monotonic()
        if (night := self._night_of(self._now())) != self._night:
            self._night = night
            self.ask(0)
        if self._job is None and now_s >= self._due_s and self.is_on:
            self._start(now_s)
        if (job := self._job) and (job.has_ended() or now_s > self._deadline_s):
            is_overdue, failure, self._job = not job.has_ended(), job.finish(), None
            self._tell_outcome(f"it took over {_DEADLINE_S // 3600} hours" if is_overdue else failure)
        if self._job is None and (stamps := self._stamps_now()) != self._stamps:
            is_lost = findings.read_findings(self._data_dir).judged_until_s is None
            if is_lost or stamps[1:] != self._stamps[1:]:
                self.ask(0)
            self._stamps = stamps
            if not is_lost:  # the alerts stand until the findings have been made again
                self._read(told_until_s=-inf)
            with suppress(StationError):
                self._tell_of_the_files()

    def _start(self, now_s: float) -> None:
        self._due_s, self._deadline_s = inf, now_s + _DEADLINE_S
        try:
            self._job = self._platform.start_audit(self._data_dir, self._now())
        except OSError as error:
            self._tell_outcome(f"it cannot be started: {error.strerror}")

    def _tell_outcome(self, failure: str | None) -> None:
        if failure:
            self.ask(_TRIED_AGAIN_AFTER_S)
            if any(alert["key"] == "store" for alert in self._alerts.active()):
                return  # that one has the cause
        message = (
            f"The audit has failed ({failure}), so new data are not being checked. Try `suntrack audit`."
        )
        self._alerts.set("audit", message if failure else None)

    def _read(self, told_until_s: float) -> None:
        """Findings from before `told_until_s` were told before this start."""
        with suppress(StationError):  # the audit then fails, and says why
            self.judgements = judgements_in(self._data_dir, self.calibrations())
            self._tell_of_the_files()
        active = [alert["key"] for alert in self._alerts.active()]
        wanted = {
            _alert_key(finding): finding
            for finding in self.judgements.findings
            if finding.is_open and (_alert_key(finding) in active or not _is_told_by(active, finding))
        }
        for key in self._keys - wanted.keys():
            self._alerts.set(key, None)
        for key, finding in wanted.items():
            fate = _FATES.get(finding.effect)
            message = finding.message + (f" The samples are {fate}." if fate else "")
            if finding.found_s < told_until_s:
                self._alerts.restore(key, finding.found_s, message)
            else:
                self._alerts.set(key, message)
        self._keys = set(wanted)
        if wanted:  # so that a repair is seen on the day that it is made
            self.ask((_AFTERNOON_S - _NIGHTLY_AT_S - self._now() - self._shift_s) % _DAY_S + 600)


def _is_told_by(keys: list[str], finding: Finding) -> bool:
    """Whether one of the service's own alerts already says as much."""
    if finding.quantities == ("dni",) and finding.test != "thermometer":
        return any(key.startswith(_THE_MOUNTS_OWN) for key in keys)
    return finding.test == "unexplained" and "bright-night" in keys


def _alert_key(finding: Finding) -> str:
    """One sensor's trouble keeps its alert while the audit comes to know its cause."""
    channels = "-".join(map(channel_of, finding.quantities))
    if finding.test == "site":
        return "site"
    if finding.test in ("soiling", "thermometer"):
        return f"{finding.test.replace('soiling', 'dirt')}-{channels}"
    return f"sensor-{channels}"
