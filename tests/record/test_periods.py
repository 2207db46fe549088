"""Sensors are replaced, age and move, and each calibration keeps to its own."""

import shutil

import numpy as np
import pytest

from tests.record.life import DAY_S, Life
from tests.servers import real_server, stored
from tests.support import fault
from tracker.errors import InputError

OSLO = {"latitude": 59.91, "longitude": 10.75, "timezone": "Europe/Oslo"}


@pytest.fixture(scope="module")
def four_days(tmp_path_factory):
    (life := Life(tmp_path_factory.mktemp("life"))).live(4)
    return life


@pytest.fixture
def life(four_days, tmp_path):
    shutil.copytree(four_days.data_dir, tmp_path / "data")
    (life := Life(tmp_path)).now_s = four_days.now_s
    return life


def right(days):
    return pytest.approx([0] * days, abs=1.5)


def test_a_new_scale_wins_over_the_old_calibration_and_the_owner_is_asked(life):
    life.scale(1.1)
    life.calibrate(0, 4, "--apply")
    life.lasting.clear()
    life.configure(cell={"w_per_m2_per_mv": 10})
    assert "same sensor?" in life.run("doctor")[0]
    assert "same sensor?" in life.live(4)["alerts"][0]["message"]
    assert life.errors_percent()[:4] == right(4) and max(map(abs, life.errors_percent())) < 3
    bounds = life.table("--uncertainty", "--from", life.day(4)).query("ghi > 800")
    assert (bounds.ghi_u95 / bounds.ghi).min() > 0.09 and "w_per_m2_per_mv" in life.run("note")[0]
    assert life.calibrate(4, 8)["drift_percent"] is None
    life.run("note", "--same-sensor", "global")
    assert life.errors_percent()[-1] == pytest.approx(25, abs=2) and "sensor?" not in life.run("doctor")[0]
    life.run("note", "--undo")
    life.run("note", "--replaced", "global")
    assert abs(life.errors_percent()[-1]) < 3 and "sensor?" not in life.run("doctor")[0]


@pytest.mark.parametrize("how", ["note", "wiring"])
def test_a_first_calibration_on_the_second_cell_leaves_the_first_alone(life, how):
    before = life.errors_percent()
    life.scale(0.8)
    if how == "note":
        life.run("note", "--replaced", "GLOBAL")
    else:
        life.configure(cell={"adc": {"chip": "ads1115", "input": 2}})
    life.live(4)
    assert "only the days from 2025-06-05" in life.calibrate(0, 8, "--apply")["notes"][-1]
    assert life.errors_percent()[:4] == pytest.approx(before) and life.errors_percent()[4:] == right(4)


def test_from_a_day_fits_only_the_cell_that_stood_from_then(life):
    life.scale(1.08)
    life.live(4)
    with pytest.raises(InputError, match=r"\+8% on about 2025-06-05"):
        life.calibrate(0, 8, "--apply")
    life.calibrate(0, 8, "--apply", "--from", life.day(4))
    assert life.errors_percent()[4:] == pytest.approx([0] * 4, abs=0.5)


def test_ageing_is_interpolated_and_an_old_comparison_changes_only_its_own_span(life):
    life.scale(0.95, over_s=4 * DAY_S)
    life.live(8)
    life.calibrate(0, 4, "--apply")
    life.calibrate(8, 12, "--apply")
    stepped = life.errors_percent()
    assert np.abs(np.diff(stepped)).max() > 4
    assert life.calibrate(0, 12, "--apply", "--fit-to", life.day(4))["applied_to"].startswith(
        "samples until 2025-06-09"
    )
    assert life.errors_percent() == pytest.approx(stepped, abs=0.1)
    life.calibrate(8, 12, "--apply", "--interpolate")
    assert life.errors_percent() == right(12)
    listed = life.json("calibrate", "global", "--list")
    assert [entry["covers"] == "no samples" for entry in listed] == [True, True, False, False]
    assert all((life.data_dir / entry["certificate"]).exists() for entry in listed)


def test_a_laboratorys_constant_takes_the_place_of_the_configured_scale(life):
    before = life.table("--totals", "day").ghi_kwh_per_m2
    life.run("calibrate", "global", "--scale", 13.75, "--apply")
    assert (life.table("--totals", "day").ghi_kwh_per_m2 / before).tolist() == pytest.approx(
        [1.1] * 4, abs=0.01
    )


def test_a_whole_life(life, tmp_path):
    with real_server("influxd", tmp_path) as url:
        life.configure(upload={"url": url})
        life.calibrate(0, 4, "--apply")
        life.run("upload")
        life.scale(0.97, over_s=3 * DAY_S)
        life.live(6)
        life.calibrate(7, 10, "--apply", "--interpolate")
        life.run("note", "--replaced", "global")
        life.scale(1.12)
        life.live(3.5)
        life.run("upload")
        life.live(8 / 1440, fault(life.day(13.5), "clock-step", by_s=3653 * DAY_S))
        life.run("upload")
        life.live(0.5 - 8 / 1440)
        life.calibrate(10, 14, "--apply")
        life.run("backup", tmp_path / "backup")
        shutil.rmtree(life.data_dir)
        life.config.unlink()
        life.run("restore", tmp_path / "backup")
        life.live(1)
        life.configure(station="oslo", site=OSLO)
        life.live(2)
        life.run("note", "--same-sensor", "global")
        life.run("upload")
        life.configure(station="blindern")
        life.run("upload")
        on_the_server = stored("influxd", url)
    assert life.errors_percent() == right(16)
    minutes = life.table("--interval", "1min").ghi
    for name, own in (("tucson", minutes[: life.day(15 - 1e-5)]), ("blindern", minutes[life.day(15) :])):
        assert [time_s for time_s, _ in on_the_server[name]] == [stamp.timestamp() for stamp in own.index]
        assert [value for _, value in on_the_server[name]] == pytest.approx(own.values, abs=0.011)
    assert on_the_server["oslo"] == on_the_server["blindern"]
    missing = sorted(
        set(range(int(life.start_s), int(life.now_s), 60)) - {t.timestamp() for t in minutes.index}
    )
    assert [(time_s - life.start_s) / 60 for time_s in missing] == [13.5 * 1440 + n for n in range(8)]
    old, new = life.report("--to", life.day(15)), life.report()
    assert "32.230° N" in old and "<h1>tucson" in old and "America/Phoenix" in old and "59.910° N" in new
