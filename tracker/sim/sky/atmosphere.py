"""The air's water and aerosol, and made-up cloud."""

import csv
from datetime import date, tzinfo
from pathlib import Path

import numpy as np

from tracker.arrays import Floats
from tracker.config.text import read_text
from tracker.errors import InputError
from tracker.sim.scenario import Sky
from tracker.sky.times import parse_time

_YEAR_S, _MOST_BYTES = 365.2425 * 86400, 50_000_000
_CLOUD_PERIODS_S = np.geomspace(900, 30000, 9)


class Atmosphere:
    def __init__(self, sky: Sky, longitude: float, zone: tzinfo, seed: int) -> None:
        self._sky, self._longitude = sky, longitude
        self._year = _read_year(Path(sky.file)) if sky.file else None
        self._smokes = [(parse_time(smoke.at, zone), smoke) for smoke in sky.smoke]
        random = np.random.default_rng(abs(seed))
        self._periods_s, self._phases = (
            _CLOUD_PERIODS_S * random.uniform(0.8, 1.2, 9),
            random.uniform(0, 6.28, 9),
        )
        self._cloud_above = (
            np.quantile(self._cloudiness(np.arange(0, 3e6, 97.0)), 1 - sky.cloud_cover)
            if sky.cloud_cover
            else 0
        )

    def water_and_aerosol(self, times_s: Floats) -> tuple[Floats, Floats]:
        water_cm, aerosol = (
            np.full(len(times_s), self._sky.water_cm),
            np.full(len(times_s), self._sky.aerosol_depth),
        )
        if self._year is not None:
            local_s = (times_s + self._longitude * 240) % _YEAR_S
            water_cm, aerosol = (np.interp(local_s, self._year[0], column) for column in self._year[1:])
        for at_s, smoke in self._smokes:
            aerosol = np.where(
                (times_s >= at_s) & (times_s < at_s + smoke.for_s), smoke.aerosol_depth, aerosol
            )
        return water_cm, aerosol

    def open_sky(self, times_s: Floats) -> Floats | float:
        """The share of the beam that the made-up clouds let through."""
        if not self._sky.cloud_cover:
            return 1.0
        return np.asarray(np.clip((self._cloud_above - self._cloudiness(times_s)) * 3 + 0.5, 0, 1))

    def _cloudiness(self, times_s: Floats) -> Floats:
        return np.asarray(
            np.sin(2 * np.pi * times_s[:, None] / self._periods_s + self._phases)
            @ (self._periods_s / 5000) ** 0.4
        )


def _read_year(path: Path) -> Floats:
    """Seconds into the year, water and aerosol."""
    lines = read_text(path, _MOST_BYTES).lower().splitlines()
    first = next((index for index, line in enumerate(lines[:20]) if "precipitable water" in line), 0)
    try:
        separator = max(",;\t", key="".join(lines[first : first + 1]).count)
        rows = [
            (
                (
                    date(2023, int(row["month"]), min(int(row["day"]), 28 if int(row["month"]) == 2 else 31))
                    - date(2023, 1, 1)
                ).days
                * 86400
                + int(row["hour"]) * 3600
                + int(row["minute"]) * 60,
                *(float(row[name].replace(",", ".")) for name in ("precipitable water", "aod")),
            )
            for row in csv.DictReader(lines[first:], delimiter=separator)
            if any(row.values())
        ]
        return np.array(sorted(rows), dtype=np.float64).reshape(len(rows), -1).T
    except (KeyError, ValueError, TypeError, AttributeError, csv.Error) as error:
        raise InputError(
            f"{path}: sky.file needs numbers under Month, Day, Hour, Minute, Precipitable Water and AOD "
            f"({error})"
        ) from None
