"""The station's log: what people did, and when."""

from pathlib import Path
from typing import Literal

import msgspec

from tracker.errors import InputError
from tracker.store.json_file import changing_json, read_json

FILE_NAME = "notes.json"
_LONGEST_TEXT, _MOST_NOTES = 1000, 20_000


class Note(msgspec.Struct):
    time_s: float
    text: str
    is_cleaning: bool = False


class _Log(msgspec.Struct):
    version: Literal[1]
    notes: list[Note]


def read_notes(data_dir: Path) -> list[Note]:
    """In order of time."""
    return read_json(data_dir / FILE_NAME, _Log(1, [])).notes


def tidied(text: str, what: str) -> str:
    """On one line. `what` names it in the error."""
    text = " ".join(text.encode(errors="replace").decode().split())
    if not 0 < len(text) <= _LONGEST_TEXT or not text.isprintable():
        raise InputError(f"{what} is from 1 to {_LONGEST_TEXT} characters, with no control characters")
    return text


def add_note(data_dir: Path, note: Note) -> None:
    note = Note(note.time_s, tidied(note.text, "a note"), note.is_cleaning)
    with changing_json(data_dir / FILE_NAME, _Log(1, [])) as log:
        if len(log.notes) >= _MOST_NOTES:
            raise InputError(f"the log has its limit of {_MOST_NOTES} notes; move {FILE_NAME} away")
        log.notes = sorted([*log.notes, note], key=lambda note: note.time_s)
