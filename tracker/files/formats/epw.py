"""EnergyPlus weather: hours 1 to 24 of standard time, each marking its end."""

from datetime import UTC

import numpy as np

from tracker.files.formats.head import number_after
from tracker.files.table import Request, Table, WholeText
from tracker.files.through_pvlib import local_seconds, table_of, with_pvlib
from tracker.files.zones import fixed_zone


def read(whole: WholeText, head: str, request: Request) -> Table | None:
    if not head.startswith("location,") or "data periods" not in whole()[:100_000].lower():
        return None
    frame, facts = with_pvlib("EPW", whole(), lambda iotools, path: iotools.read_epw(path))
    frame["temp_air"], frame["wind_speed"] = (
        frame.temp_air.where(frame.temp_air < 99),
        frame.wind_speed.where(frame.wind_speed < 99),
    )
    is_hourly = not frame.index.has_duplicates
    ends_s = local_seconds(frame) + (3600 if is_hourly else 60 * frame.minute.to_numpy(np.float64))
    place = (facts["latitude"], facts["longitude"])
    # PVGIS writes UTC whatever zone it names, and says how far from each stamp its instant is.
    if (offset_h := number_after("irradiance time offset", head)) is not None:
        return table_of("PVGIS EPW", ends_s + round(offset_h * 3600), frame, "middle", UTC, request, place)
    return table_of("EPW", ends_s, frame, "end", fixed_zone(facts["TZ"]), request, place)
