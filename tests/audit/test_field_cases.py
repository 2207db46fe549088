"""Faults from the field, put to the whole station: from the simulated sensors to the export and the alerts.

Unless stated: Tucson, a clear sky, and a rough mount that aligns itself.
"""

import pandas as pd
import pytest
import yaml
from msgspec import structs

from tests.measured_year import ROUGH, against_an_ideal_mount, dtu_2016
from tests.mishaps import DTU, Watched
from tests.support import SAMPLE, Run, fault, rows_of, site, suntrack
from tracker.irradiance.judgements import standing_findings

DAY_S, AUTO = 86400, {"alignment": {"auto": True}}
SENSORS = yaml.safe_load(SAMPLE.read_text())["sensors"]
JUNE, SEPTEMBER, DECEMBER = (f"2027-{month}-10T07:24Z" for month in ("06", "09", "12"))


def later(start, days):
    return (pd.Timestamp(start) + pd.Timedelta(days=days)).isoformat()


def station(directory, start, days, *faults, **options):
    return Watched(directory, start, faults, **{"mount": ROUGH, **AUTO, **options}).run_for(days * DAY_S)


def found(run):
    """But for the first morning's search."""
    return {f.key: f for f in standing_findings(run.data_dir) if "may have been" not in f.message}


def beside_a_sound_one(tmp_path, start, days, *faults, **options):
    """The faulty station, and both stations' minutes."""
    run = station(tmp_path / "faulty", start, days, *faults, **options)
    sound = Run(tmp_path / "sound", start).run_for(days * DAY_S).export(60)
    return run, run.export(60).reindex(sound.index), sound


def wrong_and_unflagged(minutes, sound, name, share=0.05):
    is_wrong = (minutes[name] - sound[name]).abs() > share * sound[name].abs() + 10
    return (is_wrong & ~minutes["flags"].str.contains("suspect|off_sun|scanning|shaded")).sum()


@pytest.mark.parametrize(("start", "days"), [("2024-07-01", 31), ("2024-04-20", 42)])
@pytest.mark.long
def test_a_sound_mount_under_broken_cloud_has_no_shade_and_no_alert(tmp_path, shared, start, days):
    shared("dtu_2016.csv.gz")
    result = against_an_ideal_mount(tmp_path, start, days)
    assert (
        result["alerts"] == [] and result["findings"] == [] and result["flagged_share_once_aligned"] <= 0.005
    )
    assert result["totals_percent"].abs().max().max() <= 1.5


@pytest.mark.long
def test_a_mast_under_broken_cloud_is_flagged_on_dull_days_too(tmp_path, shared):
    shared("dtu_2016.csv.gz")
    mast = {"azimuth_deg": [150, 154], "elevation_deg": [0, 60]}
    run = station(tmp_path, "2024-07-01T00:00Z", 25, weather=dtu_2016(), site=DTU, shade=[mast])
    is_shaded = run.export(60)["flags"].str.contains("shaded")
    behind = run.trace().query("is_shaded and time_s % 60 < 1").index.floor("min")
    assert is_shaded[behind].mean() >= 0.9 and is_shaded.sum() < 1.5 * len(behind) and not run.alerts()


@pytest.mark.parametrize("change", ["align --clear", "a new site"])
@pytest.mark.long_after_first
def test_a_fresh_alignment_touches_nothing_before_it(tmp_path, change):
    crash = fault(later(JUNE, 4.5), "crash", 5)
    run = station(tmp_path, JUNE, 4.49, crash, mount={"declination_offset_deg": 2.0})
    before = run.export(60)[later(JUNE, 1) :]
    if change == "a new site":
        run.simulation.config = structs.replace(
            run.config, site=structs.replace(run.config.site, latitude=32.3)
        )
    else:
        run.obey("clear-alignment")
    after = run.run_for(1.5 * DAY_S).export(60).loc[before.index[:-2]]
    pd.testing.assert_frame_equal(after, before[:-2])
    assert after.dni[after.ghi > 200].notna().all()


@pytest.mark.parametrize("channels", [("global", "poa"), ("beam", "global")])
@pytest.mark.long_after_first
def test_exchanged_sensors_are_named_and_left_out_of_totals(tmp_path, channels):
    swap = fault(later(SEPTEMBER, 2), "sensors-swapped", channels=channels)
    run, minutes, sound = beside_a_sound_one(tmp_path, SEPTEMBER, 4, swap)
    assert [finding.test for finding in found(run).values()] == ["swapped"]
    assert any("are exchanged" in alert["message"] for alert in run.status()["alerts"])
    assert not any("dead" in text for text in run.alerts())
    assert (
        minutes.ghi[later(SEPTEMBER, 2.3) :].isna().all()
        and minutes.ghi[: later(SEPTEMBER, 1.9)].notna().all()
    )
    assert sum(wrong_and_unflagged(minutes, sound, name) for name in ("dni", "ghi", "poa_global")) < 10


