"""`storage.keep_days`: deletes old samples, gives their space back, and waits for the upload while it can."""

from pathlib import Path

from tracker.config.settings import Config
from tracker.station.alerts import Alerts
from tracker.station.health import LOW_DISK_BYTES
from tracker.station.platform import Platform
from tracker.station.recorder import Recorder
from tracker.store import upload_place
from tracker.store.sample_writer import Run, Store

_EVERY_S, _WORTH_COMPACTING = 3600, 0.25  # of what is in use
_UNSENT = (
    "The disk is nearly full, so samples that the server still lacks are being deleted, as storage.keep_days "
    "asks. Check the upload with `suntrack upload`, or free some space."
)


class Retention:
    """`reusable_bytes` have been freed inside the store, and take new samples before the disk does."""

    def __init__(self, config: Config, platform: Platform, alerts: Alerts, recorder: Recorder) -> None:
        self._config, self._platform, self._alerts, self._recorder = config, platform, alerts, recorder
        self._data_dir, self._due_s, self._before_s = Path(config.data_dir), -1e12, 0.0
        self.reusable_bytes = 0

    def each_minute(self, now_s: float, time_s: float) -> None:
        """`time_s` is verified."""
        if (keep_days := self._config.storage.keep_days) and now_s >= self._due_s:
            self._due_s, self._before_s = now_s + _EVERY_S, time_s - keep_days * 86400
            self._recorder.add_task(self._prune)

    def _prune(self, store: Store, _: Run) -> None:
        free_bytes, before_s = self._platform.free_bytes(self._data_dir), self._before_s
        sent_s = upload_place.FILE.read(self._data_dir).sent_until_s if self._config.upload.url else before_s
        if sent_s >= before_s:
            self._alerts.set("unsent", None)
        elif free_bytes + self.reusable_bytes >= LOW_DISK_BYTES:
            before_s = sent_s
        elif store.first_s() < before_s:
            self._alerts.set("unsent", _UNSENT)
        if store.prune(before_s):
            self._due_s = -1e12
            return
        used_bytes, self.reusable_bytes = store.sizes_bytes()
        if self.reusable_bytes > _WORTH_COMPACTING * used_bytes and free_bytes > 2.2 * used_bytes:
            self._recorder.wants_compacting, self.reusable_bytes = True, 0
