"""Decides what the mount does. Pure: facts go in; moves, events and the next time to wake come out."""

from collections.abc import Sequence

from msgspec.structs import replace

from tracker.alignment.errands import Outlook
from tracker.alignment.learnt import Alignment
from tracker.alignment.memory import Memory, Voice
from tracker.alignment.record import Sighting
from tracker.alignment.sun_keeper import SunKeeper
from tracker.alignment.watch import LOWEST_SUN_DEG
from tracker.config.settings import AxisSettings, Config
from tracker.control.switches import Switches
from tracker.control.travel import Travel
from tracker.errors import StationError
from tracker.mount.day_plan import DayPlan, Planner
from tracker.mount.moves import (
    LOOK_AHEAD_S,
    SCAN_DEG_PER_S,
    Correction,
    Decision,
    Event,
    Facts,
    Fix,
    Fixed,
    Reading,
    State,
    chase,
    decision,
    go_to,
    standing,
    tolerance_deg,
)
from tracker.mount.pointing import Angles
from tracker.sky import Sun
from tracker.sky.sun import aim_point
from tracker.sky.timekeeper import Trust

_LEAVES_TRACKING_DEG = 0.05
_WELL_INSIDE_VIEW_DEG = 0.6
_MANUAL_SIGMA_DEG, _FURTHEST_MANUAL_ALIGN_DEG = 0.05, 45.0
_LONGEST_NAP_S, _SAVED_EVERY_S = 900.0, 1800.0
_WITH_THE_SUN = (State.SLEWING, State.TRACKING, State.SCANNING)


def _slowed(axis: AxisSettings) -> AxisSettings:
    speed = min(axis.max_speed_steps_per_s, SCAN_DEG_PER_S * axis.steps_per_degree)
    return replace(axis, max_speed_steps_per_s=speed)