def test_the_night_shows_an_offset_and_the_sun_is_still_found_after_a_jam(tmp_path):
    offsets = (fault(later(JUNE, 1), "sensor-offset", channel=name, by_w_per_m2=50) for name in SENSORS)
    run, minutes, sound = beside_a_sound_one(
        tmp_path, JUNE, 4, *offsets, fault(later(JUNE, 2.4), "hour-jam", 1800)
    )
    offset = found(run)["offset:dni+ghi+poa_global"]
    assert offset.offsets_w_per_m2 == pytest.approx(dict.fromkeys(offset.quantities, 50), abs=1.5)
    assert (
        wrong_and_unflagged(minutes, sound, "ghi") == wrong_and_unflagged(minutes, sound, "poa_global") == 0
    )
    last_day = run.trace()[later(JUNE, 3) :].query("state == 'tracking' and sun_elevation_deg > 10")
    assert len(last_day) > 600 and last_day.pointing_error_deg.max() < 0.1


@pytest.mark.parametrize(("start", "toward_deg", "way"), [(JUNE, 90, "east"), (DECEMBER, 270, "west")])
@pytest.mark.long_after_first
def test_a_leaning_cell_is_to_be_levelled(tmp_path, start, toward_deg, way):
    lean = fault(later(start, 1), "sensor-tilted", channel="global", tilt_deg=6, azimuth_deg=toward_deg)
    run, minutes, sound = beside_a_sound_one(tmp_path, start, 4, lean)
    (alert,) = run.alerts()
    assert f"toward the {way}. Level it" in alert and list(found(run)) == ["level:ghi"]
    assert wrong_and_unflagged(minutes, sound, "ghi") < 10


def test_a_stuck_thermometer_is_named_and_not_used(tmp_path):
    stuck = fault(later(JUNE, 1.4), "thermometer-stuck", channel="beam", at_c=85)
    run, minutes, sound = beside_a_sound_one(tmp_path, JUNE, 3, stuck)
    assert run.alert_keys() == {"thermometer-beam"} and list(found(run)) == ["thermometer:dni"]
    noon = slice(later(JUNE, 1.45), later(JUNE, 1.55))
    assert (minutes.dni / sound.dni)[noon].median() == pytest.approx(1, abs=0.003)
    assert (minutes.dhi / sound.dhi)[noon].median() == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("start", ["2027-06-10T16:17Z", "2027-04-20T16:17Z"])
@pytest.mark.long
def test_perth_typed_as_north_names_the_latitude(tmp_path, start):
    sensors = SENSORS | {"poa": SENSORS["poa"] | {"plane": {"tilt_deg": 32, "azimuth_deg": 0}}}
    run = station(
        tmp_path, start, 4, site=site(31.95, 115.86), true_site={"latitude": -31.95}, sensors=sensors
    )
    assert (
        "Check the sign of site.latitude" in {a["key"]: a["message"] for a in run.status()["alerts"]}["site"]
    )
    assert not [text for text in run.alerts() if "cell" in text and "tube" not in text]
    assert not [alert for alert in run.status()["alerts"] if "motor" in alert["message"]]
    assert len(run.wrong_and_unflagged()) == 0


def test_a_panel_typed_as_facing_north_names_its_plane(tmp_path):
    sensors = SENSORS | {"poa": SENSORS["poa"] | {"plane": {"tilt_deg": 32, "azimuth_deg": 0}}}
    turned = fault(SEPTEMBER, "sensor-tilted", channel="poa", tilt_deg=64, azimuth_deg=180)
    run = station(tmp_path, SEPTEMBER, 3, turned, sensors=sensors)
    (alert,) = run.alerts()
    assert "sensors.poa.plane" in alert and "toward the south" in alert


