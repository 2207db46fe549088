"""Looks back with a better model, and flags the times when the tube cannot have had the whole sun in view."""

from collections import deque

from tracker.alignment.learnt import Alignment
from tracker.alignment.memory import Voice
from tracker.mount.day_plan import Planner
from tracker.mount.moves import Doubt
from tracker.mount.pointing import Angles, on_sky_deg
from tracker.sky.sun import aim_point

_EVERY_S, _KEPT, _WORTH_A_LOOK_DEG = 240.0, 600, 0.1


class Hindsight:
    def __init__(self, voice: Voice) -> None:
        self._voice = voice
        self._aims: deque[tuple[float, Angles]] = deque(maxlen=_KEPT)  # without the counts' corrections

    def add(self, time_s: float, angles: Angles, corrected_deg: Angles) -> None:
        """For when the beam is not at its full strength, which would speak for itself."""
        if not self._aims or abs(time_s - self._aims[-1][0]) >= _EVERY_S - 1:
            self._aims.append((time_s, Angles(angles[0] - corrected_deg[0], angles[1] - corrected_deg[1])))

    def forget(self) -> None:
        self._aims.clear()

    def review(self, alignment: Alignment, planner: Planner, in_view_deg: float) -> None:
        evidence, model, corrected_deg = (
            alignment.fit.evidence,
            alignment.model,
            alignment.record.corrected_deg,
        )
        if not evidence.sightings or (evidence.sightings[-1].missed_deg or 0) < _WORTH_A_LOOK_DEG:
            return
        index = evidence.changes[-1].index if evidence.changes else 0
        from_s = evidence.sightings[index - 1].time_s if index else 0.0  # before that, it was another mount
        for aim in [aim for aim in self._aims if aim[0] > from_s]:
            time_s, (hour_deg, declination_deg) = aim
            sun = model.counts(model.shaft_angles(alignment.record.latitude, *aim_point(planner.sun, time_s)))
            off = Angles(hour_deg + corrected_deg[0] - sun[0], declination_deg + corrected_deg[1] - sun[1])
            if on_sky_deg(off, sun[1]) > in_view_deg:
                self._aims.remove(aim)
                self._voice.events.append(Doubt(time_s - 60, until_s=time_s + _EVERY_S))
