"""`flags.json`: the owner's own judgements, which outrank the audit's."""

from pathlib import Path
from typing import Literal

import msgspec

from tracker.errors import InputError
from tracker.sky.times import iso_utc
from tracker.store.notes import tidied
from tracker.store.small_file import KeptFile

FILE_NAME = "flags.json"
_MOST_SPANS = 10_000


class OwnerSpan(msgspec.Struct, frozen=True):
    quantity: str
    from_s: float
    to_s: float
    is_good: bool
    why: str
    made_s: float

    def described(self) -> dict[str, str]:
        """As `flag` prints it."""
        times = {"from": iso_utc(self.from_s), "to": iso_utc(self.to_s), "made": iso_utc(self.made_s)}
        return {
            "quantity": self.quantity,
            "verdict": "good" if self.is_good else "bad",
            "why": self.why,
            **times,
        }


class _Spans(msgspec.Struct):
    version: Literal[1]
    spans: list[OwnerSpan]


FILE = KeptFile(FILE_NAME, lambda: _Spans(1, []), "your own flags are not applied")


def read_owner_spans(data_dir: Path) -> list[OwnerSpan]:
    """Oldest first. Where two overlap, the newer holds."""
    return FILE.read(data_dir).spans


def add_owner_span(data_dir: Path, span: OwnerSpan) -> OwnerSpan:
    span = msgspec.structs.replace(span, why=tidied(span.why, "--why"))
    with FILE.changing(data_dir) as kept:
        if len(kept.spans) >= _MOST_SPANS:
            raise InputError(f"{FILE_NAME} has its limit of {_MOST_SPANS} spans")
        kept.spans.append(span)
    return span


def undo_owner_span(data_dir: Path, quantity: str | None) -> OwnerSpan:
    """Withdraws the newest, of that quantity or of any."""
    with FILE.changing(data_dir) as kept:
        places = [at for at, span in enumerate(kept.spans) if quantity in (None, span.quantity)]
        if not places:
            raise InputError(f"there is no flag {f'on {quantity} ' * bool(quantity)}to undo")
        return kept.spans.pop(places[-1])
