"""What the mount remembers across restarts: position, hold and alignment. Flushed off the motion thread."""

import contextlib
import threading
from collections.abc import Callable, Iterable
from pathlib import Path

import msgspec

from tracker.alignment.learnt import Alignment
from tracker.alignment.memory import Memory
from tracker.alignment.record import AlignmentRecord
from tracker.config.settings import Config
from tracker.drive import position
from tracker.drive.position import Count, PositionFile, PositionLostError, ScaleChangedError
from tracker.drive.scale import step_kinds
from tracker.errors import StationError
from tracker.mount.pointing import Angles
from tracker.station import alignment_file
from tracker.station.alerts import Alerts, log
from tracker.station.platform import Platform
from tracker.station.saved_position import at_home, is_first_start, load_position, lost_position_advice

_ADVICE = "It goes on once the disk can be written; check the card, and run `suntrack doctor`."


class MountState:
    """The mount may move only while `is_saving`. `on_failure` is called when a flush ends that."""

    def __init__(
        self, config: Config, platform: Platform, alerts: Alerts, on_failure: Callable[[], None]
    ) -> None:
        self._config, self._platform, self._alerts, self._on_failure = config, platform, alerts, on_failure
        self._data_dir = Path(config.data_dir)
        self.file: PositionFile | None = None
        self.saved = at_home(config)
        self.is_known = self.is_saving = False
        self._flush_pending, self.why_unknown = False, ""
        self._flushing = threading.Lock()
        self._unwritten: dict[str, bytes] = {}
        if is_first_start(self._data_dir):
            log.info("This is the first start in %s, so the mount is taken to stand at home.", self._data_dir)
        try:
            self.saved, self.is_known = load_position(config, tell=alerts.note), True
        except PositionLostError as error:
            self.why_unknown = lost_position_advice(error)
            alerts.set("position", self.why_unknown)
            if isinstance(error, ScaleChangedError):
                self.saved = load_position(config, "steps")
        self.retry_file(self.saved.counts)
        self.alignment = Alignment(self._load_record())
        self._queued_revision = self.alignment.revision
        try:
            self.watch = alignment_file.read_memory(self._data_dir)
        except StationError as error:
            alerts.note(f"The shade is learnt afresh: {error}.")
            self.watch = Memory(1, is_doubted=config.finds_the_sun)

    def _load_record(self) -> AlignmentRecord:
        try:
            record = alignment_file.record_for_site(self._data_dir, self._config.site)
            if record.evidence.sightings and record.steps_per_degree not in (
                None,
                self.saved.steps_per_degree,
            ):
                raise StationError("an axis's settings have changed")
        except StationError as error:
            self._alerts.note(
                f"The alignment starts afresh: {error}. The old one is kept as alignment.old.json."
            )
            with contextlib.suppress(OSError):
                (self._data_dir / alignment_file.FILE_NAME).replace(self._data_dir / "alignment.old.json")
            record = alignment_file.empty_record(self._config.site)
        if record.homes_deg is None or not record.evidence.sightings:
            record.homes_deg = Angles(*self.saved.homes_deg)
        record.steps_per_degree = self.saved.steps_per_degree
        return record

    def note_reversal(self, axis_index: int, is_reversed: bool, counts: Iterable[Count]) -> None:
        hour, declination = (
            is_reversed if i == axis_index else was for i, was in enumerate(self.saved.found_reversed)
        )
        self.saved = at_home(self._config, (hour, declination))._replace(hold=self.saved.hold)
        self.alignment.record.steps_per_degree, self.is_saving = self.saved.steps_per_degree, False
        self.retry_file(counts)

    def open_file(self, counts: Iterable[Count]) -> None:
        """Writes it whole: after a failed flush the kernel forgets the page, and a second would succeed."""
        path, (hour, declination) = self._data_dir / position.FILE_NAME, counts
        saved = self.saved._replace(counts=(hour, declination))
        with self._flushing:
            try:
                file = self._platform.position_file_type(path, step_kinds(self._config.axes), saved)
            except OSError as error:
                raise StationError(f"{path} cannot be written ({error.strerror})") from None
            if self.file is not None:
                self.file.close()
            self.file, self.is_known, self.is_saving = file, True, True
        self._alerts.set("position", None)

    def retry_file(self, counts: Iterable[Count]) -> None:
        if self.is_known and not self.is_saving:
            try:
                self.open_file(counts)
            except StationError as error:
                self._alert(str(error))

    def save(self, axis_index: int, shaft: int, play: int, phase: int) -> None:
        if self.file is not None:
            self.file.save(axis_index, shaft, play, phase)

    def save_hold(self, hold: str | None) -> None:
        self.saved = self.saved._replace(hold=hold)
        if self.file is not None and self.is_saving:
            self.file.save_hold(hold)
            self.request_flush()

    def request_flush(self) -> bool:
        """False while the last request is unserved, or has failed: the axes then wait."""
        was_idle = not self._flush_pending and self.is_saving
        self._flush_pending = True
        self._platform.soon_off_the_motion_thread(self.sync)
        return was_idle

    def queue_files(self, has_watch_news: bool) -> None:
        if is_new := self._queued_revision != self.alignment.revision:
            self._queued_revision = self.alignment.revision
            self._unwritten[alignment_file.FILE_NAME] = msgspec.json.encode(self.alignment.record)
        if has_watch_news:
            self._unwritten[alignment_file.WATCH_NAME] = msgspec.json.encode(self.watch)
        if is_new or has_watch_news:
            self.request_flush()

    def sync(self) -> None:
        self._flush_position()
        self._flush_pending = False
        for name, encoded in self._unwritten.copy().items():
            self._write(name, encoded)

    def close(self) -> None:
        self.sync()
        if self.file is not None:
            self.file.close()
            self.file, self.is_saving = None, False

    def _flush_position(self) -> None:
        with self._flushing:
            try:
                if self.file is not None and self.is_saving:
                    self.file.flush()
            except OSError as error:
                self.is_saving = False
                self._alert(f"{self._data_dir / position.FILE_NAME} cannot be written ({error.strerror})")
                self._on_failure()

    def _write(self, name: str, encoded: bytes) -> None:
        try:
            self._platform.write_file(self._data_dir / name, encoded)
        except OSError as error:
            if self.is_saving and name == alignment_file.FILE_NAME:  # else another alert has the cause
                self._alerts.set(
                    "mount-state",
                    f"The alignment cannot be written to disk ({error.strerror}), so a restart would lose "
                    "its latest scans. Free some space, or replace the card.",
                )
        else:
            if name == alignment_file.FILE_NAME:
                self._alerts.set("mount-state", None)
            if self._unwritten.get(name) is encoded:
                del self._unwritten[name]

    def _alert(self, cause: str) -> None:
        self._alerts.set(
            "position", f"The mount holds still, since its position cannot be saved: {cause}. {_ADVICE}"
        )
