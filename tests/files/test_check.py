import json
from datetime import UTC

import numpy as np
import pandas as pd
import pytest
from pvanalytics.quality import irradiance as qcrad
from pvlib.irradiance import get_extra_radiation

from tests.support import Run, at, site, spa, suntrack, write_config
from tracker.files.check import check_file
from tracker.files.measurements import FileOptions, Measurements, read_measurements
from tracker.sky import Site

DTU = Site(55.79064, 12.52505, 50)


@pytest.mark.parametrize(
    ("name", "rows", "start", "totals"),
    [
        ("midc_raw_20181018.txt", 1440, "2018-10-18T06:59", [9.302, 5.523, 0.624]),
        ("surfrad-slv16001.dat", 1440, "2015-12-31T23:59", [8.541, 3.395, 0.436]),
        ("abq19056.dat", 4, "2019-02-24T23:59", None),
        ("SRML-day-EUPO1801.txt", 1440, "2018-01-01T08:00", None),
        ("midc_20181014.txt", 1440, "2018-10-14T06:59", None),
        ("MET_2015_11_11.dat", 1351, "2015-11-11T06:59", None),
        ("irradiance_RMIS_NREL.csv", 1440, "2019-02-01T07:00", None),
        ("salem_2021-09_reference.csv", 43200, "2021-09-01T08:00", None),
    ],
)
def test_every_format_is_read(shared, tmp_path, name, rows, start, totals):
    (tmp_path / "anonymous").write_bytes(shared(name).read_bytes())
    config = write_config(tmp_path)
    result = json.loads(suntrack("check", tmp_path / "anonymous", "--json", "--config", config).stdout)
    assert (result["rows"], result["start"][:16]) == (rows, start)
    assert totals is None or list(result["insolation_kwh_per_m2"].values())[:3] == pytest.approx(
        totals, abs=0.001
    )


def test_a_bsrn_file(tmp_path):
    """Laid out by the station-to-archive format: two lines a minute, in fixed columns."""
    head = ["*U0001", " 11  6 2016  1", "*U0004", " -1 -1 -1", " 13  2", "here", "x" * 41, "x" * 66]
    lines = [*head, " 136.815 186.944  491 06610", " -1 -1 -1", "  -1 -1", "*U0100"]
    for minute, ghi in ((600, 801), (601, -999)):
        lines.append(f" {1:2} {minute:4}   {ghi:4} {1.5:5} {7:4} {9:4}   {650:4} {1.5:5} {7:4} {9:4}")
        lines.append(
            f"{'':8}   {120:4} {1.5:5} {7:4} {9:4}   {350:4} {1.5:5} {7:4} {9:4}    {21.5:5} {50.0:5} {958:4}"
        )
    (tmp_path / "b").write_text("\n".join(lines) + "\n")
    file = read_measurements(tmp_path / "b", UTC)
    assert file.times_s[0] == at("2016-06-01T10:00:30Z") and np.isnan(file.columns["ghi"][1])
    assert [file.columns[name][0] for name in ("ghi", "dni", "dhi")] == [801, 650, 120]


def test_closure_and_the_overrides(shared):
    file = read_measurements(shared("MET_2015_11_11.dat"), UTC, FileOptions("UTC-7"))
    result = check_file(file, Site(35.054, -106.539, 1663))
    assert (result["failed"]["closure"], result["passed"]["closure"], result["warnings"]) == (
        261,
        565 - 261,
        [],
    )
    wrong = read_measurements(shared("MET_2015_11_11.dat"), UTC, FileOptions(label="middle"))
    assert file.times_s[0] - wrong.times_s[0] == 7 * 3600 - 30
    assert "--timezone" in check_file(wrong, Site(35.054, -106.539))["warnings"][0]


@pytest.mark.parametrize("name", ["dtu_2018_07.csv", "example_dataset_with_errors.csv"])
def test_the_limit_tests_agree_with_pvanalytics(shared, name):
    file = read_measurements(shared(name), UTC)
    failed, zenith = check_file(file, DTU)["failed"], spa(file.times_s, DTU.latitude, DTU.longitude).zenith
    values = pd.DataFrame(file.columns, index=zenith.index)
    for level, limits in (("impossible", "physical"), ("rare", "extreme")):
        passed = qcrad.check_irradiance_limits_qcrad(
            zenith, get_extra_radiation(zenith.index), values.ghi, values.dhi, values.dni, limits
        )
        for quantity, good in zip(("ghi", "dhi", "dni"), passed, strict=True):
            assert failed[f"{quantity}_{level}"] == (~good & values[quantity].notna()).sum()


def test_dim_light_and_night_are_not_tested_and_a_frozen_value_is_stale():
    times_s = at("2018-07-01T10:00Z") + 60.0 * np.array([*range(60), 800])
    columns = {"ghi": np.array([49.0] * 60 + [0]), "dhi": np.array([49.0] * 60 + [0]), "dni": np.zeros(61)}
    result = check_file(Measurements(times_s, columns, []), DTU)
    assert (result["not_tested"]["closure"], result["not_tested"]["diffuse_ratio"]) == (61, 61)
    assert (result["passed"]["ghi_rare"], result["failed"]["ghi_stale"]) == (61, 30)


def test_the_export_carries_three_outcomes_and_is_itself_a_station_file(tmp_path):
    times_s = at("2027-03-21T19:00Z") + np.arange(0, 600, 60.0)
    weather = Measurements(times_s, {"dni": np.full(10, 900.0), "ghi": np.full(10, 1600.0)}, [])
    run = Run(tmp_path, "2027-03-21T18:00Z", weather=weather, site=site(32.2, -111)).run_for(3 * 3600)
    samples = run.export()
    assert (samples.dni_qc.iloc[0], samples.dni_qc.iloc[-1]) == ("not_tested", "pass")
    assert (
        samples.loc["2027-03-21 19:05", "ghi_qc"] == "fail"
        and "ghi_rare" in samples.loc["2027-03-21 19:05", "flags"]
    )
    (tmp_path / "own.csv").write_text(
        suntrack("export", "--data-dir", run.data_dir, "--interval", "5min").stdout
    )
    assert read_measurements(tmp_path / "own.csv", UTC).columns["ghi"] == pytest.approx(
        run.export(300).ghi.values
    )


def test_totals_follow_a_change_of_the_logging_step():
    times_s = at("2018-07-01T06:00Z") + 60.0 * np.array([*range(300), *range(300, 600, 10)])
    result = check_file(Measurements(times_s, {"ghi": np.full(330, 100.0)}, []), DTU)
    assert result["insolation_kwh_per_m2"]["ghi"] == pytest.approx(1, abs=0.035)
