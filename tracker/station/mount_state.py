"""What the mount remembers across restarts: position, hold and alignment. Flushed off the motion thread."""

import contextlib
from pathlib import Path

import msgspec

from tracker.config.settings import Config
from tracker.drive import position
from tracker.drive.position import PositionFile, PositionLostError
from tracker.drive.scale import step_kinds
from tracker.errors import StationError
from tracker.mount.alignment import Alignment
from tracker.station import alignment_file
from tracker.station.alerts import Alerts, log
from tracker.station.platform import Platform
from tracker.station.saved_position import at_home, is_first_start, load_position, lost_position_advice


class MountState:
    def __init__(self, config: Config, platform: Platform, alerts: Alerts) -> None:
        self._config, self._platform, self._alerts = config, platform, alerts
        self._data_dir = Path(config.data_dir)
        self.file: PositionFile | None = None
        self.saved = at_home(config)
        self.awaits_disk = False
        self._flush_pending = False
        self._unwritten_alignment: bytes | None = None
        if is_first_start(self._data_dir):
            log.info("This is the first start in %s, so the mount is taken to stand at home.", self._data_dir)
        try:
            self.saved, self.awaits_disk = load_position(config), True
        except PositionLostError as error:
            alerts.set("position", lost_position_advice(error))
        self.retry_file()
        try:
            record = alignment_file.record_for_site(self._data_dir, config.site)
        except StationError as error:
            alerts.note(f"The alignment starts afresh: {error}. The old one is kept as alignment.old.json.")
            with contextlib.suppress(OSError):
                (self._data_dir / alignment_file.FILE_NAME).replace(self._data_dir / "alignment.old.json")
            record = alignment_file.empty_record(config.site)
        self.alignment = Alignment(record)
        self._queued_revision = self.alignment.revision

    def open_file(self) -> None:
        path = self._data_dir / position.FILE_NAME
        try:
            self.file = self._platform.position_file_type(path, step_kinds(self._config.axes), self.saved)
        except OSError as error:
            raise StationError(f"{path} cannot be written ({error.strerror})") from None
        self.awaits_disk = False
        self._alerts.set("position", None)

    def retry_file(self) -> None:
        """A move that cannot be saved would leave the next start with a false position."""
        if self.awaits_disk:
            try:
                self.open_file()
            except StationError as error:
                advice = "It goes on once the disk can be written; check the card and the permissions."
                self._alerts.set("position", f"The mount holds still: {error}. {advice}")

    def save(self, axis_index: int, shaft: int, play: int, phase: int) -> None:
        if self.file is not None:
            self.file.save(axis_index, shaft, play, phase)

    def request_flush(self) -> bool:
        """False while the last request is still unserved."""
        was_idle, self._flush_pending = not self._flush_pending, True
        self._platform.soon_off_the_motion_thread(self.sync)
        return was_idle

    def queue_alignment(self) -> None:
        if self._queued_revision != self.alignment.revision:
            self._queued_revision = self.alignment.revision
            self._unwritten_alignment = msgspec.json.encode(self.alignment.record)
            self.request_flush()

    def sync(self) -> None:
        encoded = self._unwritten_alignment
        try:
            if self.file is not None:
                self.file.flush()
            if encoded is not None:
                alignment_file.write_record(self._data_dir, encoded)
        except OSError as error:
            self._alerts.set(
                "mount-state",
                f"The position or the alignment cannot be flushed to disk ({error.strerror}). Tracking goes "
                "on, but a power cut would now lose it. Free some space, or park and replace the card.",
            )
        else:
            self._alerts.set("mount-state", None)
            if self._unwritten_alignment is encoded:
                self._unwritten_alignment = None
        self._flush_pending = False

    def close(self) -> None:
        self.sync()
        if self.file is not None:
            self.file.close()
            self.file = None
