"""Calibrations, dated and kept. They are applied on the way out, so raw counts never change."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import count, takewhile
from math import inf
from pathlib import Path
from typing import Literal, cast

import msgspec
import numpy as np
from msgspec.structs import replace

from tracker.arrays import Floats, Integers
from tracker.errors import InputError
from tracker.irradiance.curves import FittedCurve
from tracker.irradiance.response import Response, Spread
from tracker.sharing import write_atomically
from tracker.sky.times import iso_utc
from tracker.store.periods import Period, Periods, Setup, periods_in
from tracker.store.small_file import KeptFile

FILE_NAME = "calibrations.json"
DUE_AFTER_DAYS = 365
ALL_SAMPLES_S = 1.0  # as `from_s`: every sample of the period
_USUAL_COMPARISON_S = 14 * 86400


class Calibration(msgspec.Struct):
    """As it is kept, `from_s` is the owner's choice, if any. `in_force` works out the span that it covers."""

    channel: str
    made_s: float
    from_s: float | None
    compared_until_s: float
    reference: str
    response: Response | None = None
    undone_s: float | None = None
    curve: FittedCurve | None = None
    spread: Spread | None = None
    setup: Setup | None = None  # that it was fitted under; earlier releases kept none
    compared_from_s: float | None = None
    is_constant: bool = False  # it takes the place of the configured scale, and leaves the corrections on
    interpolates: bool = False
    certificate: str | None = None
    until_s: float | None = None
    whole_from_s: float | None = None  # up to then, it takes over evenly from the one before

    def __post_init__(self) -> None:
        if (self.response is None) == (self.curve is None):
            raise ValueError("a calibration has either a response or a curve")

    @property
    def model(self) -> Response | FittedCurve:
        return cast(Response | FittedCurve, self.response or self.curve)

    @property
    def compared_s(self) -> tuple[float, float]:
        usual_s = max(
            self.compared_until_s - _USUAL_COMPARISON_S, min(self.from_s or 0, self.compared_until_s)
        )
        return self.compared_from_s or usual_s, self.compared_until_s

    def shares(self, times_s: Integers) -> Floats:
        """How far it decides each sample, from 0 to 1."""
        is_covered = (times_s >= (self.from_s or -inf)) & (times_s < (self.until_s or inf))
        if self.whole_from_s and self.from_s:
            return is_covered * np.interp(times_s, [self.from_s, self.whole_from_s], [0, 1])
        return is_covered.astype(np.float64)


class _History(msgspec.Struct):
    version: Literal[1, 2, 3]  # the second has more terms, and `spread`; the third, all from `setup` on
    calibrations: list[Calibration]


FILE = KeptFile(FILE_NAME, lambda: _History(3, []), "no calibration is applied")


def history(data_dir: Path) -> list[Calibration]:
    """In the order of their making."""
    return FILE.read(data_dir).calibrations


def in_force(data_dir: Path, periods: Periods | None = None) -> tuple[Calibration, ...]:
    """Each with the span that it covers. Where two overlap, the later in this order decides."""
    return spans_of(kept, periods or periods_in(data_dir)) if (kept := history(data_dir)) else ()


def spans_of(kept: Sequence[Calibration], periods: Periods) -> tuple[Calibration, ...]:
    spanned: list[Calibration] = []
    for channel in dict.fromkeys(entry.channel for entry in kept):
        own, homes = periods.of(channel), defaultdict(list)
        for entry in kept:
            if entry.channel == channel and entry.undone_s is None and (home_s := _home_s(entry, own)):
                homes[home_s].append(entry)
        entries = [entry for home_s, sharing in homes.items() for entry in _in_one_period(sharing, *home_s)]
        spanned += sorted(entries, key=lambda entry: entry.compared_until_s)
    return tuple(spanned)


def question(channel: str, kept: Sequence[Calibration], periods: Periods) -> str | None:
    """For the owner, if the channel's settings have changed since it was calibrated, and nobody has
    said why.
    """
    own, spanned = (
        periods.of(channel),
        [entry for entry in spans_of(kept, periods) if entry.channel == channel],
    )
    changes = list(takewhile(lambda period: period.changed and not period.is_replaced, reversed(own)))
    if not changes or not spanned or spanned[-1].compared_until_s >= own[-1].from_s:
        return None
    if (spanned[-1].until_s or inf) < changes[-1].from_s or (spanned[-1].setup and not spanned[-1].until_s):
        return None
    fate = "its configured scale is used" if spanned[-1].until_s else "that calibration still applies"
    return (
        f"The settings of {channel} have changed ({', '.join(own[-1].changed)}) since it was "
        f"calibrated, and {fate}. "
        f"Is it the same sensor? If so, run `suntrack note --same-sensor {channel}`; if not, "
        f"`suntrack note --replaced {channel}`, and calibrate it."
    )


