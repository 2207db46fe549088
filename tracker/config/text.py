"""Text files in the encodings that editors and spreadsheets save."""

import codecs
from pathlib import Path

from tracker.errors import InputError


def read_text(path: Path, max_bytes: int) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > max_bytes:
        raise InputError(f"{path} is larger than the limit of {max_bytes // 1_000_000} MB")
    if "\0" in (text := decode(data)):
        raise InputError(f"{path} is not a text file; save it as plain text in UTF-8")
    return text


def decode(data: bytes) -> str:
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        is_only_cut = error.end >= len(data) and error.reason.startswith(("unexpected end", "truncated"))
        text = data.decode(encoding if is_only_cut else "cp1252", errors="replace")
    if "\r" in text:  # many times as quick as looking for the pair
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\u00a0", " ").rstrip("\x1a")


def read_secret(path: Path) -> str:
    secret = read_text(path, 1_000_000).strip()
    if not secret or not secret.isprintable() or not (secret.isascii() or ":" in secret):
        raise InputError(f"{path} must hold one line: a token in ASCII, or user:password")
    return secret


def _encoding(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    head = data[:200]
    if len(head) // 3 < head.count(0) < 0.6 * len(head) and bytes(6) not in head:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8-sig"
