"""From cells to numbers, however they are written."""

import math
import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd

from tracker.arrays import Floats

NEGATIVE_CODES = (-99999, -9999.9, -9999.99, -9999, -8888, -7999, -6999, -999.99, -999.9, -999)
# A raw reading in millivolts could be any of the rest.
MISSING_CODES = (*NEGATIVE_CODES, -99.99, -99.9, -99, 6999, 7999, 9999, 9999.9, 99999, 32767, -32768, 65535)
_MISSING_WORDS = {
    "", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "---", "#div/0!", "#value!", "#num!", "nat",
    "m", "?", "missing",
}  # fmt: skip


class Column:
    """Gathered piece by piece. Each distinct text is kept once, until the whole column can be judged."""

    def __init__(self) -> None:
        self._pieces: list[tuple[Any, list[str] | None]] = []
        self.unreadable_rows: list[int] = []
        self.example = ""

    def add(self, cells: "pd.Series[Any]") -> None:
        if cells.dtype.kind in "fiu":
            self._pieces.append((cells.to_numpy(dtype=np.float64), None))
        else:
            codes, texts = pd.factorize(cells)
            self._pieces.append((codes.astype(np.int32), [*(str(text).strip() for text in texts), ""]))

    def values(self) -> Floats:
        cells = {cell for _, texts in self._pieces for cell in texts or ()}
        with_commas = [cell for cell in cells if "," in cell and "." not in cell]
        # A comma marks thousands if it always stands where one would, and the smaller values have none.
        has_hundreds = any(re.fullmatch(r"\d{3}(\.\d*)?", cell) for cell in cells)
        has_hundreds |= any(texts is None and (values >= 100).any() for values, texts in self._pieces)
        is_thousands = has_hundreds and all(re.fullmatch(r"-?[1-9]\d?,\d{3}", cell) for cell in with_commas)
        numbers = {
            cell: _number(cell.replace(",", "") if is_thousands and "." not in cell else cell)
            for cell in cells
        }
        parts = [np.empty(0)]
        for values, texts in self._pieces:
            if texts is not None:
                is_bad = np.array([numbers[text] is None for text in texts])
                self.unreadable_rows += (sum(map(len, parts)) + np.flatnonzero(is_bad[values])).tolist()
                self.example = self.example or (texts[is_bad.argmax()] if is_bad.any() else "")
                values = np.array([numbers[text] for text in texts], dtype=np.float64)[values]
            parts.append(values)
        self._pieces.clear()
        return np.concatenate(parts)


def without_codes(values: Floats, codes: tuple[float, ...] = MISSING_CODES) -> Floats:
    return np.where(np.isfinite(values) & ~np.isin(values, codes), values, np.nan)


def _number(cell: str) -> float | None:
    if cell.lower() in _MISSING_WORDS:
        return math.nan
    plain = re.sub(r"[\s'\u202f]", "", unicodedata.normalize("NFKC", cell).replace("−", "-"))
    plain = re.sub(r"^\((.+)\)$|^(.+)-$", r"-\1\2", plain)  # accountants' negatives
    if "," in plain and "." in plain:  # the earlier of the two marks the thousands
        plain = plain.replace(min(",.", key=plain.index), "")
    try:
        return float(plain.replace(",", "."))
    except ValueError:
        with_unit = re.fullmatch(r"([-\d.,]+)([kK]?)W/m2", plain)  # as a dashboard shows it
        number = _number(with_unit[1]) if with_unit else None
        return number * 1000 if number and with_unit and with_unit[2] else number
