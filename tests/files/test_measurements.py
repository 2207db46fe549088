from datetime import UTC

import numpy as np
import pytest

from tests.support import at
from tracker.errors import InputError
from tracker.files.measurements import read_measurements


def read(tmp_path, text):
    (tmp_path / "w.csv").write_text(text)
    return read_measurements(tmp_path / "w.csv", UTC)


def test_midc_gives_the_published_totals(shared):
    file = read_measurements(shared("midc_raw_20181018.txt"), UTC)
    totals = [np.nansum(np.maximum(file.columns[name], 0)) / 60e3 for name in ("dni", "ghi", "dhi")]
    assert totals == pytest.approx([9.302, 5.523, 0.624], abs=0.001)
    assert file.times_s[0] == at("2018-10-17T23:59:30-07:00")
    assert read_measurements(shared("midc_20181014.txt"), UTC).times_s[-1] == at("2018-10-14T23:58:30-07:00")


def test_missing_value_codes_are_missing_and_a_small_negative_stays(tmp_path):
    cells = ["-99999", "-9999.9", "-7999", "-999", "", "NaN", "-1.5"]
    file = read(tmp_path, "time,ghi\n" + "".join(f"2027-01-01 00:0{n},{c}\n" for n, c in enumerate(cells)))
    assert np.isnan(file.columns["ghi"][:6]).all() and file.columns["ghi"][6] == -1.5


def test_24_00_on_a_leap_day_is_the_next_day(tmp_path):
    file = read(tmp_path, "Site 7\n\nDate;Time;GHI\n29.02.2028;23:59;1,5\n29.02.2028;24:00;2\n")
    assert file.times_s[1] - 30 == at("2028-03-01T00:00Z")
    assert file.columns["ghi"].tolist() == [1.5, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,ghi\n01/02/2027 10:00,1\n01/02/2027 10:01,1\n", "day-first or month-first"),
        ("time,ghi\n2027-01-01 10:00,1\n2027-01-01 10:01,bright\n", "not a number"),
        ("a,b\n1,2\n", "no heading row"),
    ],
)
def test_unclear_files_are_refused_with_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("head", "cells", "expected"),
    [
        ("time,poa_direct,poa_global,ghi_extra,GHI W/m2", "1,2,3,4", {"poa_global": 2, "ghi": 4}),
        ("time,Direct horizontal,Direct normal", "1,2", {"dni": 2}),
        ("time,ghi\nTS,kW/m^2", "0.5", {"ghi": 500}),
        ("time,ghi\n2027-01-01 10:02,987", '"1,023"', {"ghi": 1023}),
        ('time,ghi\n2027-01-01 10:02,"987,125"', '"1,023"', {"ghi": 1.023}),
    ],
)
def test_look_alike_columns_units_and_commas(tmp_path, head, cells, expected):
    file = read(tmp_path, f"{head}\n2027-01-01 10:00,{cells}\n2027-01-01 10:01,{cells}\n")
    assert {name: values[0] for name, values in file.columns.items()} == expected


def test_a_zone_in_the_heading(tmp_path):
    file = read(tmp_path, "Time (MDT),ghi\n2027-07-01 10:00,1\n2027-07-01 10:01,1\n")
    assert file.times_s[0] == at("2027-07-01T16:00:30Z")
