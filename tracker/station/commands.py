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
                self._hold(State.PARKED)
            case "resume":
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
                self._controller.aligner.abort("the alignment was cleared")
                self._controller.alignment.clear()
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
                "the mount's position is unknown, so its limits are too; turn it to its home position "
                "by hand, and run `suntrack set-home`"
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
        remember = self.is_service or self._motion.memory.saved.hold is not None
        self._hold(State.MANUAL, Angles(*targets), remember)

    def _set_home(self) -> None:
        motion = self._motion
        has_changed = not motion.is_position_known or any(axis.shaft for axis in motion.axes)
        motion.memory.open_file(axis.count._replace(shaft=0) for axis in motion.axes)  # on disk, or refused
        if has_changed:
            self._controller.alignment.clear()  # its offsets were counted from the old zero
        for axis in motion.axes:
            axis.declare(axis.settings.home_deg, self._platform.monotonic())
        self._hold(State.MANUAL, remember=self.is_service)
