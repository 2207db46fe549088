"""`calibrate --against` and `--from-sun`."""

import numpy as np
import pandas as pd
import pytest
from pvlib.solarposition import get_solarposition

from tests.mishaps import DTU
from tests.record.life import Life
from tests.sensors.test_gauges import PILE, SENSORS
from tests.support import Run, fault
from tracker.errors import InputError

GOLDEN = {"latitude": 39.742, "longitude": -105.18, "elevation_m": 1829}
HIDDEN_W_PER_M2_PER_MV = 143.0
SNOWED_ON = "2019-(10-(10|11|28|29|30)|11-2[12])"  # Golden's cell, by the notes that come with the data


@pytest.mark.parametrize("truth", [PILE, {"kind": "modbus", "model": "hukseflux", "port": "/dev/ttyUSB1"}])
@pytest.mark.long_after_first
def test_one_thermopile_on_the_station_calibrates_its_silicon(tmp_path, truth):
    life = Life(tmp_path, sensors={"global": SENSORS["global"], "poa": SENSORS["poa"], "truth": truth})
    life.scale(0.85)
    life.live(4)
    summary = life.json(
        "calibrate", "global", "--against", "Truth", "--apply", "--certificate", tmp_path / "c.html"
    )
    assert summary["reconciled"] and life.errors_percent() == pytest.approx([0] * 4, abs=0.7)
    with pytest.raises(InputError, match="not in the same plane"):
        life.run("calibrate", "poa", "--against", "truth")


def from_sun(directory, dni, place, *options):
    (dni / HIDDEN_W_PER_M2_PER_MV).rename("beam_mv").to_csv(directory / "readings.csv")
    files = [f"--{name}={directory / name}.csv" for name in ("readings", "certificate", "corrected")]
    return Life(directory, site=place, sensors={"beam": PILE}).json(
        "calibrate", "beam", "--from-sun", *files, *options
    )


@pytest.mark.parametrize(("name", "place"), [("golden_2019_autumn.csv", GOLDEN), ("dtu_2016.csv.gz", DTU)])
def test_the_sun_gives_a_real_beams_hidden_scale_within_its_bound(tmp_path, shared, name, place):
    dni = pd.read_csv(shared(name), index_col=0).filter(regex="dni$").iloc[:, 0]
    summary = from_sun(tmp_path, dni, place)
    error_percent = 100 * (summary["w_per_m2_per_mv"] / HIDDEN_W_PER_M2_PER_MV - 1)
    print(name, error_percent, summary)
    assert abs(error_percent) < min(3, summary["uncertainty_percent"]) and summary["half_days"] >= 10
    assert pd.read_csv(tmp_path / "corrected.csv").dni.sum() == pytest.approx(dni.sum(), rel=0.035)
    with pytest.raises(InputError, match=r"there are \d clear half-days"):
        from_sun(tmp_path, dni[:2000], place)


def cell_from_sun(directory, light, place, cell=PILE, beam=PILE):
    """`light` has the beam and then the global, in W/m²."""
    beam_scale = 1000 / PILE["uv_per_w_per_m2"]
    readings = light.set_axis(["beam_mv", "global_mv"], axis=1) / [beam_scale, HIDDEN_W_PER_M2_PER_MV]
    readings.to_csv(directory / "readings.csv")
    files = [f"--{name}={directory / name}.csv" for name in ("readings", "certificate", "corrected")]
    sensors = {"beam": beam, "global": cell | {"adc": PILE["adc"] | {"input": "2-3"}}}
    summary = Life(directory, site=place, sensors=sensors).json("calibrate", "global", "--from-sun", *files)
    return summary, pd.read_csv(directory / "corrected.csv").ghi


@pytest.mark.parametrize("name", ["golden_2019_autumn.csv", "golden_2019_later.csv", "dtu_2016.csv.gz"])
def test_the_beam_gives_a_real_level_sensors_hidden_scale_within_its_bound(tmp_path, shared, name):
    table = pd.read_csv(shared(name), index_col=0)
    if "golden" in name:  # silicon, beside the sum of two thermopiles
        zenith_deg = get_solarposition(
            pd.to_datetime(table.index) + pd.Timedelta("30s"), 39.742, -105.18
        ).zenith
        truth = table.nip_dni * np.cos(np.radians(zenith_deg.to_numpy())) + table.cm22_dhi
        cell = {"kind": "photodiode", "w_per_m2_per_mv": 10}
        summary, ghi = cell_from_sun(tmp_path, table[["nip_dni", "li200_ghi"]], GOLDEN, cell)
    else:
        truth, (summary, ghi) = table.ghi, cell_from_sun(tmp_path, table[["dni", "ghi"]], DTU)
    is_judged = (truth.to_numpy() > 50) & ghi.notna() & ~table.index.str.match(SNOWED_ON)
    error_percent = 100 * (ghi[is_judged].sum() / truth.to_numpy()[is_judged].sum() - 1)
    print(name, error_percent, summary)
    assert abs(error_percent) < summary["uncertainty_percent"] < 6


def test_a_cell_is_not_calibrated_from_uncalibrated_silicon_nor_in_another_plane(tmp_path):
    light = pd.DataFrame({"dni": 800, "ghi": 600}, pd.date_range("2019-09-05T18:00Z", periods=9, freq="min"))
    with pytest.raises(InputError, match="calibrate that first"):
        cell_from_sun(tmp_path, light.rename_axis("time"), GOLDEN, beam=SENSORS["beam"])
    with pytest.raises(InputError, match="for a level cell"):
        cell_from_sun(tmp_path, light.rename_axis("time"), GOLDEN, PILE | {"plane": "tracking"})


@pytest.mark.long
def test_a_station_of_silicon_calibrates_its_beam_and_then_its_cell_from_the_sun(tmp_path):
    start, factors = "2027-04-01T07:00Z", {"beam": 0.85, "global": 1.1}
    faults = [fault(start, "sensor-scaled", channel=name, factor=factor) for name, factor in factors.items()]
    run = Run(tmp_path, start, faults).run_for(6 * 86400)
    run.simulation.finish()
    life = Life(tmp_path / "reader", sensors=SENSORS)
    for name, factor in factors.items():
        options = ("--from-sun", "--apply", "--data-dir", run.data_dir, "--certificate", tmp_path / "c.html")
        summary = life.json("calibrate", name, *options)
        error_percent = 100 * (summary["w_per_m2_per_mv"] * factor / SENSORS[name]["w_per_m2_per_mv"] - 1)
        assert abs(error_percent) < summary["uncertainty_percent"] < 8
