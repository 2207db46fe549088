"""Joins the controller to the axes. All of it runs on one thread; others post to `inbox`."""

from collections import deque
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from math import inf
from typing import Any

from tracker.config.settings import AXIS_NAMES, Config
from tracker.control.controller import Controller
from tracker.drive.axis import Axis
from tracker.drive.pins import claiming_pins
from tracker.drive.position import PositionLostError
from tracker.errors import StationError
from tracker.mount.moves import (
    Correction,
    Crossing,
    Facts,
    Fix,
    Reading,
    Reversal,
    State,
    SunTime,
    Thought,
    standing,
)
from tracker.mount.pointing import Angles
from tracker.sky.timekeeper import Timekeeper
from tracker.station.alerts import Alerts
from tracker.station.mount_state import MountState
from tracker.station.platform import Platform
from tracker.station.saved_position import (
    UNKNOWN_POSITION,
    axes_as_found,
    load_position,
    lost_position_advice,
    position_facts,
)


class Motion:
    def __init__(
        self,
        config: Config,
        platform: Platform,
        clock: Timekeeper,
        alerts: Alerts,
        on_fix: Callable[[Fix], None],
    ) -> None:
        self._config = config
        self._verdicts: deque[Callable[[], None]] = deque()
        self._platform, self._clock, self._alerts, self._on_fix = platform, clock, alerts, on_fix
        factory = platform.pin_factory()
        self.inbox: deque[Callable[[], None]] = deque()
        self.memory = memory = MountState(config, platform, alerts, lambda: self.post(self.replan))
        self.axes: list[Axis] = []
        with claiming_pins(self.close):
            for index, settings in enumerate(axes_as_found(config, memory.saved)):
                self.axes.append(
                    platform.axis_type(
                        settings,
                        config.site.hemisphere,
                        factory,
                        memory.saved.counts[index],
                        partial(memory.save, index),
                        memory.request_flush,
                        platform.monotonic,
                    )
                )
                self.axes[-1].on_crossing = self._replan_at_once
        self.controller = Controller(config, memory.alignment, memory.watch)
        self._begin()
        self.controller.set_hold(State(memory.saved.hold) if memory.saved.hold else None)
        self._backlash_deg: list[float] = []
        self._set_backlash()
        self.decision = standing(State.WAITING, self.angles)
        self.replan_at_s = -inf

    def _begin(self) -> None:
        controller, clock = self.controller, self._clock
        alerts = self.memory.watch.alerts
        for key in [key for key in alerts if key.startswith("sensor-")]:
            del alerts[key]  # an earlier release kept them here; they are the audit's
        for key, told in alerts.items():
            self._alerts.restore(key, told.since_s, told.message)
        controller.voice.now_s = now_s = self._platform.monotonic() + clock.offset_s
        pairs = zip(self.axes, self._config.axes, strict=True)
        controller.keeper.inquiry.is_reversed = tuple(
            axis.settings.reversed != configured.reversed for axis, configured in pairs
        )
        controller.keeper.inquiry.begin(clock.was_ever_verified, now_s - clock.not_before_s)

    @property
    def angles(self) -> Angles:
        return Angles(self.axes[0].angle_deg, self.axes[1].angle_deg)

    @property
    def is_position_known(self) -> bool:
        return self.memory.is_known

    @property
    def due_s(self) -> float:
        hour_s, declination_s = self.axes[0].due_s, self.axes[1].due_s
        step_s = hour_s if hour_s < declination_s else declination_s  # min() is slow, and each step asks
        return step_s if step_s < self.replan_at_s else self.replan_at_s

    def facts(self, now_s: float) -> Facts:
        closed = tuple(bool(axis.home_switch and axis.home_switch.is_active) for axis in self.axes)
        blocked = tuple(axis.blocked for axis in self.axes)
        crossings = tuple(axis.crossing and Crossing(*axis.crossing) for axis in self.axes)
        return Facts(now_s + self._clock.offset_s, self.angles, self._clock.trust, closed, blocked, crossings)

    def post(self, task: Callable[[], None]) -> None:
        self.inbox.append(task)
        self._platform.wake_motion()

    def poll(self, now_s: float) -> float:
        """Does all that is due at this monotonic time, and returns when more will be."""
        hour, declination = self.axes
        if hour.due_s <= now_s:
            hour.run(now_s)
        if declination.due_s <= now_s:
            declination.run(now_s)
        while self.inbox:
            self.inbox.popleft()()
        if self.replan_at_s <= now_s:
            self.replan()
        return self.due_s

    def replan(self) -> None:
        now_s = self._platform.monotonic()
        self.memory.retry_file(axis.count for axis in self.axes)
        while self._verdicts:
            self._verdicts.popleft()()
        if self.memory.is_saving:
            self._act_on_events(now_s)  # first, since a slip changes the facts
            decision = self.controller.decide(self.facts(now_s))
            self._set_backlash()
        else:
            self.controller.keeper.abort("the position cannot be saved")
            decision = standing(State.FAULT, self.angles)
        for axis, move in zip(self.axes, decision.moves, strict=True):
            axis.halt_at_home_switch, axis.crossing = decision.halts_at_home_switch, None
            axis.move_to(*move, now_s)
        self.decision, self.replan_at_s = decision, now_s + decision.wake_in_s
        self._act_on_events(now_s)
        self._report_limit_switches()
        self._take_note()

    def observe(self, reading: Reading) -> None:
        if self.controller.observe(reading):
            self.replan()
        else:
            self._take_note()

    def note_time(self, by_s: float, is_verified: bool) -> None:
        """Every time since the start was wrong by this much."""
        self.controller.keeper.note_time(by_s, is_verified)
        self.replan()

    def take_position(self, keep: str) -> None:
        """After a change of steps_per_degree, once the owner has said which is true."""
        try:
            counts = load_position(self._config, keep, self._alerts.note).counts
        except PositionLostError as error:
            raise StationError(lost_position_advice(error)) from None
        self.memory.open_file(counts)
        for axis, count in zip(self.axes, counts, strict=True):
            axis.declare(axis.scale.degrees(count.shaft), self._platform.monotonic())

    def wind_up(self) -> None:
        """With the motors released, a fit that has just ended is still kept."""
        while self._verdicts:
            self._verdicts.popleft()()
        self._act_on_events(self._platform.monotonic())
        self.memory.queue_files(self.memory.is_saving)
        self.memory.close()

    def status(self) -> dict[str, Any]:
        keeper, position = self.controller.keeper, position_facts((a.scale, a.shaft) for a in self.axes)
        return {
            **(position if self.is_position_known else UNKNOWN_POSITION),
            "pointing_error_deg": self.memory.alignment.record.tested_error_deg,
            "hold": self.controller.hold,
            "moving": any(axis.is_moving for axis in self.axes),
            "blocked": any(axis.blocked for axis in self.axes),
            "aligning": {
                "busy": keeper.is_requested,
                "activity": keeper.errands.activity,
                "outcome": keeper.outcome,
            },
        }

    def release(self) -> None:
        with ExitStack() as stack:  # one that fails must not leave the other on
            for axis in self.axes:
                stack.callback(axis.close)

    def close(self) -> None:
        self.release()
        self.memory.close()

    def _replan_at_once(self) -> None:
        self.replan_at_s = -inf

    def _take_note(self) -> None:
        voice = self.controller.voice
        has_news, voice.has_news = voice.has_news, False
        self.memory.watch.sun_time_s = self._clock.sun_time_s
        self.memory.queue_files(has_news and self.memory.is_saving)

    def _think(self, thought: Thought) -> None:
        """On the fit's own thread."""
        self._verdicts.append(thought.work())
        self.post(self.replan)

    def _set_backlash(self) -> None:
        if self._backlash_deg != self.controller.backlash_deg:
            self._backlash_deg = self.controller.backlash_deg
            for axis, backlash_deg in zip(self.axes, self._backlash_deg, strict=True):
                axis.set_backlash(backlash_deg)

    def _act_on_events(self, now_s: float) -> None:
        while self.controller.events:
            event = self.controller.events.pop(0)
            if isinstance(event, Fix):
                self._on_fix(event)
            elif isinstance(event, Thought):
                self._platform.think(partial(self._think, event))
            elif isinstance(event, SunTime):
                self._clock.note_sun(event.by_s)
            elif isinstance(event, Reversal):
                (axis := self.axes[event.axis_index]).reverse(self._config.site.hemisphere, now_s)
                self.memory.note_reversal(
                    event.axis_index, axis.settings.reversed, (a.count for a in self.axes)
                )
            elif isinstance(event, Correction):
                axis = self.axes[event.axis_index]
                axis.declare(axis.angle_deg + event.by_deg, now_s)
                axis.crossing, self.replan_at_s = None, now_s
            elif event.key is not None:
                self._alerts.set(event.key, event.message)
            elif event.message is not None:
                self._alerts.note(event.message)

    def _report_limit_switches(self) -> None:
        for name, axis in zip(AXIS_NAMES, self.axes, strict=True):
            message = None
            if axis.blocked:
                message = (
                    f"A limit switch stopped the {name} axis at {axis.angle_deg:.2f}°. It may move back. "
                    "Check the switch, limits_deg, and that the axis has not slipped."
                )
            self._alerts.set(f"limit-{name}", message)
