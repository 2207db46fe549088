"""gpiozero pins wired to the true shafts and their switches."""

import random
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from gpiozero.pins.mock import MockFactory, MockPin

from sensors.settings import OutputSettings
from tracker.sim.mechanics.shaft import Shaft

_LIMIT_SWITCH_BEYOND_DEG = 1.0


class WiredPin(MockPin):  # type: ignore[misc]
    """Keeps no history, which gpiozero's own mock pin does for ever."""

    listener: Callable[[bool], None] | None = None
    source: Callable[[], bool] | None = None

    def _get_state(self) -> Any:
        return self.source() if self.source else self._state

    def _set_state(self, level: Any) -> None:
        if level != self._state:
            self._state: Any = level
            if self.listener:
                self.listener(level)

    def _change_state(self, level: Any) -> bool:
        self._set_state(level)
        return False

    state = property(_get_state, _set_state)


class WiredFactory(MockFactory):  # type: ignore[misc]
    def __init__(
        self,
        shafts: list[Shaft],
        switches: Mapping[OutputSettings, Callable[[bool], None]],
        through_pins: bool,
    ) -> None:
        super().__init__(pin_class=WiredPin)
        self.shafts = shafts
        self._switches = switches
        self.wrong_share = 0.0  # of the switches' readings
        self._random = random.Random(0).random
        for output, switch in switches.items():
            pin = self.pin(output.pin)
            pin.state = output.active == "low"
            pin.listener = partial(_switch, switch, output.active == "high")
        for shaft in shafts:
            self._wire_switches(shaft)
            decode = shaft.on_bridge_pin if shaft.settings.driver == "h-bridge" else shaft.on_step_dir_pin
            for index, number in enumerate(shaft.settings.pins if through_pins else ()):
                pin = self.pin(number)
                pin.state = False
                pin.listener = partial(decode, 1 << index)

    def disconnect(self) -> None:
        for pin in self.pins.values():
            pin.listener = None
        for shaft in self.shafts:
            shaft.float_pins()
        for switch in self._switches.values():
            switch(False)

    def _wire_switches(self, shaft: Shaft) -> None:
        axis = shaft.settings
        for switch, edge_deg, side in (
            (axis.home_switch, axis.home_switch_deg, -1),
            (axis.min_switch, axis.limits_deg[0] - _LIMIT_SWITCH_BEYOND_DEG, -1),
            (axis.max_switch, axis.limits_deg[1] + _LIMIT_SWITCH_BEYOND_DEG, 1),
        ):
            if switch:
                self.pin(switch.pin).source = partial(self._level, shaft, edge_deg, side, switch.active)

    def _level(self, shaft: Shaft, edge_deg: float, side: int, active: str) -> bool:
        is_closed = (shaft.angle_deg - edge_deg) * side >= 0
        return (is_closed == (active == "high")) != (self._random() < self.wrong_share)


def _switch(switch: Callable[[bool], None], on_when_high: bool, level: bool) -> None:
    switch(bool(level) == on_when_high)
