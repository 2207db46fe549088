"""Tables with headings: MIDC, Campbell TOA5, our own export, and any CSV with recognisable columns."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable
from datetime import tzinfo
from itertools import islice
from typing import NamedTuple

import numpy as np

from tracker.arrays import Floats
from tracker.errors import InputError
from tracker.files.time_columns import ZONE_HOURS, parse_stamps, zone_named

Chooser = Callable[[list[str]], dict[str, int]]  # from headings to the columns wanted
_HEADER_WITHIN_LINES = 100
_NAMES = {
    "poa_global": {"poa", "gti", "tilt", "tilted"},
    "dni": {"dni", "direct", "beam", "bni"},
    "dhi": {"dhi", "diffuse", "dif"},
    "ghi": {"ghi", "global"},
}
_BESIDE_THE_LIGHT = {"temp_air", "wind_speed"}
_TEMPERATURE, _AIR_TEMPERATURE = {"temp", "temperature"}, {"airtemp", "airtc", "tair", "tamb", "drybulb"}
_WIND_SPEED, _NOT_A_MEAN = {"ws", "wspd", "windspeed"}, {"peak", "max", "min", "gust", "std", "dev"}
_PLAIN_WORDS = {"c", "f", "deg", "degc", "avg", "mean", "m", "outside", "outdoor"}
_NOT_IRRADIANCE = {
    *("accumulated", "kwhr", "kwh", "temp", "mv", "flag", "flags", "qc", "clearsky", "clear", "extra"),
    *("min", "max", "std", "count", "uva", "uvb", "par", "ma"),
}
_ANOTHER_QUANTITY = {
    "poa_global": {"direct", "beam", "diffuse", "sky", "ground", "angle", "deg"},
    "dni": {"horizontal", "horiz"},
    "dhi": {"fraction", "ratio"},
    "ghi": {"normal"},
}
_TO_SI = {r"\bkw/m": 1000, r"km/?h|kph": 1 / 3.6, r"mph": 0.44704, r"knots": 0.51444}
_MISSING_CODES = {-99999.0, -9999.9, -9999.0, -7999.0, -6999.0, -999.9, -999.0, 7999.0, 99999.0}
_MISSING_WORDS = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "#div/0!", "#value!", "#num!"}


class Table(NamedTuple):
    """A file's rows as they are stamped. `label` says which part of its interval a stamp marks."""

    format: str
    stamps_s: Floats
    columns: dict[str, Floats]
    label: str
    assumptions: list[str]
    place: tuple[float, float] | None = None


def read_table(text: str, zone: tzinfo, force_zone: bool, order: str | None, choose: Chooser) -> Table:
    header, units, rows = _table(text, choose)
    stamps, own_zone, is_midc = _time_column(header, rows)
    for named in ("mdy", "dmy"):
        if any(f"{named[0] * 2}/{named[1] * 2}" in name for name in header):
            order = order or named
    zone = zone if force_zone else own_zone or zone
    found = choose(header)
    columns = {
        name: _column([row[i] for row in rows], f"{header[i]} {units[i]}") for name, i in found.items()
    }
    assumptions = [f"times with no offset are in {zone}"]
    assumptions += [f"{name} is the column {header[i]!r}" for name, i in found.items() if name != header[i]]
    kind = "MIDC" if is_midc else "TOA5" if "toa5" in text[:200].lower() else "CSV"
    stamps_s = np.array(parse_stamps(stamps, zone, order))
    return Table(kind, stamps_s, columns, "start" if kind == "CSV" else "end", assumptions)


def _table(text: str, choose: Chooser) -> tuple[list[str], list[str], list[list[str]]]:
    """Finds the heading row and the separator, past any title rows."""
    lines = io.StringIO(text)
    for line in islice(lines, _HEADER_WITHIN_LINES):
        separator = max(",;\t|", key=line.count)
        separator = separator if separator in line else " "
        names = next(csv.reader([line.lstrip("# ")], delimiter=separator, skipinitialspace=True), [])
        header = [unicodedata.normalize("NFKC", name).strip().lower() for name in names]
        if choose(header).keys() - _BESIDE_THE_LIGHT and _time_indexes(header):
            break
    else:
        raise InputError(
            "no heading row names both a time and the values wanted: time with dni, ghi, dhi or poa_global "
            "for irradiance, or time with <channel>_mv for readings"
        )
    rows: list[list[str]] = []
    units, time_index = [""] * len(header), _time_indexes(header)[0]
    for row in csv.reader(lines, delimiter=separator, skipinitialspace=True):
        cells = [cell.strip() for cell in row]
        if any(cells[len(header) :]) and not cells[0].startswith("#"):
            raise InputError(f"a row has more cells than there are headings: {separator.join(cells)[:60]!r}")
        cells += [""] * (len(header) - len(cells))
        # Blank rows, comments, units, totals and repeated headings do not begin their time with a date.
        if not cells[0].startswith("#") and re.match(r"\d|[A-Za-z]{3,9}\.?,? \d+,? \d", cells[time_index]):
            rows.append(cells)
        elif not rows:
            units = [f"{unit} {cell.lower()}" for unit, cell in zip(units, cells, strict=False)]
    if not rows:
        raise InputError("it has headings but no rows")
    return header, units, rows


