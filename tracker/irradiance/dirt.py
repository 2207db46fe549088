"""`dirt.json`: how each sensor read on each clear day. The audit keeps it, and the history draws it."""

from contextlib import suppress
from pathlib import Path
from typing import Literal

import msgspec

from tracker.sharing import write_atomically

FILE_NAME = "dirt.json"


class ClearDay(msgspec.Struct):
    """By channel, the logarithm of what it read over what a clean sky, or the beam, implies.

    Only days with the same `setup`, of site and sensors, can be compared.
    """

    noon_s: float
    over_clean_sky: dict[str, float]
    over_beam: dict[str, float]
    setup: str = ""


class History(msgspec.Struct):
    version: Literal[1]
    days: list[ClearDay] = []


def read_history(data_dir: Path) -> History:
    """It only sums the samples up, so one that is lost or damaged is begun again."""
    with suppress(OSError, msgspec.DecodeError):
        return msgspec.json.decode((data_dir / FILE_NAME).read_bytes(), type=History)
    return History(1)


def write_history(data_dir: Path, days: list[ClearDay]) -> None:
    write_atomically(data_dir / FILE_NAME, msgspec.json.encode(History(1, days)))
