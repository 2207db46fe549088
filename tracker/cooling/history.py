"""What the two panels gave, from stored temperatures and calibrated light."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime, tzinfo
from itertools import groupby

import numpy as np

from tracker.arrays import Booleans, Floats, Integers
from tracker.config.cooling import COOLING_CHANNEL
from tracker.cooling.panel import fit_panel
from tracker.cooling.rig_watch import APART_C, FIRST_THERMOMETER, NOT_THE_PUMPS
from tracker.irradiance.channels import gauge_values, readings_of
from tracker.irradiance.converter import Converter, Table
from tracker.irradiance.geometry import sun_vectors
from tracker.irradiance.intervals import statistics
from tracker.irradiance.totals import daylight_of
from tracker.sky import Site
from tracker.store.sample_reader import RawBlock
from tracker.store.samples import Layout, column_name, column_names

COLUMNS = ("w_per_m2", "cooled_temp_c", "uncooled_temp_c", "cooled_w", "uncooled_w", "pump_w", "net_gain_w")
MEASURED = ("measured_cooled_w", "measured_uncooled_w", "measured_net_gain_w")
ENERGIES = ("cooled_wh", "uncooled_wh", "pump_wh", "net_gain_wh")


def cooling_tables(
    blocks: Iterable[RawBlock], converter: Converter, with_meters: bool = False
) -> Iterator[Table]:
    """Of COLUMNS, and then of MEASURED if that is asked for."""
    for block in blocks:
        if settings := block.layout.cooling:
            light = converter.convert(block, for_means=True).values[
                :, column_names(converter.extras).index(column_name(settings.irradiance))
            ]
            readings, panel = readings_of(block, COOLING_CHANNEL), fit_panel(settings.panel)
            celsius = [_mean(readings, place) for place in ("cooled", "uncooled")]
            cooled_w, uncooled_w = (panel.power_w(light, c) for c in celsius)
            columns = power_columns(cooled_w, uncooled_w, readings["pump"] * settings.pump_w)
            if with_meters:
                meters = (
                    gauge_values(block, f"{name}_w")
                    for name in (settings.cooled_power, settings.uncooled_power)
                )
                columns += [
                    cooled_w := next(meters),
                    uncooled_w := next(meters),
                    cooled_w - uncooled_w - columns[2],
                ]
            for gain_w in (columns[3], columns[-1]):
                gain_w[_doubts(readings) & NOT_THE_PUMPS != 0] = np.nan
            yield Table(block.times_s, block.flags, np.column_stack([light, *celsius, *columns]))


def power_columns(cooled_w: Floats, uncooled_w: Floats, pump_w: Floats) -> list[Floats]:
    return [cooled_w, uncooled_w, pump_w, cooled_w - uncooled_w - pump_w]


def energies(minutes: Floats, is_daylight: Booleans) -> dict[str, float | None]:
    """From rows of COLUMNS. Watt-hours with no daylight behind them are unknown, whatever the night gave."""
    totals = {
        name: None if np.isnan(watts[is_daylight]).all() else round(float(np.nansum(watts)) / 60, 2)
        for name, watts in zip(ENERGIES, minutes.T[3:], strict=False)
    } | measured_energies(minutes[:, len(COLUMNS) :])
    known = ~np.isnan(minutes[is_daylight, COLUMNS.index("cooled_w")])
    return totals | {"share_of_daylight": round(float(known.mean()), 3) if len(known) else None}


def _doubts(readings: dict[str, Floats]) -> Integers:
    return np.nan_to_num(readings.get("doubts", 0 * readings["pump"])).astype(np.int64)


def _mean(readings: dict[str, Floats], place: str) -> Floats:
    """Of the thermometers that gave a reading, and were on the panel."""
    doubts = _doubts(readings)
    own = [
        np.where(doubts & FIRST_THERMOMETER << n, np.nan, v)
        for n, (name, v) in enumerate(readings.items())
        if name.startswith(place)
    ]
    rows = np.array(own).reshape(-1, len(doubts))
    rows[rows < np.fmax.reduce(rows, axis=0, initial=-np.inf) - APART_C] = np.nan
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(rows, axis=0) / (~np.isnan(rows)).sum(axis=0))


def has_meters(layouts: Iterable[Layout]) -> bool:
    return any(one.cooling and one.cooling.cooled_power and one.cooling.uncooled_power for one in layouts)


def measured_energies(minutes: Floats) -> dict[str, float | None]:
    """From rows of MEASURED, in watt-hours."""
    pairs = zip(MEASURED, minutes.T, strict=False)
    return {
        f"{name}h": None if np.isnan(w).all() else round(float(np.nansum(w)) / 60, 2) for name, w in pairs
    }


def totals_csv(tables: Iterable[Table], site: Site, zone: tzinfo, by_month: bool, with_meters: bool) -> str:
    """Watt-hours by local day or month. The coverage is of the daylight of the days that have samples."""
    names = [*ENERGIES, *(f"{name}h" for name in MEASURED if with_meters)]
    sums: dict[str, Floats] = {}
    for minutes in statistics(tables, 60):
        watts = minutes.mean[:, 3:]
        is_covered = ~np.isnan(watts[:, :1]) & (sun_vectors(site, minutes.times_s + 30)[:, 2:] > 0)
        rows = np.hstack([np.nan_to_num(watts) / 60, ~np.isnan(watts), is_covered])
        for time_s, row in zip(minutes.times_s.tolist(), rows, strict=True):
            day = datetime.fromtimestamp(time_s, zone).date().isoformat()
            sums[day] = sums.get(day, 0) + row
    lines = [",".join(["date", *names, "coverage"])]
    for label, group in groupby(sums, lambda day: day[: 7 if by_month else 10]):
        days = list(group)
        total = np.sum([sums[day] for day in days], axis=0)
        lit = sum(int(daylight_of(date.fromisoformat(day), site, zone).sum()) for day in days)
        cells = [
            f"{wh:.2f}" if known else "" for wh, known in zip(total, total[len(names) : -1], strict=False)
        ]
        lines.append(",".join([label, *cells, f"{total[-1] / lit:.4f}"]))
    return "\n".join(lines) + "\n"
