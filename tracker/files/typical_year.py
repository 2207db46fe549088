"""A typical year takes each month from another year."""

from dataclasses import replace

import numpy as np

from tracker.files.measurements import Measurements

_YEAR = np.datetime64("2001", "Y")  # any that has no leap day


def in_one_year(file: Measurements) -> Measurements:
    """If it is one, with its months put together; else as it is."""
    offset_s = file.utc_offset_s or 0
    local = (file.times_s + offset_s).astype("datetime64[s]")
    months = local.astype("datetime64[M]")
    met, counts = np.unique(months, return_counts=True)
    numbers = met[counts > 0.1 * counts.max()].astype(np.int64)  # a few rows may spill over a month's end
    if len(numbers) != 12 or len(set(numbers % 12)) != 12 or np.ptp(numbers) == 11:
        return file
    moved = _YEAR + (months.astype(np.int64) % 12).astype("timedelta64[M]") + (local - months)
    times_s, first = np.unique(moved.astype(np.int64).astype(np.float64) - offset_s, return_index=True)
    note = f"it is a typical year, whose months are put together as {_YEAR}"
    columns = {name: values[first] for name, values in file.columns.items()}
    return replace(file, times_s=times_s, columns=columns, assumptions=[*file.assumptions, note])
