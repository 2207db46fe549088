"""Trust in the time, as steering sees it; and the time of day from the sun, where nothing better gives it."""

from enum import StrEnum

from msgspec.structs import replace

from tracker.mount.geometry import wrap_deg
from tracker.mount.messages import SunTime
from tracker.mount.outbox import Outbox
from tracker.pointing.alignment import Alignment
from tracker.pointing.record import AlignmentPoint, Evidence
from tracker.sky import Sun
from tracker.sky.sun import SECONDS_PER_DEGREE, aim_point

_SET_DOWN_WITHIN_DEG = 15.0  # a new mount explains a miss this large as well as the clock does
_WORTH_RETIMING_S, _WORTH_AN_ALERT_S, _SLIP_ALLOWED_S = 3, 60, 900


class TimeTrust(StrEnum):
    UNKNOWN = "unknown"  # nothing has confirmed the clock since the start: the sun may be anywhere
    ROUGH = "rough"  # the sun is in view, and the next scan will set the time
    BY_THE_SUN = "by-the-sun"
    VERIFIED = "verified"


class TimeEvent(StrEnum):
    SUN_SEEN = "sun-seen"
    SUN_SCANNED = "sun-scanned"
    CLOCK_VERIFIED = "clock-verified"


_T, _E = TimeTrust, TimeEvent
TRANSITIONS = {
    (_T.UNKNOWN, _E.SUN_SEEN): _T.ROUGH,
    (_T.UNKNOWN, _E.SUN_SCANNED): _T.BY_THE_SUN,
    (_T.ROUGH, _E.SUN_SCANNED): _T.BY_THE_SUN,
    **{(trust, _E.CLOCK_VERIFIED): _T.VERIFIED for trust in _T},
}


class SunClock:
    """The points of one run under an unverified clock form a stretch, whose times move together."""

    def __init__(self, sun: Sun, outbox: Outbox, is_verified: bool, not_before_s: float) -> None:
        self._sun, self._outbox, self._not_before_s = sun, outbox, not_before_s
        self.trust = TimeTrust.VERIFIED if is_verified else TimeTrust.UNKNOWN
        self._stretch = 0

    @property
    def is_open(self) -> bool:
        return self.trust in (TimeTrust.UNKNOWN, TimeTrust.ROUGH)

    def handle(self, event: TimeEvent) -> None:
        self.trust = TRANSITIONS.get((self.trust, event), self.trust)

    def tell_time(self, alignment: Alignment, evidence: Evidence, point: AlignmentPoint) -> Evidence:
        """Takes the point's miss in hour angle for the clock's.

        Returns the evidence, with that point last.
        """
        if by_s := self._clock_error_s(alignment, point):
            self._outbox.send(SunTime(by_s))
        if abs(by_s) > _WORTH_AN_ALERT_S:
            self._outbox.alert(
                "sun-time",
                f"The clock was {abs(by_s) / 60:.0f} minutes {'behind' if by_s > 0 else 'ahead'}, as after a "
                "power cut with no network. The time of day is now taken from the sun, and samples are "
                "flagged. The sun cannot tell how many whole days have passed. Connect the network, or fit a "
                "clock chip.",
            )
        self._stretch = self._stretch or 1 + max((old.clock for old in evidence.points), default=0)
        self.handle(TimeEvent.SUN_SCANNED if point.source == "scan" else TimeEvent.SUN_SEEN)
        points = (*evidence.points, point._replace(clock=self._stretch, missed_deg=None))
        return self._moved(replace(evidence, points=points), by_s, self._stretch)

    def verified(self, evidence: Evidence, by_s: float) -> tuple[Evidence, int | None]:
        """This run's points get their true times. Also gives the index of the first of them."""
        ours = (index for index, point in enumerate(evidence.points) if 0 < point.clock == self._stretch)
        return self._moved(evidence, by_s, 0), next(ours, None)

    def _clock_error_s(self, alignment: Alignment, point: AlignmentPoint) -> int:
        if not alignment.scans and abs(alignment.miss(point).hour_deg) <= _SET_DOWN_WITHIN_DEG:
            return 0
        by_s = 0.0
        for _ in range(4):
            miss_deg = alignment.miss(self._retimed(point, by_s)).hour_deg * alignment.model.hour.ratio
            by_s += wrap_deg(miss_deg) * SECONDS_PER_DEGREE
            by_s += 86400 * (point.time_s + by_s < self._not_before_s - _SLIP_ALLOWED_S)
        return round(by_s) * (abs(by_s) >= _WORTH_RETIMING_S)

    def _moved(self, evidence: Evidence, by_s: float, clock: int) -> Evidence:
        points = (
            self._retimed(point, by_s)._replace(clock=clock) if 0 < point.clock == self._stretch else point
            for point in evidence.points
        )
        return replace(evidence, points=tuple(points))

    def _retimed(self, point: AlignmentPoint, by_s: float) -> AlignmentPoint:
        time_s = point.time_s + by_s
        return point._replace(
            time_s=time_s,
            sun_at_hour_deg=aim_point(self._sun, time_s),
            sun_at_declination_deg=aim_point(self._sun, time_s + point.declination_lag_s),
        )