class Controller:
    def __init__(self, config: Config, alignment: Alignment, memory: Memory) -> None:
        self._mount, self._sun = config.require_mount(), Sun(config.site.place)
        self._has_beam, self._is_auto = "beam" in config.sensors, config.alignment.auto
        self.alignment, self._memory = alignment, memory
        self.events: list[Event] = []
        self.voice = Voice(memory, self.events)
        self.keeper = SunKeeper(config, alignment, self.voice)
        self.travel = Travel(config, alignment, memory)
        self._switches = Switches(config, alignment, self.voice, self.travel, self.keeper)
        self.hold: State | None = None
        self._hold_at: Angles | None = None
        self._state, self._on_sun, self._saved_s = State.WAITING, False, 0.0
        self._homing_is_due: bool | None = None
        self._planned_for: int | None = None
        self._refresh_planner()
        self._outlook = Outlook(self._planner, self.travel.axes)

    @property
    def is_watchful(self) -> bool:
        """The sun may come into the tube at any time, so it wants readings even while it does not track."""
        is_astray = self._memory.is_doubted or self.keeper.is_time_lost
        return is_astray and self._has_beam and self.hold is None and self._state is not State.FAULT

    def set_hold(self, hold: State | None, at: Angles | None = None) -> None:
        """MANUAL stays put or goes to `at`, PARKED goes home, and None follows the sun."""
        home = Angles(*(axis.home_deg for axis in self._mount.axes))
        self.hold, self._hold_at = hold, home if hold is State.PARKED else at
        self._switches.homings.clear()
        self.keeper.abort("another command took over")

    def trust_count(self, angles: Angles) -> None:
        """A person has seen that the mount stands where the count says."""
        self._count_is_right(angles)
        self.keeper.note_count_mended()

    def align_by_itself(self, facts: Facts) -> None:
        if not self._has_beam:
            raise StationError("finding the sun needs a beam sensor; add sensors.beam, or align by hand")
        if facts.clock is Trust.IMPOSSIBLE or aim_point(self._sun, facts.time_s)[1] < LOWEST_SUN_DEG:
            raise StationError(
                f"the sun is below {LOWEST_SUN_DEG:g}°; try later, or check the clock with `suntrack doctor`"
            )
        self.set_hold(None)
        self.keeper.request()

    def align_here(self, facts: Facts) -> None:
        if facts.clock is Trust.IMPOSSIBLE:
            raise StationError("the clock is wrong, so the sun's place is unknown; set the time first")
        sun = aim_point(self._sun, facts.time_s)
        if sun[1] < 0:
            raise StationError(
                "the sun is below the horizon; check the clock and the site with `suntrack doctor`"
            )
        sighting = self.alignment.tested(
            Sighting(facts.time_s, *facts.angles, sun, sun, _MANUAL_SIGMA_DEG, "manual")
        )
        if (miss_deg := sighting.missed_deg or 0) > _FURTHEST_MANUAL_ALIGN_DEG:
            raise StationError(
                f"the tube is {miss_deg:.0f}° from where the sun should be; check the clock, the site and "
                "`reversed`, or put the mount at home and run `suntrack set-home`"
            )
        self.events.append(Fix("manual", miss_deg))
        self.keeper.inquiry.take(sighting)
        self.keeper.note_count_mended()

    def observe(self, reading: Reading) -> bool:
        """Returns True if the reading calls for a new decision."""
        keeper, is_tracking = self.keeper, self._state is State.TRACKING
        if not self._has_beam or self._switches.homings or self.hold is not None:
            return False
        if (before := keeper.aim) is None and not (is_tracking and self._on_sun):
            if is_tracking:
                keeper.abort("the sun is beyond a limit")
            if not self.is_watchful or self._state is State.SCANNING:
                return False
        self.voice.now_s, was_lost = reading.time_s, self._memory.lost_s
        keeper.observe(reading, self._outlook, is_tracking)
        if keeper.sees_sun:
            self._count_is_right(reading.angles)
            if not self._is_auto and self._memory.is_doubted:
                keeper.note_count_mended()
        return keeper.aim != before or bool(self.events) or was_lost != self._memory.lost_s

    def is_wholly_in_view(self, reading: Reading) -> bool:
        return self.keeper.is_wholly_in_view(reading, self._outlook)

    def decide(self, facts: Facts) -> Decision:
        self.voice.tick(facts.time_s)
        self._refresh_planner()
        self._reckon(facts)
        if self.hold is not None:
            result = self._held(self.hold, facts.angles)
        elif facts.clock is Trust.IMPOSSIBLE:
            result = standing(State.FAULT, facts.angles)
        else:
            result = self._by_the_plan(facts)
            self._switches.tell_disagreements(facts, not result.moves[0].rate_deg_per_s)
        if result.state not in _WITH_THE_SUN:
            self.keeper.abort("the mount no longer follows the sun")
        if result.state in (State.SLEWING, State.REWINDING) and self.hold is None:
            result = result._replace(halts_at_home_switch=True)
        if result.state is not self._state or abs(facts.time_s - self._saved_s) > _SAVED_EVERY_S:
            self._saved_s, self.voice.has_news = facts.time_s, True
        self._state, self._on_sun = result.state, result.on_sun
        return result._replace(is_unproven=result.on_sun and self.keeper.is_aim_unproven)

    def _reckon(self, facts: Facts) -> None:
        if self.keeper.inquiry.has_located:
            self.keeper.inquiry.has_located = False
            self._count_is_right(facts.angles)
        is_swinging = (
            self.keeper.aim is not None or self._state is State.SCANNING or self._memory.lost_s is not None
        )
        self.travel.note(facts.angles, not is_swinging or 1 in self._switches.homings)
        self._switches.watch(facts, may_move=self.hold is None)

    def _count_is_right(self, angles: Angles) -> None:
        self._switches.note_count_is_right(angles)
        for reckoning, angle_deg in zip(self._memory.axes, angles, strict=True):
            reckoning.fix(angle_deg)

    def _refresh_planner(self) -> None:
        if self._planned_for != self.alignment.revision:
            self._planned_for, self.backlash_deg = (
                self.alignment.revision,
                self.alignment.backlash_deg(self._mount),
            )
            self.travel.refresh()
            self._planner = Planner(
                self._sun, self.travel.axes[0], self.alignment.model, self.keeper.inquiry.lead
            )

    def _held(self, hold: State, angles: Angles) -> Decision:
        if self._hold_at is None:
            return standing(hold, angles)
        legs = [go_to(*leg) for leg in zip(self._mount.axes, angles, self._hold_at, strict=True)]
        on_its_way = hold is State.PARKED and not all(leg.caught for leg in legs)
        return decision(State.SLEWING if on_its_way else hold, legs)

    def _by_the_plan(self, facts: Facts) -> Decision:
        time_s = facts.time_s
        plan = self._planner.plan_at(time_s)
        self._outlook = Outlook(self._planner, self.travel.safe_axes(facts.angles))
        if self._switches.homings:
            return self._home(facts)
        if isinstance(aim := self.keeper.aim, Fixed):
            legs = [
                go_to(
                    _slowed(axis), angle_deg, angle_deg if wanted_deg is None else axis.clamp_deg(wanted_deg)
                )
                for axis, angle_deg, wanted_deg in zip(self._outlook.axes, facts.angles, aim, strict=True)
            ]
            return decision(State.SCANNING, legs)
        if self.keeper.inquiry.is_busy and aim is None and self._state is State.MANUAL:
            return standing(State.MANUAL, facts.angles)._replace(wake_in_s=1.0)  # just aligned by hand
        if plan.start_s <= time_s < plan.end_s:
            self._homing_is_due = True
            result, until_s = self._follow(facts, plan), plan.end_s
        elif plan.end_s <= time_s < plan.rewind_s:
            result, until_s = standing(State.WAITING, facts.angles), plan.rewind_s
        else:
            if time_s >= plan.start_s:
                plan = self._planner.plan_for(plan.day.number + 1)
            result, until_s = self._await_sunrise(facts, plan), plan.start_s
        naps = result.state is State.WAITING and not plan.start_s <= time_s < plan.end_s
        wake_in_s = _LONGEST_NAP_S if naps else result.wake_in_s
        wake_in_s = min(wake_in_s, max(until_s - time_s, 0.0) + 0.001)
        return result if wake_in_s == result.wake_in_s else result._replace(wake_in_s=wake_in_s)

    def _resting_axes(
        self, facts: Facts, plan: DayPlan, after_sunny_day: bool = False
    ) -> Sequence[AxisSettings]:
        if not (is_in_doubt := self.travel.is_in_doubt(facts.angles)) and not after_sunny_day:
            return self._outlook.axes
        sunlit_deg = self._planner.sunlit_deg(plan.day) if is_in_doubt and self._has_beam else None
        return self.travel.safe_axes(facts.angles, sunlit_deg, after_sunny_day)

    def _follow(self, facts: Facts, plan: DayPlan) -> Decision:
        offset = self.keeper.aim if isinstance(self.keeper.aim, Angles) else None
        goal, later = (
            self._planner.angles_at(facts.time_s + ahead_s, plan.day, offset is not None)
            for ahead_s in (0, LOOK_AHEAD_S)
        )
        if offset is not None:
            legs = [
                chase(_slowed(axis), angle_deg, now_deg + by_deg, later_deg + by_deg)
                for axis, angle_deg, now_deg, later_deg, by_deg in zip(
                    self._outlook.axes, facts.angles, goal, later, offset, strict=True
                )
            ]
            return decision(State.SCANNING, legs)
        axes = self._resting_axes(facts, plan)
        if self.keeper.stands_still(facts.time_s) and self._is_auto and self._has_beam:
            axes = [replace(axes[0], limits_deg=(facts.angles.hour_deg,) * 2), axes[1]]
        legs = [chase(*leg) for leg in zip(axes, facts.angles, goal, later, strict=True)]
        misses_deg = [abs(want - have) for want, have in zip(goal, facts.angles, strict=True)]
        caught = all(
            leg.caught
            or (self._state is State.TRACKING and miss < _LEAVES_TRACKING_DEG + tolerance_deg(axis))
            for leg, miss, axis in zip(legs, misses_deg, axes, strict=True)
        )
        state = (
            State.TRACKING if caught else State.SCANNING if self._state is State.SCANNING else State.SLEWING
        )
        is_held_back = any(
            safe.clamp_deg(deg) != axis.clamp_deg(deg)
            for safe, axis, deg in zip(axes, self.travel.axes, goal, strict=True)
        )
        if is_held_back and max(misses_deg) > _LEAVES_TRACKING_DEG:
            is_there = all(
                abs(axis.clamp_deg(want) - have) < 0.3
                for axis, want, have in zip(axes, goal, facts.angles, strict=True)
            )
            state = State.WAITING if is_there else state
        result = decision(state, legs, max(misses_deg) < _WELL_INSIDE_VIEW_DEG)
        if (
            self._state is not State.TRACKING and state is not State.WAITING
        ):  # look again soon: the backlash may leave it behind
            return result._replace(wake_in_s=min(result.wake_in_s, 5.0))
        return result

    def _await_sunrise(self, facts: Facts, plan: DayPlan) -> Decision:
        hour_deg = facts.angles.hour_deg
        if self._homing_is_due or (
            self._homing_is_due is None and hour_deg > self._mount.hour_axis.home_switch_deg
        ):
            self._homing_is_due = False
            self._switches.begin_nightly(facts.angles)
            if self._switches.homings or any(isinstance(event, Correction) for event in self.events):
                return self._home(facts)
        start = self._planner.angles_at(plan.start_s, plan.day) if plan.follows else facts.angles
        axes = self._resting_axes(facts, plan, self.keeper.watch.was_sunny)
        legs = [
            go_to(axis, angle_deg, axis.clamp_deg(start_deg))
            for axis, angle_deg, start_deg in zip(axes, facts.angles, start, strict=True)
        ]
        if all(leg.caught for leg in legs):
            return decision(State.WAITING, legs)
        rewinding = self._state is State.REWINDING or legs[0].move.target_deg < hour_deg
        return decision(State.REWINDING if rewinding else State.SLEWING, legs)

    def _home(self, facts: Facts) -> Decision:
        self.keeper.abort("the mount is visiting its home switch")
        state = State.SLEWING if self._homing_is_due is not False else State.REWINDING
        return decision(state, self._switches.legs(facts, self._outlook.axes))
