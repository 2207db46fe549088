"""Each layout as its makers describe it, and real files beside pvlib's own readers."""

from datetime import UTC
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from pvlib import iotools

from tests.support import at
from tracker.errors import InputError
from tracker.files.measurements import FileOptions, read_measurements


def read(tmp_path, text, **options):
    (tmp_path / "f").write_text(text)
    return read_measurements(tmp_path / "f", UTC, FileOptions(**options))


def epw(stamps, comment="", per_hour=1):
    top = (
        "LOCATION,Here,-,-,-,1,45.0,8.0,1,250\nDESIGN CONDITIONS,0\nTYPICAL/EXTREME PERIODS,0\n"
        "GROUND TEMPERATURES,0\nHOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0\nCOMMENTS 1,\n"
        f"COMMENTS 2,{comment}\nDATA PERIODS,1,{per_hour},Data,Monday,6/21,6/21\n"
    )
    return top + "".join(
        f"2027,6,21,{stamp},?,99.9,1,50,99870,9999,9999,283,500,9999,90{',0' * 19}\n" for stamp in stamps
    )


def pvsyst(tags, headings="Year;Month;Day;Hour", stamps=("2027;6;21;13", "2027;6;21;14")):
    top = f"#Meteo hourly data\n#Time step;Hour\n#Latitude;46.2\n#Longitude;6.1\n#Time Zone;1\n{tags}"
    units = ";" * headings.count(";") + ";MJ/m2;deg.C\n"
    return f"{top}{headings};GHI;Tamb\n{units}" + "".join(f"{stamp};1.8;20\n" for stamp in stamps)


