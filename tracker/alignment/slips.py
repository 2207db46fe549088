"""What a finished scan means: one more point for the model, or an axis that has slipped."""

from math import hypot

from tracker.alignment.fit import Sighting
from tracker.alignment.learnt import Alignment
from tracker.config.settings import AXIS_NAMES
from tracker.mount.moves import Correction, Event, Notice
from tracker.mount.pointing import Angles

_UNMISTAKABLE_DEG, _WORTH_AN_ALERT_DEG, _WORTH_CORRECTING_DEG = 0.5, 0.2, 0.02
_SCANS_BEFORE_SMALL_SLIPS = 5
_SLIPS_THAT_MEAN_IT_MOVED, _RECENT_S = 3, 2 * 86400


class SlipJudge:
    def __init__(self, alignment: Alignment, events: list[Event]) -> None:
        self._alignment, self._events = alignment, events
        self._suspect: Angles | None = None
        self._slips_s: list[float] = []
        self._clock_at_last_scan: bool | None = None
        self.alerted_s: float | None = None

    def take(self, sighting: Sighting, clock_verified: bool) -> bool:
        """Returns True if another scan should follow soon."""
        alignment = self._alignment
        if alignment.contradicts(sighting):
            alignment.forget_manual_points()  # a scan is ten times as exact
        miss, suspect, self._suspect = alignment.miss(sighting), self._suspect, None
        is_small = hypot(*miss) < _UNMISTAKABLE_DEG
        if not alignment.contradicts(sighting) or (
            is_small and len(alignment.scans) < _SCANS_BEFORE_SMALL_SLIPS
        ):
            self._note_clock(clock_verified)
            alignment.add(sighting)
            return False
        if is_small and (suspect is None or hypot(miss[0] - suspect[0], miss[1] - suspect[1]) > 0.03):
            self._suspect = miss  # one odd scan changes nothing
            return True
        # A wrong clock looks just like a slip of the hour axis, but the shaft has not moved.
        same_clock = clock_verified and alignment.record.clock_was_verified
        same_clock |= self._clock_at_last_scan == clock_verified and not is_small
        self._note_clock(clock_verified)
        self._slips_s = [s for s in self._slips_s if sighting.time_s - s < _RECENT_S] + [sighting.time_s]
        if len(self._slips_s) >= _SLIPS_THAT_MEAN_IT_MOVED and is_small:
            self._slips_s.clear()
            alignment.start_afresh(sighting)
            self._events.append(
                Notice(None, "The sun keeps straying from the model, so it is learnt afresh.")
            )
            return False
        if not same_clock:
            alignment.shift(Angles(miss.hour_deg, 0.0))
            self._events.append(
                Notice(None, f"The sun was {miss.hour_deg:+.2f}° west; the clock may be why.")
            )
            miss = miss._replace(hour_deg=0.0)
        self._correct(miss, sighting.time_s)
        return True

    def _note_clock(self, verified: bool) -> None:
        self._clock_at_last_scan = self._alignment.record.clock_was_verified = verified

    def _correct(self, miss: Angles, time_s: float) -> None:
        for index, (name, by_deg) in enumerate(zip(AXIS_NAMES, miss, strict=True)):
            if abs(by_deg) < _WORTH_CORRECTING_DEG:
                continue
            message = f"The {name} axis had slipped by {-by_deg:+.2f}°, and its position is corrected."
            self._events.append(Correction(index, -by_deg))
            if abs(by_deg) < _WORTH_AN_ALERT_DEG:
                self._events.append(Notice(None, message))
            else:
                self.alerted_s = time_s
                advice = "Check its clutch, and that no cable snags."
                self._events += [Notice(f"slip-{name}", None), Notice(f"slip-{name}", f"{message} {advice}")]
