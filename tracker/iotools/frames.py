"""The record as pandas holds it."""

import warnings
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from tracker.errors import InputError
from tracker.iotools.record import record_of
from tracker.irradiance.export import parse_interval_s
from tracker.irradiance.judgements import damage_in
from tracker.sky.times import parse_time
from tracker.store.findings import FILE_NAME, are_lost
from tracker.store.sample_reader import ALL_TIME, open_store
from tracker.store.samples import flag_names


def read_suntrack(
    data_dir: str | PathLike[str],
    start: str | date | None = None,
    end: str | date | None = None,
    interval: str = "1min",
) -> tuple[Any, dict[str, Any]]:
    """A DataFrame of means, on a UTC index of the intervals' starts, and a dictionary that describes them.

    `end` is the first time to leave out. A time with no offset is in the site's zone. Raises InputError for a
    bad argument, and warns of damage.
    """
    import pandas as pd

    with open_store(path := Path(data_dir).expanduser()) as store:
        zone = ZoneInfo(next((one.timezone for one in store.layouts()[::-1] if one.timezone), "UTC"))
        from_s, to_s = (
            usual if t is None else parse_time(str(t), zone)
            for t, usual in zip((start, end), ALL_TIME, strict=True)
        )
        if from_s >= to_s:
            raise InputError("start must be before end")
        record = record_of(store, zone, (from_s, to_s), parse_interval_s(interval))
    unjudged = [f"{FILE_NAME} is missing or damaged, so faults are not flagged."] * are_lost(path)
    for message in (*store.losses, *unjudged, *(damage.message for damage in damage_in(path))):
        warnings.warn(message, stacklevel=2)
    data = pd.DataFrame(record.columns, pd.to_datetime(record.times_s, unit="s", utc=True).rename("time"))
    distinct, which = np.unique(record.flags, return_inverse=True)
    data.insert(4, "flags", np.array([flag_names(flags) for flags in distinct.tolist()], dtype=object)[which])
    return data, record.metadata
