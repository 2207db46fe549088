"""Calibrations, dated and kept. They are applied on the way out, so raw counts never change."""

from pathlib import Path
from typing import Literal, cast

import msgspec

from tracker.errors import InputError
from tracker.irradiance.curves import FittedCurve
from tracker.irradiance.response import Response, Spread
from tracker.sharing import write_atomically
from tracker.store.json_file import read_json

FILE_NAME = "calibrations.json"
DUE_AFTER_DAYS = 365


class Calibration(msgspec.Struct):
    """It covers the samples from `from_s` on (all, if None), until a newer one takes over."""

    channel: str
    made_s: float
    from_s: float | None
    compared_until_s: float
    reference: str
    response: Response | None = None
    undone_s: float | None = None
    curve: FittedCurve | None = None
    spread: Spread | None = None

    def __post_init__(self) -> None:
        if (self.response is None) == (self.curve is None):
            raise ValueError("a calibration has either a response or a curve")

    @property
    def model(self) -> Response | FittedCurve:
        return cast(Response | FittedCurve, self.response or self.curve)


class _History(msgspec.Struct):
    version: Literal[1, 2]  # the second has more terms, and `spread`
    calibrations: list[Calibration]


def history(data_dir: Path) -> list[Calibration]:
    return read_json(data_dir / FILE_NAME, _History(2, [])).calibrations


def in_force(data_dir: Path) -> tuple[Calibration, ...]:
    return tuple(calibration for calibration in history(data_dir) if calibration.undone_s is None)


def keep(data_dir: Path, calibration: Calibration) -> None:
    data_dir.mkdir(parents=True, exist_ok=True)
    _write(data_dir, [*history(data_dir), calibration])


def undo(data_dir: Path, channel: str, now_s: float) -> Calibration:
    calibrations = history(data_dir)
    for calibration in reversed(calibrations):
        if calibration.channel == channel and calibration.undone_s is None:
            calibration.undone_s = now_s
            _write(data_dir, calibrations)
            return calibration
    raise InputError(f"{channel} has no calibration to undo")


def _write(data_dir: Path, calibrations: list[Calibration]) -> None:
    write_atomically(
        data_dir / FILE_NAME, msgspec.json.format(msgspec.json.encode(_History(2, calibrations)))
    )
