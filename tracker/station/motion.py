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
from tracker.mount.moves import Correction, Doubt, Facts, Reading, State, standing
from tracker.mount.pointing import Angles
from tracker.sky.timekeeper import Timekeeper
from tracker.station.alerts import Alerts
from tracker.station.mount_state import MountState
from tracker.station.platform import Platform
from tracker.station.saved_position import UNKNOWN_POSITION, position_facts


class Motion:
    def __init__(
        self,
        config: Config,
        platform: Platform,
        clock: Timekeeper,
        alerts: Alerts,
        on_doubt: Callable[[float], None],
    ) -> None:
        self._platform, self._clock, self._alerts, self._on_doubt = platform, clock, alerts, on_doubt
        factory = platform.pin_factory()
        self.inbox: deque[Callable[[], None]] = deque()
        self.memory = memory = MountState(config, platform, alerts, lambda: self.post(self.replan))
        self.axes: list[Axis] = []
        with claiming_pins(self.close):
            for index, settings in enumerate(config.axes):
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
        self.controller = Controller(config, memory.alignment)
        self.controller.set_hold(State(memory.saved.hold) if memory.saved.hold else None)
        self._backlash_deg: list[float] = []
        self._set_backlash()
        self.decision = standing(State.WAITING, self.angles)
        self.replan_at_s = -inf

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
        return Facts(now_s + self._clock.offset_s, self.angles, self._clock.trust, closed, blocked)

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
        if self.memory.is_saving:
            self._act_on_events(now_s)  # first, since a slip changes the facts
            decision = self.controller.decide(self.facts(now_s))
            self._set_backlash()
        else:
            self.controller.aligner.abort("the position cannot be saved")
            decision = standing(State.FAULT, self.angles)
        for axis, move, halt in zip(self.axes, decision.moves, decision.halt_at_home_switch, strict=True):
            axis.halt_at_home_switch = halt
            axis.move_to(*move, now_s)
        self.decision, self.replan_at_s = decision, now_s + decision.wake_in_s
        self._act_on_events(now_s)
        self._report_limit_switches()
        self.memory.queue_alignment()

    def observe(self, reading: Reading) -> None:
        if self.controller.observe(reading):
            self.replan()

    def status(self) -> dict[str, Any]:
        aligner, position = self.controller.aligner, position_facts((a.scale, a.shaft) for a in self.axes)
        return {
            **(position if self.is_position_known else UNKNOWN_POSITION),
            "hold": self.controller.hold,
            "moving": any(axis.is_moving for axis in self.axes),
            "blocked": any(axis.blocked for axis in self.axes),
            "aligning": {
                "busy": aligner.is_requested,
                "activity": aligner.activity,
                "outcome": aligner.outcome,
            },
        }

    def release(self) -> None:
        with ExitStack() as stack:  # one that fails must not leave the other on
            for axis in self.axes:
                stack.callback(axis.close)

    def close(self) -> None:
        self.release()
        self.memory.close()

    def _set_backlash(self) -> None:
        if self._backlash_deg != self.controller.backlash_deg:
            self._backlash_deg = self.controller.backlash_deg
            for axis, backlash_deg in zip(self.axes, self._backlash_deg, strict=True):
                axis.set_backlash(backlash_deg)

    def _act_on_events(self, now_s: float) -> None:
        while self.controller.events:
            event = self.controller.events.pop(0)
            if isinstance(event, Doubt):
                self._on_doubt(event.since_s)
            elif isinstance(event, Correction):
                axis = self.axes[event.axis_index]
                axis.declare(axis.angle_deg + event.by_deg, now_s)
                self.replan_at_s = now_s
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
