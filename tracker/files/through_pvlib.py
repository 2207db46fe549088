"""For the formats that are no headed table, and that pvlib reads."""

import tempfile
import warnings
from collections.abc import Callable
from datetime import tzinfo
from pathlib import Path
from typing import Any

import numpy as np

from tracker.arrays import Floats
from tracker.errors import InputError
from tracker.files.cell_values import without_codes
from tracker.files.column_choice import named_columns, require_named
from tracker.files.table import IRRADIANCES, Request, Table
from tracker.files.units import Unit, unit_in
from tracker.files.zones import in_utc


def with_pvlib(kind: str, text: str, read: Callable[[Any, str], Any]) -> Any:
    from pvlib import iotools

    with tempfile.TemporaryDirectory() as directory, warnings.catch_warnings(action="ignore"):
        path = Path(directory, "station.dat")
        path.write_text(text, encoding="ascii", errors="replace")
        try:
            return read(iotools, str(path))
        except Exception as error:  # pvlib lets whatever pandas raises through
            raise InputError(f"it looks like a {kind} file, but cannot be read as one: {error}") from None


def local_seconds(frame: Any) -> Floats:
    return np.asarray(frame.index.tz_localize(None).as_unit("s").astype("int64"), dtype=np.float64)


def table_of(
    kind: str,
    local_s: Floats,
    columns: Any,
    label: str,
    zone: tzinfo,
    request: Request,
    place: tuple[float, float] | None = None,
) -> Table:
    """`columns` has them all, by pvlib's names, so that --column can choose any."""
    names = [str(name) for name in columns]
    require_named(names, request)
    chosen = {name: name for name in (*IRRADIANCES, "temp_air", "wind_speed") if name in names}
    chosen |= {quantity: names[index] for quantity, index in named_columns(names, request).items()}
    try:
        values = {name: np.asarray(columns[source], dtype=np.float64) for name, source in chosen.items()}
    except ValueError as error:
        raise InputError(f"a value is not a number: {error}") from None
    stamps_s, zone = in_utc(local_s, request.forced_zone or zone)
    values = {name: np.where(v <= -999, np.nan, without_codes(v)) for name, v in values.items()}
    table = Table(kind, stamps_s, values, label, zone, [f"times are in {zone}"], place)
    if isinstance(unit := unit_in("", request.options.unit or ""), Unit):
        irradiances = frozenset(values.keys() & IRRADIANCES)
        values |= {name: values[name] * unit.scale for name in irradiances}
        table.energies = irradiances if unit.is_energy else frozenset()
    return table
