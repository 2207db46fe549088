"""Watches the beam while the mount tracks, and says when a scan or a search is due."""

from collections import deque

from tracker.alignment.learnt import Alignment
from tracker.alignment.scan import Look

SUN_IS_OUT_ABOVE = 0.75
LOWEST_SUN_DEG = 10.0
SCANNABLE_W_PER_M2 = 150.0
_BEAM_SEEN_W_PER_M2 = 25.0
_STEADY_FOR_S = 110
_TOO_UNCERTAIN_DEG = 0.015
_GOLDEN = 0.6180339887
_HOUR_S = 3600.0


class BeamWatch:
    def __init__(self) -> None:
        self._recent: deque[Look] = deque(maxlen=32)
        self.last_seen_s: float | None = None
        self.dark_in_sunshine_s = 0.0
        self.dark_unwitnessed_s = 0.0

    def add(self, look: Look) -> None:
        gap_s = look.time_s - self._recent[-1].time_s if self._recent else 0.0
        if not 0 <= gap_s < 90:
            self._recent.clear()
            gap_s = 0.0
        self._recent.append(look)
        if self.last_seen_s is None or look.beam > _BEAM_SEEN_W_PER_M2:
            self.last_seen_s = look.time_s
            self.restart_darkness()
        elif look.sunniness is None:
            self.dark_unwitnessed_s += gap_s
        elif look.sunniness > SUN_IS_OUT_ABOVE:
            self.dark_in_sunshine_s += gap_s
        else:  # stray bright minutes of a dull day must not add up
            self.dark_in_sunshine_s = max(0.0, self.dark_in_sunshine_s - gap_s / 2)

    def restart_darkness(self) -> None:
        self.dark_in_sunshine_s = self.dark_unwitnessed_s = 0.0

    @property
    def is_bright(self) -> bool:
        return bool(self._recent) and self._recent[-1].beam > SCANNABLE_W_PER_M2

    @property
    def is_steady(self) -> bool:
        if not self.is_bright or (now_s := self._recent[-1].time_s) - self._recent[0].time_s < _STEADY_FOR_S:
            return False
        beams = [look.beam for look in self._recent if now_s - look.time_s < _STEADY_FOR_S + 20]
        return min(beams) > 0.97 * max(beams)


def scan_is_due(alignment: Alignment, time_s: float, uncertainty_deg: float, share_of_day: float) -> bool:
    """Often while the model is unsure; then daily, at an hour that moves round the day."""
    scans = alignment.scans
    if not scans or time_s < scans[-1].time_s:
        return True
    since_s = time_s - scans[-1].time_s
    if uncertainty_deg > _TOO_UNCERTAIN_DEG:
        return since_s > _HOUR_S * min(0.5 * len(scans), 3 if len(scans) < 8 else 12)
    todays_share = 0.95 * (time_s // 86400 * _GOLDEN % 1)
    return since_s > 36 * _HOUR_S or (since_s > 14 * _HOUR_S and share_of_day >= todays_share)
