import io

import msgspec
import numpy as np
import pandas as pd
import pvlib
import pytest

from sensors.kinds.cell import Cell
from sensors.probes import Signal
from sensors.settings import AdcSettings, FixedPlane
from tests.support import Run, at, spa
from tracker.errors import InputError
from tracker.irradiance.converter import Converter
from tracker.irradiance.export import parse_interval_s, write_irradiance
from tracker.sky import Site, Sun
from tracker.store.sample_reader import RawBlock
from tracker.store.samples import Channel, Flag, Layout

PLACE, MORNING_S = Site(32.2, -111), int(at("2027-03-21T15:00Z"))


def exported(rows, planes, interval_s=None, flags=0, piece=1000):
    """One count is 1 W/m² at 25 °C."""
    adc, signals = AdcSettings("ads1115"), (Signal("mv", 1, 32767), Signal("temp_c", 1 / 256))
    channels = tuple(
        Channel(n, msgspec.to_builtins(Cell(adc=adc, plane=p, w_per_m2_per_mv=1)), signals)
        for n, p in planes.items()
    )
    times_s, counts = MORNING_S + np.arange(len(rows)), np.array(rows, dtype=float)
    flags = np.zeros(len(rows), dtype=int) + flags
    parts = [slice(first, first + piece) for first in range(0, len(rows), piece)]
    blocks = [RawBlock(Layout("s", PLACE, channels), times_s[p], flags[p], counts[p]) for p in parts]
    write_irradiance(text := io.StringIO(), blocks, interval_s, Converter())
    return pd.read_csv(io.StringIO(text.getvalue()))


@pytest.mark.parametrize("piece", [1000, 7])
def test_a_ramp_is_labelled_by_its_start(piece):
    row = exported([[n, None] for n in range(61)], {"beam": "horizontal"}, 60, piece=piece).iloc[0]
    assert (row.time, row.dni, row.dni_min, row.dni_max, row.dni_count) == (
        "2027-03-21T15:00:00Z",
        29.5,
        0,
        59,
        60,
    )
    assert row.dni_std == pytest.approx(np.std(range(60)), abs=0.01)
    assert np.isnan(row.ghi) and row.ghi_count == 0


def test_temperature_and_glass_are_corrected_as_pvlib_models_them():
    sun = spa(MORNING_S, 32.2, -111).iloc[0]
    seen = [
        800 * np.cos(np.radians(aoi)) * pvlib.iam.physical(aoi, K=0)
        for aoi in (sun.apparent_zenith, pvlib.irradiance.aoi(30, 180, sun.apparent_zenith, sun.azimuth))
    ]
    planes = {"beam": "horizontal", "global": "horizontal", "poa": FixedPlane(30, 180)}
    row = exported([[800 / 0.99, 45 * 256, seen[0] + 90, 25 * 256, seen[1] + 80, None]], planes).iloc[0]
    beam_on_plane = pvlib.irradiance.beam_component(30, 180, sun.apparent_zenith, sun.azimuth, 800)
    assert (row.dni, row.dhi, row.poa_global) == pytest.approx((800, 90, beam_on_plane + 80), abs=0.05)


def test_a_global_cell_that_rides_the_tracker_gives_horizontal_values():
    sun = spa(MORNING_S, 32.2, -111).iloc[0]
    ghi, facing = 800 * np.cos(np.radians(sun.apparent_zenith)) + 90, (sun.apparent_zenith, sun.azimuth)
    seen = pvlib.irradiance.get_total_irradiance(*facing, *facing, 800, ghi, 90, albedo=0.2)["poa_global"]
    row = exported([[800, None, seen, None]], {"beam": "horizontal", "global": "tracking"}).iloc[0]
    assert (row.ghi, row.dhi) == pytest.approx((ghi, 90), abs=0.05)


def test_a_plane_aimed_exactly_at_the_sun():
    sun = Sun(PLACE).at(MORNING_S)
    planes = {"beam": "horizontal", "poa": FixedPlane(90 - sun.apparent_elevation_deg, sun.azimuth_deg)}
    assert exported([[800, None, 900, None]], planes).poa_global[0] == 900


def test_scanning_is_flagged_and_left_out_of_means():
    rows, flags = [[900, None]] * 30 + [[0, None]] * 30, np.repeat([0, Flag.SCANNING], 30)
    row = exported(rows, {"beam": "horizontal"}, 60, flags).iloc[0]
    assert (row.dni, row.dni_count, row["flags"]) == (900, 30, "scanning")


def test_clipped_readings_are_flagged(tmp_path):
    sensors = {"beam": {"adc": {"chip": "ads1015"}, "w_per_m2_per_mv": 2}}
    flags = Run(tmp_path, "2027-03-21T07:30Z", sensors=sensors).until("2027-03-21T20:00Z").export()["flags"]
    assert (flags.iloc[0], flags.iloc[-1]) == ("", "clipped;stale")


def test_intervals():
    assert [parse_interval_s(text) for text in ("1min", "10s", "15 mins", "1H", "1d")] == [
        60,
        10,
        900,
        3600,
        86400,
    ]
    for text in ("0s", "7min", "soon", "10ms", "2d"):
        with pytest.raises(InputError):
            parse_interval_s(text)