@pytest.mark.parametrize("start", [JUNE, DECEMBER])
@pytest.mark.parametrize(
    "trouble", [{"kind": "aperture-blocked"}, {"kind": "sensor-unplugged", "channel": "beam"}]
)
@pytest.mark.long_after_first
def test_the_cells_stand_without_the_beam(tmp_path, start, trouble):
    run, minutes, sound = beside_a_sound_one(tmp_path, start, 2, fault(later(start, 1), **trouble))
    is_up = run.trace().sun_elevation_deg.resample("min").first() > 10
    for name in ("ghi", "poa_global"):
        shares = (minutes[name] / sound[name])[is_up & (sound[name] > 100)][later(start, 1) :]
        assert len(shares) > 400 and shares.between(0.98, 1.02).all(), shares.describe()
    assert not minutes["flags"].str.contains("ghi_suspect|poa_suspect").any()


def test_a_beam_that_is_stuck_stays_out_of_totals(tmp_path):
    stuck = [
        fault(later(JUNE, 1), "sensor-scaled", channel="beam", factor=0),
        fault(later(JUNE, 1), "sensor-offset", channel="beam", by_w_per_m2=800),
    ]
    run = station(tmp_path, JUNE, 3, *stuck)
    run.export()
    first, *rest = rows_of(
        suntrack("export", "--totals", "day", "--config", tmp_path / "config.yaml").stdout
    )[:3]
    assert float(first["dni_coverage"]) > 0.8 and "is stuck" in found(run)["unexplained:dni"].message
    assert all(float(row["dni_kwh_per_m2"] or 0) < 0.3 and float(row["dni_coverage"]) < 0.01 for row in rest)
    assert all(float(row["ghi_coverage"]) == 1 for row in rest)


@pytest.mark.parametrize("channel", ["beam", "global"])
@pytest.mark.long_after_first
def test_a_morning_of_dew_is_flagged_and_logged_but_is_no_alert(tmp_path, channel):
    dew = fault("2027-06-12T12:15Z", "sensor-scaled", 3 * 3600, channel=channel, factor=0.5)
    run, minutes, sound = beside_a_sound_one(tmp_path, JUNE, 4, dew)
    name = {"beam": "dni", "global": "ghi"}[channel]
    assert [finding.quantities for finding in found(run).values()] == [(name,)] and not run.alerts()
    assert wrong_and_unflagged(minutes[later(JUNE, 1) :], sound[later(JUNE, 1) :], name) <= 15
    assert minutes["flags"].str.contains("suspect").sum() < 200


@pytest.mark.parametrize("channel", ["global", "poa"])
@pytest.mark.long_after_first
def test_with_no_beam_a_failing_cell_is_found_from_the_other_and_the_sky(tmp_path, channel):
    dying = fault(later(JUNE, 2), "sensor-scaled", 21 * DAY_S, channel=channel, factor=0.02)
    sensors = {name: SENSORS[name] for name in ("global", "poa")}
    run = Run(
        tmp_path,
        JUNE,
        [dying],
        sample="solarmeter",
        sensors=sensors,
        site=site(32.2, -111),
        sky={"cloud_cover": 0.3},
    )
    assert run.run_for(3 * DAY_S).alert_keys() == {f"sensor-{channel}"}
    minutes = run.run_for(22 * DAY_S).export(60)
    name, other = ("ghi", "poa_global")[:: 1 if channel == "global" else -1]
    assert minutes[name][later(JUNE, 2.3) : later(JUNE, 22.7)].isna().all() and minutes[other].notna().all()
    assert minutes[name][later(JUNE, 23.1) :].notna().all() and not run.alert_keys()
    assert ["is dead" in text for _, text in run.events("alert")] == [True]


@pytest.mark.long
def test_a_calibration_ends_the_doubt_about_a_cells_scale(tmp_path):
    weak = fault(JUNE, "sensor-scaled", channel="poa", factor=0.625)
    run, minutes, sound = beside_a_sound_one(tmp_path, JUNE, 4, weak, sky={"cloud_cover": 0.0})
    assert (
        run.alert_keys() == {"sensor-poa"}
        and minutes["flags"][minutes.ghi > 100].str.contains("poa_suspect").all()
    )
    sound.poa_global.to_csv(tmp_path / "reference.csv")
    config = ("--config", tmp_path / "faulty/config.yaml")
    files = ("--reference", tmp_path / "reference.csv", "--certificate", tmp_path / "c.html")
    suntrack("calibrate", "poa", *files, "--apply", "--from", "all", *config)
    assert not run.export(60)["flags"].str.contains("suspect").any()
    assert not run.run_for(DAY_S).alert_keys() and not found(run)
    assert (run.export(60).poa_global / sound.poa_global).loc[sound.index][
        sound.poa_global > 300
    ].median() == pytest.approx(1, abs=0.005)
