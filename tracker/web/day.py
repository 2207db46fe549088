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
from tracker.irradiance.reader import read_minutes
from tracker.mount.day_plan import Planner
from tracker.mount.geometry import Angles, PointingModel
from tracker.pointing.alignment import Alignment
from tracker.sky import Sun
from tracker.sky.clear_sky import clear_sky
from tracker.sky.solar_day import SolarDay, day_number_at, day_number_of, solar_day
from tracker.sky.times import FIRST_YEAR, LAST_YEAR
from tracker.station.alignment_file import FILE_NAME, empty_record, record_for_site
from tracker.store.sample_reader import open_store
from tracker.store.samples import column_names

_EVERY_S = 15  # a picture needs no more; downloads use every sample


def find_day(config: Config, text: str | None, now_s: float) -> SolarDay:
    sun = Sun(config.site.place)
    if not text:
        return solar_day(sun, day_number_at(sun, now_s))
    with suppress(ValueError):
        if FIRST_YEAR <= (day := date.fromisoformat(text)).year <= LAST_YEAR:
            return solar_day(sun, day_number_of(sun, day, config.site.zone))
    raise InputError("date must be like 2027-06-21")


def describe_day(config: Config, day: SolarDay) -> dict[str, Any]:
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
        "sun_path_deg": _sun_path_deg(config, day, grid_s[height > 0].tolist()) if config.mount else [],
        "limits_deg": [axis.limits_deg for axis in config.axes],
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
