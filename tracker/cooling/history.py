"""What the two panels gave, from stored temperatures and calibrated light."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from tracker.arrays import Floats
from tracker.config.cooling import COOLING_CHANNEL
from tracker.cooling.panel import fit_panel
from tracker.data.channels import readings_of
from tracker.data.irradiance import Converter, Table
from tracker.data.reader import RawBlock
from tracker.data.samples import column_name, column_names

COLUMNS = ("w_per_m2", "cooled_temp_c", "uncooled_temp_c", "cooled_w", "uncooled_w", "pump_w", "net_gain_w")
ENERGIES = ("cooled_wh", "uncooled_wh", "pump_wh", "net_gain_wh")


def cooling_tables(blocks: Iterable[RawBlock], extras: Sequence[str]) -> Iterator[Table]:
    converter = Converter(extras)
    for block in blocks:
        if settings := block.layout.cooling:
            light = converter.convert(block).values[
                :, column_names(extras).index(column_name(settings.irradiance))
            ]
            readings, panel = readings_of(block, COOLING_CHANNEL), fit_panel(settings.panel)
            celsius = [_mean(readings, place) for place in ("cooled", "uncooled")]
            # A plain LM35 is blind in frost, but a panel in the dark gives nothing at any temperature.
            cooled_w, uncooled_w = (np.where(light < 2, 0, panel.power_w(light, c)) for c in celsius)
            if not settings.uncooled:
                uncooled_w = celsius[1]
            columns = power_columns(cooled_w, uncooled_w, readings["pump"] * settings.pump_w)
            yield Table(block.times_s, block.flags, np.column_stack([light, *celsius, *columns]))


def power_columns(cooled_w: Floats, uncooled_w: Floats, pump_w: Floats) -> list[Floats]:
    return [cooled_w, uncooled_w, pump_w, cooled_w - uncooled_w - pump_w]


def energies_wh(values: Floats, step_s: float) -> dict[str, float | None]:
    """From rows of COLUMNS, each the mean of `step_s`."""
    return {
        name: None if np.isnan(watts).all() else round(float(np.nansum(watts)) * step_s / 3600, 2)
        for name, watts in zip(ENERGIES, values.T[-len(ENERGIES) :], strict=True)
    }


def _mean(readings: dict[str, Floats], place: str) -> Floats:
    """Of the thermometers that gave a reading."""
    rows = np.array([v for name, v in readings.items() if name.startswith(place)]).reshape(
        -1, len(readings["pump"])
    )
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(rows, axis=0) / (~np.isnan(rows)).sum(axis=0))
