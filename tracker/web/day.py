"""One solar day, as the live page draws it."""

from contextlib import suppress
from datetime import date, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from tracker.config.settings import Config, SiteSettings
from tracker.errors import InputError, StationError
from tracker.irradiance.converter import converter_for
from tracker.irradiance.geometry import sun_vectors
from tracker.irradiance.intervals import insolation_kwh_per_m2
from tracker.irradiance.judgements import standing_findings
from tracker.irradiance.reader import read_minutes
from tracker.mount.day_plan import Planner
from tracker.mount.geometry import Angles, PointingModel
from tracker.pointing.alignment import Alignment
from tracker.sky import Sun
from tracker.sky.clear_sky import clear_sky
from tracker.sky.solar_day import SolarDay, day_number_at, day_number_of, solar_day
from tracker.sky.times import FIRST_YEAR, LAST_YEAR
from tracker.station.mount.alignment_file import FILE_NAME, empty_record, record_for_site
from tracker.store.findings import Finding, within
from tracker.store.sample_reader import open_store
from tracker.store.samples import column_names
from tracker.web import charts
from tracker.web.log import bands_of
from tracker.web.words import columns_of, label_of

_EVERY_S = 15  # a picture needs no more; downloads use every sample


def find_day(config: Config, text: str | None, now_s: float) -> SolarDay:
    sun = Sun(config.site.place)
    if not text:
        return solar_day(sun, day_number_at(sun, now_s))
    with suppress(ValueError):
        if FIRST_YEAR <= (day := date.fromisoformat(text)).year <= LAST_YEAR:
            return solar_day(sun, day_number_of(sun, day, config.site.zone))
    raise InputError("date must be like 2027-06-21")


def describe_day(config: Config, day: SolarDay, has_path: bool = True) -> dict[str, Any]:
    minutes, zone = [], config.site.zone
    names = column_names(config.extras)
    with suppress(InputError), open_store(Path(config.data_dir)) as store:  # there may be no samples yet
        converter = converter_for(store, config.extras)
        minutes = list(read_minutes(store, day.start_s, day.end_s, converter, _EVERY_S))
    means = np.concatenate([np.empty((0, len(names))), *(rows.mean for rows in minutes)]).round(1)
    grid_s = np.linspace(day.start_s, day.end_s, 145, dtype=np.float64)
    height = sun_vectors(config.site.place, grid_s)[:, 2]
    beam, sky = clear_sky(height)
    return {
        "date": datetime.fromtimestamp(day.noon_s, zone).date().isoformat(),
        "timezone": config.site.timezone,
        "times_s": [time_s for rows in minutes for time_s in rows.times_s.tolist()],
        **{
            name: [v if v == v else None for v in column]
            for name, column in zip(names, means.T.tolist(), strict=True)
        },
        "insolation_kwh_per_m2": insolation_kwh_per_m2(minutes, names),
        "clear_sky": {
            "times_s": grid_s.round().tolist(),
            "ghi": ((beam * height + sky) * (height > 0)).round(1).tolist(),
        },
        "sun_path_deg": _sun_path_deg(config, day, grid_s[height > 0].tolist())
        if config.mount and has_path
        else [],
        "limits_deg": [axis.limits_deg for axis in config.axes],
    }


def day_for_the_page(config: Config, day: SolarDay, now_s: float) -> dict[str, Any]:
    """Its chart, and each total with its coverage of the daylight so far."""
    facts, site, findings = describe_day(config, day, has_path=False), config.site.place, list[Finding]()
    with suppress(StationError):
        findings = standing_findings(Path(config.data_dir))
    times_s, until_s = np.array(facts["times_s"], np.float64), min(day.end_s, now_s - 70)
    due_s = np.arange(
        day.start_s // 60 * 60 + 60, max(until_s, day.start_s // 60 * 60 + 61), 60, dtype=np.float64
    )
    due_s = due_s[sun_vectors(site, due_s + 30)[:, 2] > 0]
    names = columns_of(set(config.sensors), config.extras).values()
    series, totals = {label_of(name): (times_s + 30, np.array(facts[name], np.float64)) for name in names}, []
    for name, (label, (_, values)) in zip(names, series.items(), strict=True):
        share = float(np.isin(due_s, times_s[~np.isnan(values)]).mean()) if len(due_s) else None
        totals.append((label, facts["insolation_kwh_per_m2"][name], share))
    clear = {"A clear sky's global": tuple(np.array(facts["clear_sky"][key]) for key in ("times_s", "ghi"))}
    x = charts.time_axis((day.start_s, day.end_s), config.site.zone)
    edges_s = np.concatenate([[day.start_s - 60], times_s, [until_s]])
    off_s = [(a + 60, b) for a, b in zip(edges_s.tolist(), edges_s[1:].tolist(), strict=False) if b - a > 300]
    so_far = [band._replace(spans=within(band.spans, day.start_s, now_s)) for band in bands_of(findings)]
    chart = charts.lines("", x, {**series, **clear}, *clear)  # type: ignore[dict-item]
    return {
        "date": facts["date"],
        "is_empty": not len(times_s),
        "is_to_come": day.start_s > now_s,
        "totals": totals,
        "chart": chart.with_bands([charts.Band(off_s, "No samples: the station was off."), *so_far]),
    }


def stored_model(config: Config) -> PointingModel:
    saved_ns = 0
    with suppress(OSError):
        saved_ns = Path(config.data_dir, FILE_NAME).stat().st_mtime_ns
    return _fitted(config.data_dir, config.site, saved_ns)


@lru_cache(maxsize=1)
def _fitted(data_dir: str, site: SiteSettings, saved_ns: int) -> PointingModel:
    record = empty_record(site)
    with suppress(StationError):
        record = record_for_site(Path(data_dir), site)
    return Alignment(record).model


def _sun_path_deg(config: Config, day: SolarDay, times_s: list[float]) -> list[list[float]]:
    planner = Planner(
        Sun(config.site.place),
        config.axes[0],
        stored_model(config),
        Angles(0.0, 0.0),
        config.require_mount().flip,
    )
    flip_s = planner.plan_for(day.number).flip_s
    return [[round(deg, 2) for deg in planner.angles_at(time_s, day, time_s >= flip_s)] for time_s in times_s]
