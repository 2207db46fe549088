"""Pins that switch something other than a motor: a MOSFET, or a relay."""

import errno
import threading
from collections.abc import Callable, Iterable
from typing import Any

from gpiozero import OutputDevice

from sensors.instrument import Instrument
from sensors.settings import OutputSettings
from tracker.drive.pins import PinFactory, claiming_pins


class Outputs:
    """They start off. Once closed they stay off, whichever thread still asks."""

    def __init__(self, instruments: Iterable[Instrument], open_factory: Callable[[], PinFactory]) -> None:
        self._lock = threading.Lock()
        self._devices: dict[OutputSettings, Any] = {}
        wanted = [output for instrument in instruments for output in instrument.outputs().values()]
        factory = open_factory() if wanted else None  # a station with I2C alone needs no GPIO
        with claiming_pins(self.close):
            for output in wanted:
                self._devices[output] = OutputDevice(
                    output.pin, active_high=output.active == "high", pin_factory=factory
                )

    def drive(self, output: OutputSettings, is_on: bool) -> None:
        with self._lock:
            if device := self._devices.get(output):
                device.value = is_on
            elif is_on:
                raise OSError(errno.ESHUTDOWN, f"GPIO {output.pin} is not held")

    def all_off(self) -> None:
        with self._lock:
            for device in self._devices.values():
                device.off()

    def close(self) -> None:
        with self._lock:
            while self._devices:
                _, device = self._devices.popitem()
                device.off()
                device.close()
