"""From a file, packed or not, to its text."""

import csv
import gzip
import io
import re
import zipfile
import zlib
from datetime import date, datetime, time, timedelta
from pathlib import Path

from tracker.config.text import decode
from tracker.errors import InputError

MAX_BYTES = 200_000_000
_MOST_WORKBOOK_CELLS = 30_000_000
_OTHER_KINDS = {
    b"PAR1": "a Parquet file",
    b"\x89HDF": "an HDF or NetCDF file",
    b"%PDF": "a PDF",
    b"\xd0\xcf\x11\xe0": "an old Excel workbook",
    b"TOB": "a Campbell binary file",
}


def text_of(path: Path) -> tuple[str, int]:
    """Also gives how many rows were cut off by NUL bytes, as a power cut leaves them."""
    try:
        with path.open("rb") as file:
            data = _bounded(file)
        if data.startswith(b"\x1f\x8b"):
            data = _gunzipped(data)
        if data.startswith(b"PK\x03\x04"):
            data = _unzipped(data)
    except (zipfile.BadZipFile, zlib.error, gzip.BadGzipFile, EOFError, RuntimeError) as error:
        raise InputError(f"it cannot be unpacked ({error}); download it again") from None
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    if kind := next((kind for magic, kind in _OTHER_KINDS.items() if data.startswith(magic)), None):
        raise InputError(f"it is {kind}, not a text file; save it as CSV")
    text = decode(data)
    del data
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", text[:2000])) > 20:
        raise InputError("it is not a text file; save it as CSV")
    if "\0" not in text:
        return text, 0
    *before, last = re.split("\0+", text)
    kept = [piece[: piece.rfind("\n") + 1] for piece in before]
    return "".join([*kept, last]), sum(
        len(piece) > len(whole) for piece, whole in zip(before, kept, strict=True)
    )


def _bounded(file: io.BufferedIOBase) -> bytes:
    pieces, size = [], 0
    while piece := file.read(4_000_000):
        pieces.append(piece)
        if (size := size + len(piece)) > MAX_BYTES:
            raise _too_large()
    return b"".join(pieces)


def _too_large() -> InputError:
    return InputError(f"it is larger, unpacked, than the limit of {MAX_BYTES // 1_000_000} MB; split it")


def _gunzipped(data: bytes) -> bytes:
    with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
        return _bounded(file)


def _unzipped(data: bytes, is_nested: bool = False) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [
            m
            for m in archive.infolist()
            if not m.is_dir() and not re.search(r"(^|/)(__MACOSX|\.)", m.filename)
        ]
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise _too_large()
        if any(member.filename in ("xl/workbook.xml", "content.xml") for member in members):
            return _workbook_as_csv(data, archive)
        members = [
            m
            for m in members
            if not re.search(r"readme|licen[cs]e|\.(pdf|html?|xml|md)$", m.filename.lower())
        ] or members
        if len(members) != 1 or is_nested:
            names = ", ".join(member.filename[:40] for member in members[:5])
            raise InputError(
                f"the archive holds {len(members)} files ({names}); unpack the one that you mean"
            )
        inner = archive.read(members[0])
    return _unzipped(inner, True) if inner.startswith(b"PK\x03\x04") else inner


def _workbook_as_csv(data: bytes, archive: zipfile.ZipFile) -> bytes:
    """The sheet with the most rows."""
    from python_calamine import CalamineError, CalamineWorkbook

    for name in (name for name in archive.namelist() if name.startswith("xl/worksheets/")):
        # A sheet is held as a full grid, so one far corner could take all memory.
        places = re.finditer(rb'<(?:\w+:)?c [^>]{0,80}?r="([A-Z]{1,3})(\d{1,7})"', archive.read(name))
        width = height = 0
        for place in places:
            width, height = max(width, int(place[1], 36) - 9), max(height, int(place[2]))
        if width * height > _MOST_WORKBOOK_CELLS:
            raise InputError(
                f"a sheet spans more than the limit of {_MOST_WORKBOOK_CELLS:,} cells; save it as CSV"
            )
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheet = max(map(workbook.get_sheet_by_name, workbook.sheet_names), key=lambda sheet: sheet.height)
        writer = csv.writer(text := io.StringIO(), lineterminator="\n")
        for row in sheet.iter_rows():
            writer.writerow(map(_cell_text, row))
            if text.tell() > MAX_BYTES:
                raise _too_large()
    except (CalamineError, ValueError) as error:
        raise InputError(f"the workbook cannot be read ({error}); save it as CSV") from None
    return text.getvalue().encode()


def _cell_text(cell: object) -> str:
    if isinstance(cell, datetime):  # a spreadsheet's days leave a millisecond over or under
        return (cell + timedelta(seconds=0.5)).replace(microsecond=0).isoformat(" ")
    if isinstance(cell, timedelta):
        return "{}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    if isinstance(cell, date | time):
        return cell.isoformat()
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).replace("\n", " ")
