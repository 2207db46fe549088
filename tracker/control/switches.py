"""Heeds the home switches: each night, and whenever one changes.

One that changes in the wrong place is visited again, and must open and close there before it is believed.
"""

from collections.abc import Sequence

from tracker.alignment import causes
from tracker.alignment.learnt import Alignment
from tracker.alignment.memory import Voice
from tracker.alignment.sun_keeper import SunKeeper
from tracker.config.settings import AXIS_NAMES, AxisSettings, Config
from tracker.control.homing import Homing, Outcome
from tracker.control.travel import Travel
from tracker.mount.moves import Chase, Correction, Facts, Fix, go_to
from tracker.mount.pointing import Angles

_IN_PLACE_DEG, _CHECK_REACH_DEG, _OUT_OF_VIEW_DEG, _SUN_AGREES_AFTER_S = 0.9, 2.0, 1.9, 300.0
_ADVICE = "Check its wiring, and look for a jam."


class Switches:
    def __init__(
        self, config: Config, alignment: Alignment, voice: Voice, travel: Travel, keeper: SunKeeper
    ) -> None:
        self._alignment, self._voice, self._travel, self._keeper = alignment, voice, travel, keeper
        self._axes = {
            index: (axis, axis.home_switch.search_deg)
            for index, axis in enumerate(config.axes)
            if axis.home_switch
        }
        self._reckonings = voice.memory.axes
        self.homings: dict[int, Homing] = {}
        self._is_nightly, self._guessed_deg = False, 0.0

    def watch(self, facts: Facts, may_move: bool) -> None:
        for index, (axis, search_deg) in self._axes.items():
            reckoning, count_deg, edge_deg = (
                self._reckonings[index],
                facts.angles[index],
                axis.home_switch_deg,
            )
            crossing, homing = facts.crossings[index], self.homings.get(index)
            if reckoning.switch_fails or (homing and homing.is_seeking):
                continue
            if crossing and crossing.is_closing == facts.home_switches_closed[index]:
                if abs(crossing.at_deg - edge_deg) <= _IN_PLACE_DEG:
                    self._note_side(index, -1 if crossing.is_closing else 1, count_deg)
                elif not homing or not homing.below_deg < crossing.at_deg < homing.above_deg:
                    span_deg = (crossing.at_deg - _CHECK_REACH_DEG, crossing.at_deg + _CHECK_REACH_DEG)
                    self.homings[index] = Homing(index, *span_deg, is_check=True)
            elif not reckoning.side and not homing and may_move:
                if abs(count_deg - edge_deg) <= search_deg:
                    self.homings[index] = Homing(index, edge_deg - search_deg, edge_deg + search_deg)
                else:
                    reckoning.side = 1 if count_deg > edge_deg else -1

    def begin_nightly(self, angles: Angles) -> None:
        self._is_nightly = True
        for index, (axis, search_deg) in self._axes.items():
            reckoning, edge_deg = self._reckonings[index], axis.home_switch_deg
            if not self._travel.disagrees(index, angles[index]):
                self.homings.setdefault(index, Homing(index, edge_deg - search_deg, edge_deg + search_deg))
            elif index == 1:  # the rest of its travel is safe whichever is wrong, the count or the switch
                low_deg, high_deg = axis.limits_deg
                self.homings[1] = Homing(1, low_deg, angles[1] if reckoning.side > 0 else high_deg)
            elif self._voice.memory.dark_s >= _SUN_AGREES_AFTER_S and not reckoning.has_trusted_switch:
                # The sun was not where the count put it either, so the switch is believed, once.
                by_deg = reckoning.most_deg if reckoning.side > 0 else reckoning.least_deg
                reckoning.recount(angles[0], by_deg)
                reckoning.has_trusted_switch, self._guessed_deg = True, by_deg
                self._voice.events.append(Correction(0, by_deg))

    def legs(self, facts: Facts, safe_axes: Sequence[AxisSettings]) -> list[Chase]:
        legs = []
        for index, (axis, angle_deg) in enumerate(zip(safe_axes, facts.angles, strict=True)):
            leg: Chase | Outcome = go_to(axis, angle_deg, angle_deg)
            if homing := self.homings.get(index):
                leg = homing.advance(facts, self._axes[index][0] if homing.is_check else axis)
            if isinstance(leg, str):
                self._conclude(index, self.homings.pop(index), leg, facts)
                leg = go_to(axis, angle_deg, angle_deg)._replace(wake_in_s=0.1)
            legs.append(leg)
        self._is_nightly &= bool(self.homings)
        return legs

    def tell_disagreements(self, facts: Facts, is_resting: bool) -> None:
        """The hour axis first goes on as far as is safe, since that may find the switch."""
        for index in self._axes:
            if index not in self.homings and self._travel.disagrees(index, facts.angles[index]):
                self._keeper.watch.doubt()
                if is_resting or index:
                    way = "closed" if self._reckonings[index].side > 0 else "opened"
                    self._alert(index, f"never {way}", " The mount keeps to where it is safe either way.")

    def note_count_is_right(self, angles: Angles) -> None:
        for index in self._axes:
            if self._travel.disagrees(index, angles[index]):
                self._reckonings[index].switch_fails = self._voice.has_news = True
                self._alert(index, "does not work", " The mount goes by its count.")

    def _conclude(self, index: int, homing: Homing, outcome: Outcome, facts: Facts) -> None:
        reckoning, name = self._reckonings[index], AXIS_NAMES[index]
        self._voice.has_news = True
        if outcome == "found":
            self._correct(index, self._axes[index][0].home_switch_deg - facts.angles[index])
        elif outcome == "blocked":
            self._voice.alert(f"home-{name}", f"A limit switch kept the {name} axis from homing. Check it.")
            reckoning.switch_fails |= not reckoning.side
        elif homing.is_check or not reckoning.side or (outcome == "closed" and reckoning.side > 0):
            if not reckoning.switch_fails and (homing.is_check or not reckoning.side):
                self._keeper.lose_count(facts.time_s)
            reckoning.switch_fails = True
            hint = f" Or the motor turns backwards: see mount.{name}_axis.reversed." * (not reckoning.side)
            self._alert(index, "is closed away from home" if outcome == "closed" else "never closed", hint)

    def _correct(self, index: int, lost_deg: float) -> None:
        (axis, search_deg), alignment, name = self._axes[index], self._alignment, AXIS_NAMES[index]
        self._voice.events.append(Correction(index, lost_deg))
        self._reckonings[index].switch_fails = False
        self._note_side(index, -1, axis.home_switch_deg)
        if index == 0:
            lost_deg, self._guessed_deg = lost_deg + self._guessed_deg, 0.0
        # The first visit moves the axis's zero to the switch; later ones restore lost steps.
        is_new_zero = not alignment.is_homed(index) and abs(lost_deg) <= search_deg
        if is_new_zero and alignment.fit.evidence.sightings:
            alignment.note_correction(index, lost_deg)
        alignment.set_homed(index, True)
        if (steps := round(lost_deg * axis.steps_per_degree)) or self._is_nightly:
            self._voice.note(f"The {name} axis was re-homed: {steps:+d} steps lost.")
        if abs(lost_deg) > _OUT_OF_VIEW_DEG and not is_new_zero:
            self._voice.events.append(Fix("switch", abs(lost_deg)))
            self._keeper.note_count_mended()
            if abs(lost_deg) > search_deg and f"home-{name}" not in self._voice.memory.alerts:
                causes.tell_slip(self._voice, index, lost_deg)
        self._voice.alert(f"home-{name}", None)

    def _note_side(self, index: int, side: int, count_deg: float) -> None:
        self._reckonings[index].side, self._voice.has_news = side, True
        self._reckonings[index].fix(count_deg)

    def _alert(self, index: int, trouble: str, consequence: str = "") -> None:
        name = AXIS_NAMES[index]
        self._voice.alert(f"home-{name}", f"The {name} axis's home switch {trouble}. {_ADVICE}{consequence}")
