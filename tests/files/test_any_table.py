"""Layouts that no module knows by name."""

import csv
import json
import shlex

import pandas as pd
import pytest

from tests.files.test_other_peoples_files import PVLIB, TUCSON, clear_days, read
from tests.record.life import Life
from tests.support import SHARED_DATA, at, site
from tracker.errors import InputError
from tracker.files.check import check_file
from tracker.files.measurements import read_measurements
from tracker.sky import Site
from tracker.sky.times import parse_time

EXPECTED = SHARED_DATA / "tables" / "expected.csv"
ROWS = (
    list(csv.DictReader(EXPECTED.read_text().splitlines()))
    if EXPECTED.exists()
    else [{"file": "expected.csv"}]
)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["file"])
def test_each_layout_is_right_with_its_options_and_never_wrong_in_silence(tmp_path, shared, row):
    path = shared(f"tables/{row['file']}")
    life = Life(
        tmp_path, site=site(float(row["latitude"]), float(row["longitude"])) | {"timezone": row["timezone"]}
    )

    def is_right(result):
        totals = result["insolation_kwh_per_m2"].items()
        is_near = all(
            not row[name] or total == pytest.approx(float(row[name]), rel=0.01) for name, total in totals
        )
        return is_near and row["start"] in ("", result["start"])

    told = life.json("check", path, *shlex.split(row["options"]))
    assert is_right(told) and ("Real" in row["what"] or not told["warnings"]), told
    assert "daily" not in row["file"] or not any(told["failed"].values())
    try:
        untold = life.json("check", path)
    except InputError as error:
        assert "--" in str(error)  # noqa: PT017
    else:
        assert is_right(untold) or untold["warnings"], json.dumps(untold)


def test_any_rectangular_table_can_be_read(tmp_path):
    light = clear_days("1h", 2)
    rows = [
        f"{t:%j/%y},{t:%Hh%M},{where},{v * k}" for t, v in light.items() for where, k in (("A", 1), ("B", 2))
    ]
    text = "\n".join(["when,time,ghi", "", "jour,quand,lieu,G", *rows])
    options = {
        "heading_row": 3,
        "time": ("jour", "quand"),
        "time_format": "%j/%y %Hh%M",
        "columns": ("ghi=G",),
    }
    file = read(tmp_path, text, where=("lieu=a",), **options)
    assert file.columns["ghi"].tolist() == light.tolist() and file.times_s[0] == at("2027-03-11T07:30Z")
    for changes, words in (
        ({}, "'lieu'.*--where"),
        ({"where": ("lieu=C",)}, "no row fits"),
        ({"time": ("x",)}, "--time: 'x'"),
    ):
        with pytest.raises(InputError, match=words):
            read(tmp_path, text, **options | changes)


def test_a_time_column_of_whole_hours_is_not_minutes(tmp_path):
    rows = [f"{t:%Y-%m-%d},{t.hour},{v}" for t, v in clear_days("1h", 2).items()]
    assert read(tmp_path, "\n".join(["date,time,ghi", *rows])).step_s == 3600


def test_the_top_of_the_atmosphere_is_not_taken_for_the_ground_in_silence(tmp_path):
    file = read(tmp_path, (clear_days() * 1.4).to_csv())
    assert "top of the atmosphere" in " ".join(check_file(file, TUCSON)["warnings"])


@pytest.mark.parametrize("kind", ["current", "two places"])
def test_open_meteo_marks_the_end_of_the_hour_whatever_else_it_holds(tmp_path, kind):
    hours = [f"2027-06-21T{hour:02}:00,{hour}" for hour in range(24)]
    if kind == "current":
        lines = [
            "latitude,longitude,utc_offset_seconds",
            "32,-111,0",
            "",
            "time,temperature_2m (°C)",
            "2027-06-21T03:15,30",
            "",
        ]
        lines += ["time,shortwave_radiation (W/m²)", *hours]
    else:
        lines = ["location_id,latitude,longitude,utc_offset_seconds", "0,50,10,0", "1,32,-111,0", ""]
        lines += [
            "location_id,time,shortwave_radiation (W/m²)",
            *(f"{n},{row}{'0' * (1 - n)}" for n in (0, 1) for row in hours),
        ]
    file = read(tmp_path, "\n".join(lines), where=("location_id=1",) * (kind != "current"))
    assert (file.times_s[5], file.columns["ghi"][5], file.place) == (at("2027-06-21T04:30Z"), 5, (32, -111))


def test_pvsysts_time_reference_and_shift_are_heeded(tmp_path):
    head = (
        "#Meteo hourly data\n#Time Zone;-7\n#Time reference;UT+0\n#Time Shift;+15\nYear;Month;Day;Hour;GHI\n"
    )
    assert read(tmp_path, head + "2027;6;21;18;900\n2027;6;21;19;950\n").times_s[0] == at("2027-06-21T18:45Z")


def test_hourly_means_are_tested_against_the_sun_over_their_whole_hour():
    result = check_file(read_measurements(PVLIB / "723170TYA.CSV", None), Site(36.1, -79.95))
    assert result["failed"]["dni_rare"] == 0 and result["passed"]["dni_rare"] > 4000


def test_check_says_how_much_is_missing(tmp_path):
    light = clear_days(days=7)
    result = check_file(read(tmp_path, pd.concat([light[:192], light[384:]]).to_csv()), TUCSON)
    assert result["missing_percent"]["ghi"] == pytest.approx(29, abs=1)


def test_a_date_with_an_offset_is_its_midnight():
    assert parse_time("2026-12-12+01:00", None) == at("2026-12-11T23:00Z")
