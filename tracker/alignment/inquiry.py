"""Takes each sighting to judgement, off the controller's thread, and carries the verdict out."""

from collections.abc import Callable
from functools import partial

from msgspec.structs import replace

from tracker.alignment import causes
from tracker.alignment.learnt import Alignment
from tracker.alignment.memory import Voice
from tracker.alignment.record import Evidence, Sighting
from tracker.alignment.sighting import retimed
from tracker.alignment.stories import Case, Verdict, judge
from tracker.config.settings import AXIS_NAMES, Config
from tracker.mount.moves import Correction, Fix, Reversal, SunTime, Thought
from tracker.mount.pointing import Angles, wrap_deg
from tracker.sky import Sun
from tracker.sky.sun import SECONDS_PER_DEGREE

_SAME_VISIT_S, _SMALLEST_SLIP_DEG = 1200, 3.0
_SET_DOWN_WITHIN_DEG, _DAYS_COULD_EXPLAIN_DEG, _WORTH_RETIMING_S = 15.0, 8.0, 3


class Inquiry:
    """`lead` is where the sun was glimpsed, from where the model puts it, until a scan says better."""

    def __init__(self, config: Config, alignment: Alignment, voice: Voice) -> None:
        self._config, self._alignment, self._voice, self._sun = (
            config,
            alignment,
            voice,
            Sun(config.site.place),
        )
        self.lead = Angles(0.0, 0.0)
        self.is_reversed: tuple[bool, ...] = (False, False)
        self.is_time_open = self.has_located = False
        self._pending: Evidence | None = None
        self._asked = 0
        self.first_s: float | None = None  # of this run, while nothing has confirmed its clock
        self._spare_s, self._stretch = 0.0, 0

    @property
    def is_busy(self) -> bool:
        return self._pending is not None

    def begin(self, is_clock_confirmed: bool, spare_s: float) -> None:
        """`spare_s` is how much earlier than the clock it could be, given the last stored sample."""
        self.is_time_open, self._spare_s = not is_clock_confirmed and self._config.finds_the_sun, spare_s
        causes.tell_nature(self._voice, self._alignment, self._config, self.is_reversed)
        self.first_s = None if is_clock_confirmed else self._voice.now_s
        if is_clock_confirmed:
            self._trust_the_clock()

    def confirm_clock(self, by_s: float) -> None:
        """The sightings of this run get their true times, and with that any slip that they hid comes out."""
        evidence, first_s = self._pending or self._alignment.fit.evidence, self.first_s
        self.is_time_open, self.first_s = False, None
        self._trust_the_clock()
        ours = [
            i
            for i, s in enumerate(evidence.sightings)
            if first_s and s.clock == self._stretch and s.time_s >= first_s
        ]
        if ours:
            sightings = tuple(
                retimed(old, self._sun, by_s)._replace(clock=0) if index in ours else old
                for index, old in enumerate(evidence.sightings)
            )
            self._ask(replace(evidence, sightings=sightings), ours[0] or None, Angles(15.0, 3.0))

    def take(self, sighting: Sighting) -> None:
        alignment = self._alignment
        evidence, sighting = self._pending or alignment.fit.evidence, alignment.tested(sighting)
        is_surprise = alignment.is_surprised_by(sighting)
        if self.is_time_open and sighting.source != "manual":
            evidence, sighting, is_surprise = self._tell_time(evidence, sighting)
        if sighting.source == "manual":  # the person on the roof is believed over their last try
            evidence = _without(
                evidence,
                lambda old: old.source == "manual" and abs(old.time_s - sighting.time_s) < _SAME_VISIT_S,
            )
        elif is_surprise and sighting.source == "scan":  # and a scan over them
            evidence = _without(evidence, lambda old: old.source == "manual")
        sightings = evidence.sightings
        reach_deg = Angles(
            *(
                max(_SMALLEST_SLIP_DEG, (axis.most_deg - axis.least_deg) / 2)
                for axis in self._voice.memory.axes
            )
        )
        is_suspect = (is_surprise or not alignment.scans) and (bool(sightings) or sighting.source != "manual")
        self._ask(
            replace(evidence, sightings=(*sightings, sighting)),
            len(sightings) if is_suspect else None,
            reach_deg,
        )

    def forget(self) -> None:
        self._alignment.clear()
        self._voice.events.append(Fix("cleared"))
        self.lead, self._pending = Angles(0.0, 0.0), None
        causes.tell_nature(self._voice, self._alignment, self._config, self.is_reversed)

    def _trust_the_clock(self) -> None:
        self._voice.alert("sun-time", None)
        if self._alignment.record.clock:
            self._alignment.record.clock = 0
            self._alignment.refresh()

    def _tell_time(self, evidence: Evidence, sighting: Sighting) -> tuple[Evidence, Sighting, bool]:
        """After a start that nothing confirmed, the clock is the simplest story for a miss in hour angle."""
        alignment, by_s = self._alignment, 0.0
        if alignment.scans or abs(alignment.miss(sighting).hour_deg) > _SET_DOWN_WITHIN_DEG:
            for _ in range(4):
                miss_deg = (
                    alignment.miss(retimed(sighting, self._sun, by_s)).hour_deg * alignment.model.hour.ratio
                )
                by_s += wrap_deg(miss_deg) * SECONDS_PER_DEGREE
                by_s += 86400 * (by_s < -self._spare_s - 900)
        if by_s := round(by_s) * (abs(by_s) >= _WORTH_RETIMING_S):
            self._voice.events.append(SunTime(by_s))
            self._spare_s += by_s
            self.first_s = self.first_s and self.first_s + by_s
            causes.tell_sun_time(self._voice, by_s)
        if not self._stretch:
            self._stretch = 1 + max((old.clock for old in evidence.sightings), default=0)
        sighting = retimed(sighting, self._sun, by_s)._replace(clock=self._stretch, missed_deg=None)
        sightings = (
            retimed(s, self._sun, by_s) if s.clock == self._stretch else s for s in evidence.sightings
        )
        self.is_time_open = sighting.source != "scan"
        is_surprise = abs(alignment.miss(sighting).declination_deg) > _DAYS_COULD_EXPLAIN_DEG
        return replace(evidence, sightings=tuple(sightings)), sighting, is_surprise

    def _ask(self, evidence: Evidence, suspect_from: int | None, reach_deg: Angles) -> None:
        pairs = zip(self.is_reversed, self._voice.memory.axes, strict=True)
        invites_reversal = tuple(is_reversed or axis.switch_fails for is_reversed, axis in pairs)
        case = Case(evidence, self._alignment.fit, suspect_from, reach_deg, invites_reversal)
        self._pending, self._asked = evidence, self._asked + 1
        carry_out = partial(self._carry_out, self._asked, self._alignment.epoch)
        self._voice.events.append(Thought(lambda: partial(carry_out, judge(case))))

    def _carry_out(self, asked: int, epoch: int, verdict: Verdict) -> None:
        alignment, voice = self._alignment, self._voice
        if (asked, epoch) != (self._asked, alignment.epoch):
            return
        self._pending, last, corrected_deg = (
            None,
            verdict.fit.evidence.sightings[-1],
            list(alignment.record.corrected_deg),
        )
        for index, by_deg in enumerate(verdict.correction_deg):
            if abs(by_deg) > 0.001:
                voice.events.append(Correction(index, by_deg))
                corrected_deg[index] += by_deg
            if abs(by_deg) > 0.001 or verdict.fit.evidence.open_from is not None:
                alignment.set_homed(index, False)  # or the switch would mend the same slip again
        if (turned := verdict.mirrored_axis) is not None:
            voice.events.append(Reversal(turned))
            voice.alert(f"home-{AXIS_NAMES[turned]}", None)
            corrected_deg[turned] *= -1
            self.is_reversed = tuple(was != (index == turned) for index, was in enumerate(self.is_reversed))
            voice.memory.axes[turned].side, voice.memory.axes[turned].switch_fails = 0, False
        alignment.record.corrected_deg, alignment.record.clock = Angles(*corrected_deg), last.clock
        alignment.adopt(verdict.fit)
        self.lead = alignment.miss(last) if last.source == "glimpse" else Angles(0.0, 0.0)
        self.has_located = voice.has_news = True
        for cause, sizes_deg in verdict.settled if last.source != "manual" else ():
            causes.tell_change(voice, cause, sizes_deg)
        causes.tell_nature(voice, alignment, self._config, self.is_reversed)


def _without(evidence: Evidence, is_dropped: Callable[[Sighting], bool]) -> Evidence:
    kept = [index for index, sighting in enumerate(evidence.sightings) if not is_dropped(sighting)]
    if len(kept) == len(evidence.sightings):
        return evidence
    changes = (
        replace(change, index=sum(index < change.index for index in kept)) for change in evidence.changes
    )
    return replace(
        evidence, sightings=tuple(evidence.sightings[i] for i in kept), changes=tuple(changes), open_from=None
    )