def covered_in_words(entry: Calibration, spanned: Sequence[Calibration]) -> str:
    own = [other for other in spanned if other.channel == entry.channel]
    if (at := next((at for at, other in enumerate(own) if other.made_s == entry.made_s), None)) is None:
        return "no samples"
    from_s, until_s = own[at].from_s, own[at].until_s or inf
    takeovers_s = (c.whole_from_s or c.from_s or 0 for c in own[at + 1 :])
    if (until_s := min([until_s, *takeovers_s])) <= (from_s or 0):
        return "no samples"
    ends = [f"from {iso_utc(from_s)}"] if from_s else []
    ends += [f"until {iso_utc(until_s)}"] if until_s < inf else []
    return f"samples {' '.join(ends)}" if ends else "all samples"


def keep_certificate(data_dir: Path, channel: str, made_s: float, page: str) -> str:
    """Returns its name. They lie beside the other files, so that they take the same owner and mode."""
    data_dir.mkdir(parents=True, exist_ok=True)
    stem = f"certificate-{channel}-{iso_utc(made_s).replace(':', '')}"
    name = next(n for i in count() if not (data_dir / (n := f"{stem}{f'-{i}' * bool(i)}.html")).exists())
    write_atomically(data_dir / name, page.encode())
    return name


def keep(data_dir: Path, calibration: Calibration) -> None:
    with FILE.changing(data_dir) as kept:
        kept.version = 3
        kept.calibrations.append(calibration)


def undo(data_dir: Path, channel: str, now_s: float) -> Calibration:
    with FILE.changing(data_dir) as kept:
        if not (own := [c for c in kept.calibrations if c.channel == channel and c.undone_s is None]):
            raise InputError(f"{channel} has no calibration to undo")
        kept.version, own[-1].undone_s = 3, now_s
    return own[-1]


def _home_s(entry: Calibration, periods: list[Period]) -> tuple[float, float] | None:
    """The period of its sensor. One with no setup holds until a sensor is known to have been replaced."""
    middle_s = sum(entry.compared_s) / 2
    if entry.setup is None or not periods:
        replaced_s = [-inf, *(period.from_s for period in periods if period.is_replaced), inf]
        return max(s for s in replaced_s if s <= middle_s), min(s for s in replaced_s if s > middle_s)
    suited = [period for period in periods if period.suits(entry.setup)]
    home = next((period for period in suited if period.to_s > middle_s), suited[-1] if suited else None)
    return home and (home.from_s, home.to_s)


def _in_one_period(entries: list[Calibration], from_s: float, to_s: float) -> Iterator[Calibration]:
    """In order of the time compared. One that fits the same days again takes the earlier one's place."""
    standing: list[Calibration] = []
    for entry in entries:
        if entry.setup is None and entry.from_s is None and standing:  # that release's `--from all`
            entry = replace(entry, from_s=ALL_SAMPLES_S)
        for old in [old for old in standing if _are_of_the_same_days(old, entry)]:
            standing.remove(old)
            first_s = min(entry.compared_s[0], old.compared_s[0])
            entry = entry if entry.from_s else replace(entry, from_s=old.from_s, compared_from_s=first_s)
        standing.append(entry)
    standing.sort(key=lambda entry: entry.compared_until_s)
    for before, entry in zip([None, *standing], standing, strict=False):
        start_s, whole_s = entry.from_s or (entry.compared_s[0] // 60 * 60 if before else -inf), None
        if entry.interpolates and before:
            start_s, whole_s = sum(before.compared_s) / 2, sum(entry.compared_s) / 2
        start_s = max(start_s, from_s)
        ends_s = {
            "from_s": start_s if start_s > ALL_SAMPLES_S else None,
            "until_s": to_s if to_s < inf else None,
        }
        yield replace(entry, **ends_s, whole_from_s=whole_s)


def _are_of_the_same_days(one: Calibration, other: Calibration) -> bool:
    (a, b), (c, d) = one.compared_s, other.compared_s
    is_left_in_place = (other.from_s or 0) > max(one.from_s or 0, b)
    return (
        not is_left_in_place
        and one.is_constant == other.is_constant
        and min(b, d) - max(a, c) >= min(b - a, d - c) / 2
    )
