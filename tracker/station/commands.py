"""The hands-on commands, as the motion thread carries them out."""

from typing import Any

from tracker.config.settings import AXIS_NAMES
from tracker.errors import InputError, StationError
from tracker.mount.moves import State
from tracker.mount.pointing import Angles
from tracker.station.motion import Motion
from tracker.station.platform import Platform


class Commands:
    """`serial` counts the commands obeyed, so a client can tell when another has overruled its own."""

    def __init__(self, motion: Motion, platform: Platform) -> None:
        self._motion, self._platform = motion, platform
        self._controller = motion.controller
        self.serial = 0
        self.is_service = True  # else it lasts for one command, and must not set off after the sun

    def obey(self, request: dict[str, Any]) -> dict[str, Any]:
        match request.get("command"):
            case "stop":
                self._hold(State.MANUAL)
            case "jog":
                self._jog([request.get(f"{name}_deg", 0) for name in AXIS_NAMES])
            case "park":
                self._require_position()
                self._require_safe([axis.settings.home_deg for axis in self._motion.axes])
                self._hold(State.PARKED)
            case "resume":
                if keep := request.get("keep"):
                    self._keep(keep)
                self._require_position()
                self._hold(None)
            case "align":
                self._require_position()
                self._controller.align_here(self._motion.facts(self._platform.monotonic()))
                self._hold(None)
            case "align-auto":
                self._require_position()
                self._controller.align_by_itself(self._motion.facts(self._platform.monotonic()))
                self._motion.memory.save_hold(None)
            case "clear-alignment":
                self._controller.keeper.abort("the alignment was cleared")
                self._controller.keeper.inquiry.forget()
                self.serial -= 1  # it overrules no move
            case "set-home":
                self._set_home()
            case unknown:
                raise InputError(f"{str(unknown)[:40]!r} is not a command")
        self._motion.replan()
        self.serial += 1
        return {"serial": self.serial}

    def _require_position(self) -> None:
        if not self._motion.is_position_known:
            raise StationError(
                f"the mount's position is unknown, so its limits are too. {self._motion.memory.why_unknown}"
            )
        if not self._motion.memory.is_saving:
            raise StationError(
                "the position cannot be saved, so the mount holds still; run `suntrack doctor`"
            )

    def _hold(self, hold: State | None, at: Angles | None = None, remember: bool = True) -> None:
        self._controller.set_hold(hold if hold or self.is_service else State.MANUAL, at)
        if remember:
            self._motion.memory.save_hold(hold)

    def _jog(self, distances_deg: list[Any]) -> None:
        self._require_position()
        targets = []
        for name, axis, by_deg in zip(AXIS_NAMES, self._motion.axes, distances_deg, strict=True):
            if not isinstance(by_deg, int | float) or not abs(by_deg) < 1e6:
                raise InputError(f"the {name} distance must be a number of degrees")
            scale = axis.scale
            target = scale.steps(axis.angle_deg + by_deg)
            if not min(scale.min_steps, axis.shaft) <= target <= max(scale.max_steps, axis.shaft):
                low, high = axis.settings.limits_deg
                raise InputError(
                    f"that would take the {name} axis to {scale.degrees(target):.3f}°, past its limit "
                    f"(limits_deg is {low:g} to {high:g}); nothing moved"
                )
            targets.append(scale.degrees(target))
        self._require_safe(targets)
        remember = self.is_service or self._motion.memory.saved.hold is not None
        self._hold(State.MANUAL, Angles(*targets), remember)

    def _set_home(self) -> None:
        motion = self._motion
        has_changed = not motion.is_position_known or any(axis.shaft for axis in motion.axes)
        motion.memory.open_file(axis.count._replace(shaft=0) for axis in motion.axes)  # on disk, or refused
        if has_changed:
            self._controller.keeper.inquiry.forget()  # its offsets were counted from the old zero
        for axis in motion.axes:
            axis.declare(axis.settings.home_deg, self._platform.monotonic())
        self._trust_count(forgets_switches=has_changed)
        self._hold(State.MANUAL, remember=self.is_service)

    def _keep(self, keep: object) -> None:
        if keep not in ("angle", "steps"):
            raise InputError("keep is angle or steps")
        if not self._motion.is_position_known:
            self._motion.take_position(str(keep))
        self._trust_count(forgets_switches=False)

    def _trust_count(self, forgets_switches: bool) -> None:
        for reckoning in self._motion.memory.watch.axes if forgets_switches else ():
            reckoning.side, reckoning.switch_fails = 0, False
        self._controller.trust_count(self._motion.angles)

    def _require_safe(self, targets_deg: list[float]) -> None:
        angles, travel = self._motion.angles, self._controller.travel
        for name, axis, target_deg in zip(AXIS_NAMES, travel.safe_axes(angles), targets_deg, strict=True):
            if travel.is_in_doubt(angles) and abs(axis.clamp_deg(target_deg) - target_deg) > 0.01:
                raise StationError(
                    f"the {name} axis may have jammed, and that move could then take it past a limit. If it "
                    "stands where `suntrack status` says, run `suntrack resume --keep angle`; if not, turn "
                    "it home by hand and run `suntrack set-home`"
                )
