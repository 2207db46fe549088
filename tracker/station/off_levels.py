"""The level that turns each pin's load off, for `coils-off`.

The service leaves a copy in its runtime directory: by the time it dies, the configuration may be broken.
"""

import contextlib
import os
from pathlib import Path
from typing import Literal

import msgspec

from tracker.config.settings import Config
from tracker.drive.pins import claiming_pins, open_pin_factory


class OffLevels(msgspec.Struct):
    version: Literal[1]
    data_dir: str
    is_high: dict[int, bool]

    def apply(self) -> None:
        from gpiozero import OutputDevice

        for pin, is_high in self.is_high.items():
            factory = open_pin_factory()
            with claiming_pins(lambda: None):
                OutputDevice(pin, active_high=not is_high, pin_factory=factory).close()


def off_levels(config: Config) -> OffLevels:
    outputs = (
        output for instrument in config.instruments.values() for output in instrument.outputs().values()
    )
    is_high = {output.pin: output.active == "low" for output in outputs}
    for axis in config.axes:  # ENABLE is active low
        is_high |= {pin: axis.driver == "step-dir" and index == 2 for index, pin in enumerate(axis.pins)}
    return OffLevels(1, config.data_dir, is_high)


def remember(levels: OffLevels) -> None:
    with contextlib.suppress(KeyError, OSError):
        _path().write_bytes(msgspec.json.encode(levels))


def remembered() -> OffLevels | None:
    with contextlib.suppress(KeyError, OSError, msgspec.DecodeError):
        return msgspec.json.decode(_path().read_bytes(), type=OffLevels)
    return None


def _path() -> Path:
    return Path(os.environ["RUNTIME_DIRECTORY"], "suntrack-pins.json")
