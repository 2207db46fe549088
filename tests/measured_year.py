"""A sound, rough mount under DTU's measured 2016, beside an ideal one. The benchmark shares it."""

from dataclasses import replace
from datetime import UTC
from functools import cache

import pandas as pd

from tests.mishaps import DTU, Watched
from tests.support import SHARED_DATA, Run, rows_of, suntrack
from tracker.files.measurements import read_measurements
from tracker.irradiance.judgements import standing_findings
from tracker.store.sample_reader import ALL_TIME, open_store

ROUGH = {
    "polar_altitude_error_deg": 1.4,
    "polar_azimuth_error_deg": -2.6,
    "hour_offset_deg": -0.8,
    "declination_offset_deg": 1.1,
}
_EIGHT_YEARS_S = 2922 * 86400
_JUDGED = "off_sun|shaded|suspect|snow"


@cache
def dtu_2016():
    """As 2024, whose calendar is the same."""
    file = read_measurements(SHARED_DATA / "dtu_2016.csv.gz", UTC)
    return replace(file, times_s=file.times_s + _EIGHT_YEARS_S)


def rough_station(directory, start, days, **options):
    run = Watched(
        directory,
        f"{start}T00:00Z",
        mount=ROUGH,
        weather=dtu_2016(),
        site=DTU,
        alignment={"auto": True},
        **options,
    )
    return run.run_for(days * 86400 - 3600)


def ideal_station(directory, start, days, **options):
    return Run(directory, f"{start}T00:00Z", weather=dtu_2016(), site=DTU, **options).run_for(
        days * 86400 - 3600
    )


def monthly_totals(run, since):
    run.simulation.station.recorder.commit()
    text = suntrack("export", "--totals", "month", "--from", since, "--data-dir", run.data_dir).stdout
    table = pd.DataFrame(rows_of(text)).set_index("date").filter(like="kwh")
    return table.astype(float).rename(columns=lambda name: name.removesuffix("_kwh_per_m2"))


def outcome(run):
    """Daylight is within the limits wherever the sun's hour angle is 6° inside them."""
    trace = run.trace().resample("min").first(numeric_only=True)
    hour_deg = ((trace.time_s / 240 + DTU["longitude"]) % 360 - 180).abs()
    is_within = (trace.sun_elevation_deg > 0) & (hour_deg < run.config.axes[0].limits_deg[1] - 6)
    flags = run.export(60)["flags"].reindex(trace.index).fillna("")
    with open_store(run.data_dir) as store:
        aligned_s = min(time_s for time_s, source, _ in store.fixes(*ALL_TIME) if source == "scan") + 600
    return {
        "alerts": run.alerts(),
        "findings": [f.described() for f in standing_findings(run.data_dir) if f.spans_s[0][0] > aligned_s],
        "flagged_share": flags[is_within].str.contains(_JUDGED).mean(),
        "flagged_share_once_aligned": flags[is_within & (trace.time_s > aligned_s)]
        .str.contains(_JUDGED)
        .mean(),
        "shade_found": flags[is_within & (trace.is_shaded > 0)].str.contains("shaded").mean(),
    }


def against_an_ideal_mount(directory, start, days, **options):
    """The totals are by month, after the first week; in a run of one week, after three days."""
    rough, ideal = (
        make(directory / make.__name__, start, days, **options) for make in (rough_station, ideal_station)
    )
    since = (pd.Timestamp(start) + pd.Timedelta(days=7 if days > 7 else 3)).isoformat()
    return outcome(rough) | {
        "totals_percent": 100 * (monthly_totals(rough, since) / monthly_totals(ideal, since) - 1)
    }
