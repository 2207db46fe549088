"""`findings.json`: what the audit has made of the record. It is made again if it is lost or damaged."""

from collections.abc import Iterable
from enum import StrEnum
from pathlib import Path
from typing import Any, Literal

from msgspec import Struct

from tracker.sky.times import iso_utc
from tracker.store.small_file import SmallFile

FILE_NAME, LOCK_NAME = "findings.json", "audit.lock"
EARLIER_RELEASE = "earlier_release"
FOR_EVER_S = 1e12

Span = tuple[float, float]  # from, and up to, in POSIX seconds


class Effect(StrEnum):
    """What a finding does to its quantities."""

    SUSPECT = "suspect"  # flagged, and kept in means and totals
    FALSE = "false"  # flagged, and left out of them
    OFF_SUN = "off_sun"
    SHADED = "shaded"
    NO_THERMOMETER = "no_thermometer"  # the channel's temperature is not used


class Finding(Struct, frozen=True):
    """`days` are the mean solar days, counted from 1970, over which it was seen.

    One that `is_open` had not been seen to end, so it also covers whatever was measured after the audit.
    """

    test: str
    quantities: tuple[str, ...]
    spans_s: tuple[Span, ...]
    days: tuple[int, ...]
    message: str
    effect: Effect
    is_open: bool = False
    offsets_w_per_m2: dict[str, float] = {}  # what each quantity reads in the dark, if that is the finding
    found_s: float = 0.0  # how far the record went when an audit first found it

    @property
    def key(self) -> str:
        """The same in every audit that finds this fault, whatever its figures."""
        return f"{self.test}:{'+'.join(self.quantities)}"

    def described(self) -> dict[str, Any]:
        """As `audit` and `check` print it."""
        return {
            "test": self.test,
            "quantities": list(self.quantities),
            "from": iso_utc(self.spans_s[0][0]),
            "to": iso_utc(self.spans_s[-1][1]),
            "days": [iso_utc(day * 86400)[:10] for day in self.days],
            "message": self.message,
            "open": self.is_open,
        }


class Grounds(Struct, frozen=True):
    """What the samples were read under. Where any of it changes, they are judged again."""

    revision: int = 0
    calibrations: frozenset[tuple[str, float, float]] = frozenset()  # channel, when made, and from when
    cleanings_s: frozenset[float] = frozenset()
    bad_spans: frozenset[tuple[str, float, float]] = frozenset()  # the owner's


class Findings(Struct):
    """`lifted_s` has, by the name of a flag, the spans in which the samples' own bit does not count.

    Under EARLIER_RELEASE it has those in which an earlier release's samples have been judged.
    """

    version: Literal[1]
    findings: list[Finding] = []
    lifted_s: dict[str, list[Span]] = {}
    judged_until_s: float | None = None  # the whole record up to then; None before the first audit
    grounds: Grounds = Grounds()


_FILE = SmallFile(FILE_NAME, lambda: Findings(1))
write_findings = _FILE.write


def read_findings(data_dir: Path) -> Findings:
    """With no sound file, nothing has been judged."""
    found = _FILE.read(data_dir)
    return found if all(finding.spans_s and finding.quantities for finding in found.findings) else Findings(1)


def are_lost(data_dir: Path) -> bool:
    """Whether an audit has been here, and nothing is left of it."""
    has_run = any((data_dir / name).exists() for name in (FILE_NAME, LOCK_NAME))
    return has_run and read_findings(data_dir).judged_until_s is None


def united(spans_s: Iterable[Span]) -> list[Span]:
    """In order, with those that touch made one."""
    result: list[Span] = []
    for from_s, to_s in sorted(spans_s):
        if result and from_s <= result[-1][1]:
            result[-1] = (result[-1][0], max(to_s, result[-1][1]))
        else:
            result.append((from_s, to_s))
    return result


def within(spans_s: Iterable[Span], from_s: float, to_s: float) -> list[Span]:
    return [(max(a, from_s), min(b, to_s)) for a, b in spans_s if max(a, from_s) < min(b, to_s)]


def outside(spans_s: Iterable[Span], from_s: float, to_s: float) -> list[Span]:
    spans_s = list(spans_s)
    return [*within(spans_s, -FOR_EVER_S, from_s), *within(spans_s, to_s, FOR_EVER_S)]
