"""The station's log: what people did, and when."""

import fcntl
from pathlib import Path
from typing import Literal

import msgspec

from tracker.errors import InputError, StationError
from tracker.sharing import no_permission, open_shared, write_atomically
from tracker.store.json_file import read_json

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


def add_note(data_dir: Path, note: Note) -> None:
    text = " ".join(note.text.encode(errors="replace").decode().split())
    if not 0 < len(text) <= _LONGEST_TEXT or not text.isprintable():
        raise InputError(f"a note is from 1 to {_LONGEST_TEXT} characters, with no control characters")
    try:
        data_dir.mkdir(parents=True, exist_ok=True)
        with open(data_dir / "notes.lock", "ab", opener=open_shared) as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if len(notes := read_notes(data_dir)) >= _MOST_NOTES:
                raise InputError(f"the log has its limit of {_MOST_NOTES} notes; move {FILE_NAME} away")
            notes = sorted([*notes, Note(note.time_s, text, note.is_cleaning)], key=lambda note: note.time_s)
            write_atomically(data_dir / FILE_NAME, msgspec.json.format(msgspec.json.encode(_Log(1, notes))))
    except PermissionError:
        raise StationError(no_permission(data_dir)) from None
