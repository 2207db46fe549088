"""What the two panels gave, from stored temperatures and calibrated light."""

from collections.abc import Iterable, Iterator

import numpy as np

from tracker.arrays import Booleans, Floats
from tracker.config.cooling import COOLING_CHANNEL
from tracker.cooling.panel import fit_panel
from tracker.irradiance.channels import readings_of
from tracker.irradiance.converter import Converter, Table
from tracker.store.sample_reader import RawBlock
from tracker.store.samples import column_name, column_names

COLUMNS = ("w_per_m2", "cooled_temp_c", "uncooled_temp_c", "cooled_w", "uncooled_w", "pump_w", "net_gain_w")
ENERGIES = ("cooled_wh", "uncooled_wh", "pump_wh", "net_gain_wh")


def cooling_tables(blocks: Iterable[RawBlock], converter: Converter) -> Iterator[Table]:
    for block in blocks:
        if settings := block.layout.cooling:
            light = converter.convert(block, for_means=True).values[
                :, column_names(converter.extras).index(column_name(settings.irradiance))
            ]
            readings, panel = readings_of(block, COOLING_CHANNEL), fit_panel(settings.panel)
            celsius = [_mean(readings, place) for place in ("cooled", "uncooled")]
            cooled_w, uncooled_w = (panel.power_w(light, c) for c in celsius)
            columns = power_columns(cooled_w, uncooled_w, readings["pump"] * settings.pump_w)
            yield Table(block.times_s, block.flags, np.column_stack([light, *celsius, *columns]))


def power_columns(cooled_w: Floats, uncooled_w: Floats, pump_w: Floats) -> list[Floats]:
    return [cooled_w, uncooled_w, pump_w, cooled_w - uncooled_w - pump_w]


def energies(minutes: Floats, is_daylight: Booleans) -> dict[str, float | None]:
    """From rows of COLUMNS. Watt-hours with no daylight behind them are unknown, whatever the night gave."""
    totals = {
        name: None if np.isnan(watts[is_daylight]).all() else round(float(np.nansum(watts)) / 60, 2)
        for name, watts in zip(ENERGIES, minutes.T[-len(ENERGIES) :], strict=True)
    }
    known = ~np.isnan(minutes[is_daylight, COLUMNS.index("cooled_w")])
    return totals | {"share_of_daylight": round(float(known.mean()), 3) if len(known) else None}


def _mean(readings: dict[str, Floats], place: str) -> Floats:
    """Of the thermometers that gave a reading."""
    rows = np.array([v for name, v in readings.items() if name.startswith(place)]).reshape(
        -1, len(readings["pump"])
    )
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(rows, axis=0) / (~np.isnan(rows)).sum(axis=0))
