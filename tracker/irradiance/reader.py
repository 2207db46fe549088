"""The one way from samples to means: for the export, totals, upload and pages, and for the audit itself."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from tracker.irradiance.beam_estimate import beam_by_the_cells
from tracker.irradiance.calibrations import Calibration
from tracker.irradiance.channels import is_clipped, light_of, readings_of, roughly_scaled
from tracker.irradiance.converter import Converter, Table, lost_to_glass
from tracker.irradiance.geometry import sun_vectors
from tracker.irradiance.intervals import Statistics, statistics
from tracker.store.sample_reader import RawBlock, StoreReader
from tracker.store.samples import UNPROVEN, Flag

RUN_UP_S = 1800  # gives the glass correction and the stale test the past that they have in an export


def means_of(blocks: Iterable[RawBlock], converter: Converter, interval_s: int) -> Iterator[Statistics]:
    """With calibrations and judgements applied, and false values left out."""
    return statistics((converter.convert(block, for_means=True) for block in blocks), interval_s)


def read_minutes(
    store: StoreReader, from_s: float, to_s: float, converter: Converter, every_s: int = 1
) -> Iterator[Statistics]:
    """The minutes that overlap the span, the same wherever it starts."""
    first_s = from_s // 60 * 60
    for minutes in means_of(store.blocks(first_s - RUN_UP_S, to_s, every_s=every_s), converter, 60):
        if (rows := minutes.times_s >= first_s).any():
            yield Statistics._make(column[rows] for column in minutes)


def unjudged_minutes(
    store: StoreReader,
    from_s: float,
    to_s: float,
    channels: Sequence[str],
    calibrations: Sequence[Calibration],
) -> Iterator[Table]:
    """What each sensor read by itself, with no judgement applied, under the stored flags.

    The columns are the samples' mean second, their run, each channel's W/m², and each channel's temperature.
    The light is what reaches a sensor behind its glass, so that it does not rest on where the sun is.
    """
    tables = (_unjudged(block, channels, calibrations) for block in store.blocks(from_s, to_s))
    for minutes in statistics(tables, 60):
        minutes.mean[:, 1] = minutes.maximum[:, 1]
        yield Table(*minutes[:3])


def _unjudged(block: RawBlock, channels: Sequence[str], calibrations: Sequence[Calibration]) -> Table:
    layout, sun = block.layout, sun_vectors(block.layout.site, block.times_s)
    values = np.full((len(sun), 2 + 2 * len(channels)), np.nan)
    values[:, 0], values[:, 1] = block.times_s % 60, block.run
    is_elsewhere = (block.flags & (Flag.OFF_SUN | UNPROVEN) == Flag.OFF_SUN) & layout.has_only_facts
    is_away = is_elsewhere & (sun[:, 2] > 0) | (block.flags & Flag.SCANNING != 0)
    for column, name in enumerate(channels, 2):
        if sensor := layout.sensors.get(name):
            values[:, column + len(channels)] = temp_c = readings_of(block, name)["temp_c"]
            light = light_of(block, name, temp_c, sun, calibrations, None, True)
            behind_glass = light.w_per_m2
            if sensor.under_glass and light.fitted.any():
                beam = beam_by_the_cells([(sensor, roughly_scaled(block, name, temp_c, calibrations))], sun)
                behind_glass = behind_glass - beam * lost_to_glass(sensor, sun) * light.fitted
            is_unread = is_clipped(block, name) | is_away & (name == "beam" or sensor.plane == "tracking")
            values[:, column] = np.where(is_unread, np.nan, behind_glass)
    return Table(block.times_s, block.flags, values)
