"""`calibrate --against` and `--from-sun`."""

import pandas as pd
import pytest

from tests.mishaps import DTU
from tests.record.life import Life
from tests.sensors.test_gauges import PILE, SENSORS
from tracker.errors import InputError

GOLDEN = {"latitude": 39.742, "longitude": -105.18, "elevation_m": 1829}
HIDDEN_W_PER_M2_PER_MV = 143.0


@pytest.mark.parametrize("truth", [PILE, {"kind": "modbus", "model": "hukseflux", "port": "/dev/ttyUSB1"}])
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
