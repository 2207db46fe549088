"""Decides what the mount does. Pure: facts go in; moves, events and the next time to wake come out."""

from collections.abc import Sequence

from msgspec.structs import replace

from tracker.alignment.fit import Sighting, on_sky_deg
from tracker.alignment.learnt import MANUAL_SIGMA_DEG, Alignment
from tracker.alignment.sun_keeper import SunKeeper
from tracker.alignment.watch import LOWEST_SUN_DEG
from tracker.config.settings import AxisSettings, Config
from tracker.control.homing import Homing
from tracker.errors import StationError
from tracker.mount.day_plan import DayPlan, Planner
from tracker.mount.moves import (
    LOOK_AHEAD_S,
    Correction,
    Decision,
    Event,
    Facts,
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
_FURTHEST_MANUAL_ALIGN_DEG = 45.0
_SCAN_DEG_PER_S = 0.15  # three readings or more on each edge
_MARGIN_WHILE_LOST_DEG = 12.0
_LONGEST_NAP_S = 900.0


def _slowed(axis: AxisSettings) -> AxisSettings:
    speed = min(axis.max_speed_steps_per_s, _SCAN_DEG_PER_S * axis.steps_per_degree)
    return replace(axis, max_speed_steps_per_s=speed)


def _cautious(axis: AxisSettings) -> AxisSettings:
    """While the sun is lost the count may be wrong, so the mount keeps clear of its limits."""
    low_deg, high_deg = axis.limits_deg
    margin_deg = min(_MARGIN_WHILE_LOST_DEG, (high_deg - low_deg) / 8)
    return replace(axis, limits_deg=(low_deg + margin_deg, high_deg - margin_deg))


class Controller:
    def __init__(self, config: Config, alignment: Alignment) -> None:
        self._mount = config.require_mount()
        self._has_beam = "beam" in config.sensors
        self._sun = Sun(config.site.place)
        self.alignment = alignment
        self.events: list[Event] = []
        self.aligner = SunKeeper(config, alignment, self.events)
        self._axes: Sequence[AxisSettings] = config.axes
        self._on_sun = False
        self.hold: State | None = None
        self._hold_at: Angles | None = None
        self._state = State.WAITING
        self._homings: list[Homing] = []
        self._homing_is_due: bool | None = None
        self._planned_for: tuple[int, bool] | None = None
        self._refresh_planner()

    def set_hold(self, hold: State | None, at: Angles | None = None) -> None:
        """MANUAL stays put or goes to `at`, PARKED goes home, and None follows the sun."""
        home = Angles(*(axis.home_deg for axis in self._mount.axes))
        self.hold, self._hold_at = hold, home if hold is State.PARKED else at
        self._homings = []
        self.aligner.abort("another command took over")

    def align_by_itself(self, facts: Facts) -> None:
        if not self._has_beam:
            raise StationError("finding the sun needs a beam sensor; add sensors.beam, or align by hand")
        if facts.clock is Trust.IMPOSSIBLE or aim_point(self._sun, facts.time_s)[1] < LOWEST_SUN_DEG:
            raise StationError(
                f"the sun is below {LOWEST_SUN_DEG:g}°; try later, or check the clock with `suntrack doctor`"
            )
        self.set_hold(None)
        self.aligner.request()

    def observe(self, reading: Reading) -> bool:
        """Returns True if the reading calls for a new decision."""
        aligner = self.aligner
        if not self._has_beam or self._state not in (State.TRACKING, State.SCANNING):
            return False
        if (before := aligner.offset) is None and not (self._state is State.TRACKING and self._on_sun):
            if self._state is State.TRACKING:
                aligner.abort("the sun is beyond a limit")
            return False
        aligner.observe(reading, self._planner, self._axes)
        return aligner.offset != before or bool(self.events)

    def align_here(self, facts: Facts) -> None:
        if facts.clock is Trust.IMPOSSIBLE:
            raise StationError("the clock is wrong, so the sun's place is unknown; set the time first")
        sun = aim_point(self._sun, facts.time_s)
        if sun[1] < 0:
            raise StationError(
                "the sun is below the horizon; check the clock and the site with `suntrack doctor`"
            )
        sighting = Sighting(facts.time_s, *facts.angles, sun, sun, MANUAL_SIGMA_DEG, "manual")
        miss_deg = on_sky_deg(self.alignment.miss(sighting), sighting.declination_deg)
        if miss_deg > _FURTHEST_MANUAL_ALIGN_DEG:
            raise StationError(
                f"the tube is {miss_deg:.0f}° from where the sun should be; check the clock, the site and "
                "`reversed`, or put the mount at home and run `suntrack set-home`"
            )
        self.alignment.add_manual(sighting)

    def decide(self, facts: Facts) -> Decision:
        self._refresh_planner()
        if self.hold is not None:
            result = self._held(self.hold, facts.angles)
        elif facts.clock is Trust.IMPOSSIBLE:
            result = standing(State.FAULT, facts.angles)
        else:
            result = self._by_the_plan(facts)
        if result.state not in (State.SLEWING, State.TRACKING, State.SCANNING):
            self.aligner.abort("the mount no longer follows the sun")
        self._state, self._on_sun = result.state, result.on_sun
        return result._replace(on_sun=False) if self.aligner.is_lost else result

    def _refresh_planner(self) -> None:
        if self._planned_for != (self.alignment.revision, self.aligner.is_lost):
            self._planned_for = (self.alignment.revision, self.aligner.is_lost)
            self.backlash_deg = self.alignment.backlash_deg(self._mount)
            self._axes = [_cautious(axis) if self.aligner.is_lost else axis for axis in self._mount.axes]
            self._scanning_axes = [_slowed(axis) for axis in self._axes]
            self._planner = Planner(self._sun, self._axes[0], self.alignment.fit.model)

    def _held(self, hold: State, angles: Angles) -> Decision:
        if self._hold_at is None:
            return standing(hold, angles)
        legs = [go_to(*leg) for leg in zip(self._mount.axes, angles, self._hold_at, strict=True)]
        on_its_way = hold is State.PARKED and not all(leg.caught for leg in legs)
        return decision(State.SLEWING if on_its_way else hold, legs)

    def _by_the_plan(self, facts: Facts) -> Decision:
        time_s = facts.time_s
        plan = self._planner.plan_at(time_s)
        if self._homings:
            return self._home(facts)
        if plan.start_s <= time_s < plan.end_s:
            self._homing_is_due = True
            result, until_s = self._follow(facts, plan), plan.end_s
        elif plan.end_s <= time_s < plan.rewind_s:
            result, until_s = standing(State.WAITING, facts.angles), plan.rewind_s
        else:
            if time_s >= plan.start_s:
                plan = self._planner.plan_for(plan.day.number + 1)
            result, until_s = self._await_sunrise(facts, plan), plan.start_s
        wake_in_s = _LONGEST_NAP_S if result.state is State.WAITING else result.wake_in_s
        wake_in_s = min(wake_in_s, max(until_s - time_s, 0.0) + 0.001)
        return result if wake_in_s == result.wake_in_s else result._replace(wake_in_s=wake_in_s)

    def _follow(self, facts: Facts, plan: DayPlan) -> Decision:
        goal = self._planner.angles_at(facts.time_s, plan.day)
        later = self._planner.angles_at(facts.time_s + LOOK_AHEAD_S, plan.day)
        if (offset := self.aligner.offset) is not None:
            legs = [
                chase(axis, angle_deg, now_deg + by_deg, later_deg + by_deg)
                for axis, angle_deg, now_deg, later_deg, by_deg in zip(
                    self._scanning_axes, facts.angles, goal, later, offset, strict=True
                )
            ]
            return decision(State.SCANNING, legs)
        legs = [chase(*leg) for leg in zip(self._axes, facts.angles, goal, later, strict=True)]
        misses_deg = [abs(want - have) for want, have in zip(goal, facts.angles, strict=True)]
        caught = all(
            leg.caught
            or (self._state is State.TRACKING and miss < _LEAVES_TRACKING_DEG + tolerance_deg(axis))
            for leg, miss, axis in zip(legs, misses_deg, self._axes, strict=True)
        )
        on_its_way = State.SCANNING if self._state is State.SCANNING else State.SLEWING
        result = decision(
            State.TRACKING if caught else on_its_way, legs, max(misses_deg) < _WELL_INSIDE_VIEW_DEG
        )
        if self._state is not State.TRACKING:  # look again soon: taking up the backlash may leave it behind
            return result._replace(wake_in_s=min(result.wake_in_s, 5.0))
        return result

    def _await_sunrise(self, facts: Facts, plan: DayPlan) -> Decision:
        hour_deg = facts.angles.hour_deg
        if self._homing_is_due or (self._homing_is_due is None and hour_deg > self._axes[0].home_switch_deg):
            self._homing_is_due = False
            if any(axis.home_switch for axis in self._axes):
                self._homings = [Homing(index, axis) for index, axis in enumerate(self._axes)]
                return self._home(facts)
        start = self._planner.angles_at(plan.start_s, plan.day) if plan.follows else facts.angles
        legs = [
            go_to(axis, angle_deg, axis.clamp_deg(start_deg))
            for axis, angle_deg, start_deg in zip(self._axes, facts.angles, start, strict=True)
        ]
        if all(leg.caught for leg in legs):
            return decision(State.WAITING, legs)
        rewinding = self._state is State.REWINDING or legs[0].move.target_deg < hour_deg
        return decision(State.REWINDING if rewinding else State.SLEWING, legs)

    def _home(self, facts: Facts) -> Decision:
        events: list[Event] = []
        legs = [
            go_to(axis, angle_deg, angle_deg) if homing.done else homing.advance(facts, events)
            for homing, axis, angle_deg in zip(self._homings, self._axes, facts.angles, strict=True)
        ]
        for event in events:
            if isinstance(event, Correction):
                self.alignment.note_homing(*event)
        self.events += events
        seeking = tuple(homing.seeking for homing in self._homings)
        if all(homing.done for homing in self._homings):
            self._homings = []
        return decision(State.REWINDING, legs)._replace(halt_at_home_switch=seeking)
