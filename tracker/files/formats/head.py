"""Reads the facts at the top of a file."""

import csv
import re

from tracker.files.units import plain


def cells_of(head: str, line_number: int) -> list[str]:
    """Counting only the lines that hold something."""
    lines = [line for line in head.split("\n", line_number + 20) if line.strip(" ,;\t")]
    line = "\t".join(map(plain, "".join(lines[line_number : line_number + 1]).split("\t")))
    cells = next(csv.reader([line], delimiter=max(",;\t", key=line.count), skipinitialspace=True), [])
    return [re.sub(r"^(-?\d+),(\d+)$", r"\1.\2", cell.strip()) for cell in cells]


def number_after(word: str, head: str) -> float | None:
    found = re.search(rf"{word}(?: ?\([^()]*\))?\s*[:=,;]\s*([-+]?\d+(?:\.\d+)?)", head)
    return float(found[1]) if found else None


def place_in(head: str) -> tuple[float, float] | None:
    latitude, longitude = number_after("latitude", head), number_after("longitude", head)
    return None if latitude is None or longitude is None else (latitude, longitude)


def with_year(table: str, separator: str, year: float) -> str:
    """Adds a first column to a heading, any row of units, and the rows."""
    heading, _, rows = table.partition("\n")
    rows = separator * (not rows[:1].isdigit()) + re.sub(r"(?m)^(?=\d)", f"{year:.0f}{separator}", rows)
    return f"year{separator}{heading}\n{rows}"
