"""The station's log: what people did, and when."""

import unicodedata
from pathlib import Path
from typing import Literal

import msgspec

from tracker.errors import InputError
from tracker.store.small_file import KeptFile

FILE_NAME = "notes.json"
_LONGEST_TEXT, _MOST_NOTES = 1000, 20_000


class Note(msgspec.Struct, omit_defaults=True):
    time_s: float
    text: str
    is_cleaning: bool = False
    replaced: str | None = None  # the channel that has another sensor from then on
    same_sensor: str | None = None  # the channel whose next change of settings, from then on, is none
    number: int = 0  # in the order of writing


class _Log(msgspec.Struct):
    version: Literal[1, 2]  # the second has the last three fields of a note
    notes: list[Note]


FILE = KeptFile(FILE_NAME, lambda: _Log(2, []), "cleanings and replaced sensors are not allowed for")


def read_notes(data_dir: Path) -> list[Note]:
    """In order of time."""
    return FILE.read(data_dir).notes


def tidied(text: str, what: str) -> str:
    """On one line. `what` names it in the error."""
    text = " ".join(text.encode(errors="replace").decode().split())
    # Joiners and direction marks are part of ordinary text; overrides, which can disguise it, are not.
    has_controls = any(unicodedata.category(c) == "Cc" or c in "\u202d\u202e" for c in text)
    if not 0 < len(text) <= _LONGEST_TEXT or has_controls:
        raise InputError(f"{what} is from 1 to {_LONGEST_TEXT} characters, with no control characters")
    return text


def add_note(data_dir: Path, note: Note, unless_repeated_in_s: float = 0) -> None:
    text = tidied(note.text, "a note")
    with FILE.changing(data_dir) as log:
        if len(log.notes) >= _MOST_NOTES:
            raise InputError(f"the log has its limit of {_MOST_NOTES} notes; move {FILE_NAME}* away")
        if any(
            old.text == text and abs(old.time_s - note.time_s) < unless_repeated_in_s for old in log.notes
        ):
            return
        number = 1 + max((old.number for old in log.notes), default=0)
        note = msgspec.structs.replace(note, text=text, number=number)
        log.version, log.notes = 2, sorted([*log.notes, note], key=lambda note: note.time_s)


def undo_note(data_dir: Path) -> Note:
    """Withdraws the one that was written last."""
    with FILE.changing(data_dir) as log:
        if not log.notes:
            raise InputError("the log has no note to undo")
        log.notes.remove(note := max(reversed(log.notes), key=lambda note: note.number))
    return note
