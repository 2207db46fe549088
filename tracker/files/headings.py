"""Finds a table's heading rows, and what each says of the rows below it."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from tracker.errors import InputError
from tracker.files.column_choice import Choice, choose, index_of, listed, require_named
from tracker.files.table import Dialect, Request
from tracker.files.time_columns import LOOKS_LIKE_A_DATE, time_columns
from tracker.files.units import plain

LONGEST_LINE, _HEADING_WITHIN_LINES, _MOST_HEADINGS = 50_000, 300, 20_000


@dataclass
class Heading:
    """`body_at` is where its rows begin in the text."""

    at: int
    body_at: int
    separator: str
    names: list[str]
    units: list[str]
    times: dict[str, int]
    choice: Choice


def _lines(text: str, at: int, most: int) -> Iterator[tuple[int, str]]:
    for _ in range(most):
        if at >= len(text):
            return
        end = found if (found := text.find("\n", at)) >= 0 else len(text)
        yield at, text[at : min(end, at + LONGEST_LINE)]
        at = end + 1


def _cells(line: str, separator: str) -> list[str]:
    line = line.strip(" ") if separator == " " else line
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]


def _heading_at(text: str, at: int, dialect: Dialect, request: Request) -> Heading:
    (_, line), *after = _lines(text, at, 12)
    unquoted = re.sub(r'"[^"]*"|\([^()]*\)|\[[^][]*\]', "", line)
    separator = max("\t;,|", key=unquoted.count)
    separator = separator if separator in unquoted else " "
    names = [plain(name) for name in _cells(re.sub(r"^#+ *(?=[^,;\t])", "", line), separator)]
    above = _cells(text[text.rfind("\n", 0, max(at - 1, 0)) + 1 : max(at - 1, 0)][:LONGEST_LINE], separator)
    if len(above) == len(names) > len(set(names)) and not re.search(
        r"\d\d", "".join(above + names)
    ):  # two rows
        names = [plain(f"{top} {name}") for top, name in zip(above, names, strict=True)]
    units, first_row, body_at = [""] * len(names), [], len(text)
    for row_at, row in after:
        cells = _cells(row, separator)
        if not row.startswith("#") and any(
            LOOKS_LIKE_A_DATE.match(cell) and ":" in cell or re.fullmatch(r"[-+]?\d[-\d.,/ ]*", cell)
            for cell in cells
        ):
            first_row, body_at = cells, row_at
            break
        units = (
            [unit or cell for unit, cell in zip(units, [*cells, *units], strict=False)]
            if not row.startswith("#")
            else units
        )
    else:
        body_at = after[0][0] if after else len(text)
    if len(first_row) == len(names) + 1 and separator == " " and re.fullmatch(r"\d\d?:\d\d\S*", first_row[1]):
        names, units = ["date", "time", *names[1:]], ["", *units]  # the space inside the stamp splits it
    if asked := [plain(heading) for heading in request.options.time]:
        times = {f"part{n}": names.index(h) for n, h in enumerate(asked)} if set(asked) <= set(names) else {}
    elif dialect.stamp:  # whatever heads that column, a heading is as wide as its rows, and prose is not
        times = {"stamp": 0} if len(names) > 1 and len(first_row) == len(names) else {}
    else:
        times = time_columns(names, first_row)
    return Heading(
        at, body_at, separator, names, units, times, choose(names, units, dialect.headings, request)
    )


def _has_values(heading: Heading) -> bool:
    wanted = (
        index for name, index in heading.choice.indexes.items() if name not in ("temp_air", "wind_speed")
    )
    return any(index not in heading.times.values() for index in wanted)


def first_heading(text: str, dialect: Dialect, request: Request) -> Heading:
    """Past any title rows and comments: the last line before the rows that names a time and a value."""
    best: Heading | None = None
    likeliest: Heading | None = None
    lines = _lines(text, 0, _HEADING_WITHIN_LINES)
    if row := request.options.heading_row:
        if not (chosen := list(islice(_lines(text, 0, row), row - 1, None))):
            raise InputError(f"--heading-row: it has fewer than {row} lines")
        likeliest, lines = _heading_at(text, chosen[0][0], dialect, request), iter(())
        best = likeliest if likeliest.times and _has_values(likeliest) else None
    for at, line in lines:
        if best and at >= best.body_at and len(_cells(line, best.separator)) > 1 and not line.startswith("#"):
            break
        if re.search("[a-zA-Z]{2}", line) and not re.match(r'"?\d{2,4}[-/.]\d', line):
            heading = _heading_at(text, at, dialect, request)
            if (
                heading.times
                and _has_values(heading)
                and (not best or len(heading.names) >= len(best.names) or best.separator == " ")
            ):
                best = (
                    heading
                    if not best
                    or text[best.at] == "#"
                    or best.separator == " "
                    or len(heading.names) > len(best.names)
                    else best
                )
            if not likeliest or (bool(heading.times), len(heading.names)) > (
                bool(likeliest.times),
                len(likeliest.names),
            ):
                likeliest = heading if heading.separator != " " or not likeliest else likeliest
    if best:
        return best
    if (
        re.search(r"(?im)^\W?month\W+day\W+hour", text[:LONGEST_LINE])
        and "year" not in text[:LONGEST_LINE].lower()
    ):
        raise InputError("its dates have no year; add a column headed `year`")
    seen = f"; its headings seem to be {listed(likeliest.names)}" if likeliest else ""
    for asked in request.options.time if likeliest else ():
        index_of(asked, likeliest.names if likeliest else (), "--time")
    if likeliest and likeliest.times:
        require_named(likeliest.names, request)
        if request.wants_readings:
            raise InputError(f"no heading names a reading, such as global_mv{seen}")
        raise InputError(
            f"no heading names an irradiance (dni, ghi, dhi or poa_global){seen}. Choose one with --column "
            "ghi=HEADING"
        )
    raise InputError(
        f"no heading row names both a time and the values wanted{seen}. Name the times' column with "
        "--time, and the headings' line with --heading-row"
    )


def headings_from(
    text: str, first: Heading, dialect: Dialect, request: Request
) -> Iterator[tuple[Heading, int]]:
    """Each with the end of its rows. Joined downloads repeat the heading, perhaps with other columns."""
    marks = {first.names[index] for index in (*first.times.values(), *first.choice.indexes.values())}
    line = text[first.at : first.body_at]
    spelt = [
        found[0]
        for mark in marks
        if mark
        and (found := re.search(re.escape(re.split(r"[^ -~]|\d", mark)[0] or mark), line, re.IGNORECASE))
    ]
    starts: set[int] = set()
    for mark in {form for word in spelt for form in (word, word.lower(), word.upper())}:
        at = text.find(mark[0], first.body_at)  # one letter is found, or missed, many times as quickly
        while at >= 0 and (at := text.find(mark, at)) >= 0 and len(starts) < _MOST_HEADINGS:
            starts.add(text.rfind("\n", 0, at) + 1)
            at = end if (end := text.find("\n", at)) >= 0 else len(text)
    heading = first
    for at in sorted(starts):
        if at >= heading.body_at and not re.match(r'"?\d{2,4}[-/.]\d', text[at : at + 8]):
            other = _heading_at(text, at, dialect, request)
            if other.times and _has_values(other):
                yield heading, at
                heading = other
    yield heading, len(text)