def _words(name: str) -> set[str]:
    return set(re.findall(r"[a-z]+", name))


def irradiance_columns(header: list[str]) -> dict[str, int]:
    found = {name: header.index(name) for name in (*_NAMES, *_BESIDE_THE_LIGHT) if name in header}
    # Where a station has two pyranometers, the one on the fixed platform is its record.
    for index, name in sorted(enumerate(header), key=lambda column: "tracker" in column[1]):
        words = _words(name)
        if (words & {"air", "ambient"} and words & _TEMPERATURE) or words & _AIR_TEMPERATURE:
            found.setdefault("temp_air", index)
        elif ({"wind", "speed"} <= words or words & _WIND_SPEED) and not words & _NOT_A_MEAN:
            found.setdefault("wind_speed", index)
        elif not words & _NOT_IRRADIANCE:
            for quantity in [quantity for quantity, names in _NAMES.items() if words & names][:1]:
                if not words & _ANOTHER_QUANTITY[quantity]:
                    found.setdefault(quantity, index)
    for index, words in enumerate(
        map(_words, header)
    ):  # the temperature of nothing in particular is the air's
        if (
            words & _TEMPERATURE
            and words <= _TEMPERATURE | _PLAIN_WORDS
            and not re.search(r"[a-z]\d", header[index])
        ):
            found.setdefault("temp_air", index)
    return found


def reading_columns(header: list[str]) -> dict[str, int]:
    names = (re.sub(r"[^\w.]+", "_", name).strip("_") for name in header)
    return {name: index for index, name in enumerate(names) if name.endswith(("_mv", "_ma", "_temp_c"))}


def _time_indexes(header: list[str]) -> list[int]:
    """The time is one stamp; a date and a clock; or a year, a day of the year and a clock."""
    words = [_words(name) for name in header]
    dates = [i for i, found in enumerate(words) if "date" in found and "time" not in found]
    clocks = [
        i
        for i, found in enumerate(words)
        if found & {"time", "timestamp", "datetime", "measured"} or header[i] in ZONE_HOURS
    ]
    if clocks and "year" in header and "doy" in header and not dates:
        return [header.index("year"), header.index("doy"), clocks[0]]
    return dates[:1] + clocks[:1]


def _time_column(header: list[str], rows: list[list[str]]) -> tuple[list[str], tzinfo | None, bool]:
    indexes = _time_indexes(header)
    zone, is_midc = zone_named(header[indexes[-1]]), len(indexes) > 1 and header[indexes[-1]] in ZONE_HOURS
    stamps = []
    for row in rows:
        *day, clock = (row[index] for index in indexes)
        clock = re.sub(r"^(\d)[,. ](\d{3})$", r"\1\2", clock)  # 10:01 as the number 1,001
        if day and (digits := re.fullmatch(r"(\d{1,4})([.,]0+)?", clock)):
            clock = f"{int(digits[1]) // 100}:{int(digits[1]) % 100:02}"
        if len(day) == 2:
            day = ["-".join(re.sub(r"[.,]0+$", "", part).zfill(3) for part in day)]
        stamps.append(" ".join([*day, clock]) if len(clock) < 15 else clock)
    return stamps, zone, is_midc


def _column(cells: list[str], heading: str) -> Floats:
    heading = heading.strip()
    with_commas = [cell for cell in cells if "," in cell and "." not in cell]
    # A comma marks thousands if it always stands where one would, and the smaller values have none.
    if all(re.fullmatch(r"-?[1-9]\d?,\d{3}", cell) for cell in with_commas) and any(
        re.fullmatch(r"\d{3}(\.\d*)?", cell) for cell in cells
    ):
        cells = [cell.replace(",", "") if "." not in cell else cell for cell in cells]
    values = np.array([_number(cell, heading) for cell in cells], dtype=np.float64)
    if re.search(r"temp.*(°\s?f|\bdeg\s?f|fahrenheit|[(\[_]f)\b", heading):
        return (values - 32) / 1.8
    return values * next((scale for unit, scale in _TO_SI.items() if re.search(unit, heading)), 1)


def _number(cell: str, heading: str) -> float:
    try:
        value = float(cell)
    except ValueError:
        if cell.lower() in _MISSING_WORDS:
            return math.nan
        plain = re.sub(r"[\s'\u202f]", "", unicodedata.normalize("NFKC", cell).replace("−", "-"))
        plain = re.sub(r"^\((.+)\)$|^(.+)-$", r"-\1\2", plain)  # accountants' negatives
        if "," in plain and "." in plain:  # the earlier of the two marks the thousands
            plain = plain.replace(min(",.", key=plain.index), "")
        try:
            value = float(plain.replace(",", "."))
        except ValueError:
            raise InputError(f"{cell[:40]!r} in the column {heading!r} is not a number") from None
    return value if math.isfinite(value) and value not in _MISSING_CODES else math.nan
