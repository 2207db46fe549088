"""`dirt.json`: how each sensor read on each clear day. The audit keeps it, and the history draws it."""

from pathlib import Path
from typing import Literal

import msgspec

from tracker.store.small_file import SmallFile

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


_FILE = SmallFile(FILE_NAME, lambda: History(1))
read_history = _FILE.read


def write_history(data_dir: Path, days: list[ClearDay]) -> None:
    _FILE.write(data_dir, History(1, days))
