"""The level that turns each pin's load off, for `coils-off`.

The service leaves a copy in its runtime directory: by the time it dies, the configuration may be broken.
"""

import contextlib
import os
from pathlib import Path
from typing import Literal

import msgspec

from tracker.config.settings import Config
from tracker.drive.pins import hold_off
from tracker.errors import StationError


class OffLevels(msgspec.Struct):
    version: Literal[1]
    data_dir: str
    is_high: dict[int, bool]

    def apply(self) -> None:
        """Every pin that can be turned off is, whatever ails the others."""
        failures = []
        for pin, is_high in self.is_high.items():
            try:
                hold_off(pin, is_high)
            except StationError as error:
                failures.append(str(error))
        if failures:
            raise StationError(". ".join(dict.fromkeys(failures)))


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