PVGIS_TOP = (
    "Latitude (decimal degrees):\t45.000\nLongitude (decimal degrees):\t8.000\nElevation (m):\t250\n"
    "Radiation database:\tPVGIS-SARAH\n\n\nSlope: 0 deg. \nAzimuth: 0 deg. \n"
)
LAYOUTS = {
    "EPW": (epw(["13,0", "14,0"]), "11:30"),
    "EPW in quarter hours": (epw(["13,15", "13,30"], per_hour=4), "11:07:30"),
    "EPW from PVGIS": (epw(["13,0", "14,0"], "Irradiance Time Offset (h):-0.75"), "12:15"),
    "SAM's short names": (
        "Lat,Lon,TZ,Elev\n45,8,1,250\nYr,Mo,Day,Hr,GH,DN,Tdry\n2027,6,21,13,500,1,2\n2027,6,21,14,1,1,2\n",
        "12:30",
    ),
    "SAM with units": (
        "Latitude,Longitude,Time zone,Units\n45,8,1,yes\nYear,Month,Day,Hour,Minute,GHI\n,,,,,kW/m2\n"
        "2027,6,21,13,10,0.5\n2027,6,21,14,10,1\n",
        "12:10",
    ),
    "PVGIS in parts": (
        f"{PVGIS_TOP}time,Gb(i),Gd(i),Gr(i),H_sun,T2m,WS10m,Int\n20270621:1210,400,95,5,60,20,1,0\n"
        "20270621:1310,1,1,1,60,20,1,0\n\nGb(i): Beam (direct) irradiance on the inclined plane (W/m2)\n",
        "12:10",
    ),
    "PVsyst weather": (pvsyst(""), "12:30"),
    "PVsyst in UT": (pvsyst("#Time reference;UT\n"), "13:30"),
    "PVsyst shifted": (pvsyst("#Time Shift;10\n"), "12:40"),
    "PVsyst of one year": (pvsyst("#Year;2027\n", "Month;Day;Hour", ("6;21;13", "6;21;14")), "12:30"),
    "PVsyst at half past": (
        pvsyst("", "Year;Month;Day;Hour;Minute", ("2027;6;21;13;30", "2027;6;21;14;30")),
        "12:30",
    ),
    "Solargis with no label": (
        "#Time - time reference UTC+1\nDate;Time;GHI\n21.06.2027;13:30;500\n21.06.2027;14:30;1\n",
        "12:30",
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_the_middle_and_value_of_the_first_row(tmp_path, name):
    text, middle = LAYOUTS[name]
    file = read(tmp_path, text)
    assert (file.times_s[0], file.columns["ghi"][0]) == (at(f"2027-06-21T{middle}Z"), 500)


def test_epws_missing_codes_and_another_unit(tmp_path):
    file = read(tmp_path, epw(["13,15", "13,30"], per_hour=4), unit="Wh/m2")
    assert file.columns["ghi"][0] == 2000
    assert np.isnan([file.columns["dni"], file.columns["temp_air"]]).all()


def test_prose_is_no_heading(tmp_path):
    legend = "\nG(i): Global irradiance on the inclined plane (plane of the array) (W/m2)\n"
    file = read(tmp_path, f"{PVGIS_TOP}time,G(i)\n20270621:1210,500\n20270621:1310,1\n{legend}")
    assert list(file.columns) == ["ghi"] and "ghi is the column 'g(i)'" in file.assumptions
    clear_sky = (
        "# Title: CAMS McClear\n# 3. Clear sky GHI. Global irradiation on horizontal plane (Wh/m2)\n"
        "# Observation period;TOA;Clear sky GHI\n"
        + "".join(f"2027-06-21T{h}:00:00.0/2027-06-21T{h + 1}:00:00.0;900;500\n" for h in (12, 13))
    )
    with pytest.raises(InputError, match="'clear sky ghi'. Choose one with --column"):
        read(tmp_path, clear_sky)
    assert read(tmp_path, clear_sky, columns=("ghi=Clear sky GHI",)).columns["ghi"][0] == 500


@pytest.mark.parametrize(
    ("text", "cause"), [("PVObject_=pvGInverter\nVersion=6.81\n", "no heading row"), ('[{"a": 1}]', "JSON")]
)
def test_what_is_no_table_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("name", "reader", "to_the_middle_s"),
    [
        ("nsrdb_psm4.csv", iotools.read_nsrdb_psm4, 0),
        ("cams_radiation_1min.csv", iotools.read_cams, 30),
        ("tmy3.csv", iotools.read_tmy3, -1800),
    ],
)
def test_real_files_agree_with_pvlibs_readers(shared, name, reader, to_the_middle_s):
    path = shared(f"files/{name}")
    ours, theirs = read_measurements(path, UTC), reader(path)[0].sort_index()
    assert np.median(ours.times_s - theirs.index.as_unit("s").astype("int64")) == to_the_middle_s
    for quantity in ("ghi", "dni", "dhi"):
        assert ours.columns[quantity].sum() == pytest.approx(theirs[quantity].sum())


@pytest.mark.parametrize(
    "title",
    [
        "Roof report,,,\n,,,\n",
        "sep=,\n",
        "2018-12-23,42\n",
        "2018-12-23 09:30,,,\n",
        "# Exported: 2018-12-23\n# By: A, B, C\n",
    ],
)
@pytest.mark.parametrize(
    "name",
    [
        "files/time-nsrdb.csv",
        "files/tmy3.csv",
        "files/open-meteo.csv",
        "files/pangaea.tab",
        "files/pvsyst.csv",
        "files/toa5-slrw.dat",
        "SRML-day-EUPO1801.txt",
        "surfrad-slv16001.dat",
    ],
)
def test_title_rows_hide_no_format(tmp_path, shared, name, title):
    (tmp_path / "f").write_bytes(title.encode() + shared(name).read_bytes())
    clean, titled = (read_measurements(path, UTC) for path in (shared(name), tmp_path / "f"))
    assert titled.assumptions == clean.assumptions and titled.place == clean.place
    np.testing.assert_equal((titled.times_s, titled.columns), (clean.times_s, clean.columns))


@pytest.mark.parametrize(("heading", "w_per_m2"), [("GHI (K J/M2)", 1000), ("GHI at 2 m W/m2", 3600)])
def test_a_prefix_may_stand_apart_from_its_unit(tmp_path, heading, w_per_m2):
    file = read(tmp_path, f"time,{heading}\n2027-06-21 12:00,3600\n2027-06-21 13:00,3600\n")
    assert file.columns["ghi"].tolist() == [w_per_m2] * 2


@pytest.mark.parametrize(
    "site_line", ["1,X,CO,−7.0,39.7,-1.05E+02,1829\n", "1,X,CO,-7.0,39.7,n/a,1829\n", "X,CO,-7.0\n", ""]
)
def test_a_tmy3_keeps_its_standard_time_and_label_whatever_befalls_its_first_line(tmp_path, site_line):
    rows = "Date (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2)\n06/21/2027,12:00,900\n06/21/2027,13:00,950\n"
    (tmp_path / "f").write_text(site_line + rows)
    assert read_measurements(tmp_path / "f", ZoneInfo("America/Denver")).times_s[0] == at("2027-06-21T18:30Z")


@pytest.mark.parametrize(
    ("name", "separator", "resave"),
    [
        ("SRML-day-EUPO1801.txt", "\t", lambda cells: ";".join([*cells, ""]).replace(".", ",")),
        ("SRML-day-EUPO1801.txt", "\t", lambda cells: ",".join(f'"{cell}"' for cell in cells)),
        ("files/pvgis_tmy.csv", ",", lambda cells: ",".join(f'"{cell}"' for cell in cells)),
        ("midc_20181014.txt", ",", lambda cells: ",".join(reversed(cells))),
    ],
)
def test_a_format_is_still_known_after_a_spreadsheet(tmp_path, shared, name, separator, resave):
    lines = shared(name).read_text().splitlines()
    (tmp_path / "f").write_text("".join(f"{resave(line.split(separator))}\n" for line in lines))
    clean, resaved = (read_measurements(path, UTC) for path in (shared(name), tmp_path / "f"))
    np.testing.assert_equal((resaved.times_s, resaved.columns["ghi"]), (clean.times_s, clean.columns["ghi"]))
