"""Each directory in tests/fixtures was written by a release, and every later one must open all of it.

Never write one again. When a format changes, add a directory beside it.
"""

import io
import json
import shutil
import time
from types import SimpleNamespace

import pandas as pd
import pytest

from tests.support import ROOT, at, suntrack, wait_until
from tracker.config.load import load_config
from tracker.cooling.power_table import read_table
from tracker.irradiance.dirt import read_history
from tracker.network.notify import Notifier
from tracker.network.upload import Uploader
from tracker.station.mount.alignment_file import read_memory
from tracker.store.findings import read_findings
from tracker.store.sample_reader import ALL_TIME, open_store

EXPORTS = {
    "irradiance": [],
    "minutes": ["--interval", "1min"],
    "raw": ["--raw"],
    "undated": ["--raw", "--undated"],
    "cooling": ["--cooling", "--interval", "10s"],
}


@pytest.fixture
def here(tmp_path):
    return shutil.copytree(ROOT / "tests/fixtures/version-1", tmp_path / "copy")


def ask(here, *command):
    return suntrack(*command, "--config", here / "config.yaml").stdout


def assert_exports_as_it_did(here, name, *options):
    """Later releases may add columns."""
    expected = pd.read_csv(here / f"expected/{name}.csv")
    exported = pd.read_csv(io.StringIO(ask(here, "export", *EXPORTS[name], *options)))
    pd.testing.assert_frame_equal(
        exported[expected.columns], expected, rtol=0, atol=0.011 * (name not in ("raw", "undated"))
    )


@pytest.mark.parametrize("name", EXPORTS)
def test_the_samples_under_every_kind_of_calibration(here, name):
    assert_exports_as_it_did(here, name)


def test_the_position_alignment_calibrations_and_events(here):
    status, model = (
        json.loads(ask(here, *command, "--json")) for command in (["status"], ["align", "--show"])
    )
    assert (status["hour_steps"], status["declination_steps"], status["alerts"]) == (1427, 18737, [])
    assert (
        model["polar_azimuth_error_deg"],
        model["hour_offset_deg"],
        model["hour_backlash_deg"],
    ) == pytest.approx((1, 0.5, 0.05), abs=0.005)
    assert [entry["state"] for entry in json.loads(ask(here, "calibrate", "poa", "--list", "--json"))] == [
        "undone"
    ]
    ask(here, "report", "--out", here / "r.html")
    assert all(text in (here / "r.html").read_text() for text in ("<h2>Axes", "global (ads1115 at 0x48)"))


def test_the_panels_table_and_the_uploads_progress(here):
    config = load_config(here / "config.yaml")
    assert read_table(here / "data", config.cooling.panel).power_w(1000, 25) == pytest.approx(99.7, abs=0.05)
    server = SimpleNamespace(settings=config.upload, write=lambda lines: (204, ""))
    assert Uploader(here / "data", config.station, server).upload() == 0


def test_the_service_goes_on_in_it(here, start):
    (here / "config.yaml").write_text(
        (here / "config.yaml").read_text().replace("data_dir: data", f"data_dir: {here}/data")
    )
    service = start(here / "config.yaml", pi={"clock_error_s": at("2027-06-22T08:00Z") - time.time()})
    assert service.ask()["state"] != "fault"
    wait_until(lambda: "2027-06-22" in ask(here, "export", "--from", "2027-06-22"))
    service.terminate()
    assert_exports_as_it_did(here, "raw", "--to", "2027-06-22")


def test_version_2_with_its_watch_log_dirt_and_notifications(tmp_path):
    here = shutil.copytree(ROOT / "tests/fixtures/version-2", tmp_path / "copy")
    assert_exports_as_it_did(here, "minutes", "--uncertainty")
    expected, totals = (
        pd.read_csv(text)
        for text in (here / "expected/totals.csv", io.StringIO(ask(here, "export", "--totals", "day")))
    )
    pd.testing.assert_frame_equal(totals[expected.columns], expected, rtol=0, atol=2e-4)
    status, model, (note,) = (
        json.loads(ask(here, *c, "--json")) for c in (["status"], ["align", "--show"], ["note"])
    )
    assert (status["hour_steps"], status["declination_steps"], note["text"]) == (
        108254,
        2519,
        "wiped all three",
    )
    assert (model["polar_altitude_error_deg"], model["polar_azimuth_error_deg"]) == pytest.approx(
        (-2, 3), abs=0.005
    )
    memory = read_memory(here / "data")
    assert (5, -60) in memory.steering.shade and "slipped by -4.98°" in memory.alerts["slip-hour"].message
    assert len(read_history(here / "data").days) == 3
    told = SimpleNamespace(key="6f010e171ef71df6", longest_body=2000)
    assert Notifier(load_config(here / "config.yaml"), lambda: None).notify([told], time.time()) == (0, [])


def test_stored_judgements_export_as_they_did_until_an_audit(tmp_path):
    here = shutil.copytree(ROOT / "tests/fixtures/version-2-flagged", tmp_path / "copy")
    expected = pd.read_csv(here / "expected/minutes.csv")
    flags = set(";".join(expected["flags"].dropna()).split(";"))
    assert flags >= {"shaded", "off_sun", "dni_suspect", "ghi_suspect", "poa_suspect"}
    assert_exports_as_it_did(here, "minutes")


def test_findings_the_owners_flags_and_keyed_events(tmp_path):
    here = shutil.copytree(ROOT / "tests/fixtures/version-3", tmp_path / "copy")
    assert_exports_as_it_did(here, "minutes")
    assert [(f.key, f.is_open) for f in read_findings(here / "data").findings] == [("scale:ghi", True)]
    assert [span["verdict"] for span in json.loads(ask(here, "flag", "--list", "--json"))] == ["bad", "good"]
    ask(here, "backup", tmp_path / "backup")
    for data_dir in (here / "data", tmp_path / "backup"):
        with open_store(data_dir) as store:
            assert "sensor-global" in [event[3] for event in store.keyed_events(*ALL_TIME)]
            assert store.fixes(*ALL_TIME)


def test_a_first_release_store_whose_first_sector_is_zeroed_gives_every_row(here):
    with (here / "data/samples.db").open("r+b") as file:
        file.write(bytes(512))
    said = suntrack("export", "--raw", "--config", here / "config.yaml")
    assert len(pd.read_csv(io.StringIO(said.stdout))) == len(pd.read_csv(here / "expected/raw.csv"))


def test_periods_gauges_and_a_flipped_board_as_version_0_2_stored_them(tmp_path):
    here = shutil.copytree(ROOT / "tests/fixtures/version-4", tmp_path / "copy")
    for name in ("irradiance", "minutes", "raw"):
        assert_exports_as_it_did(here, name)
    for name, command in (
        ("status", ["status"]),
        ("model", ["align", "--show"]),
        ("notes", ["note"]),
        ("calibrations", ["calibrate", "global", "--list"]),
    ):
        then, now = (
            json.loads((here / f"expected/{name}.json").read_text()),
            json.loads(ask(here, *command, "--json")),
        )
        for was, is_now in zip(then, now, strict=True) if isinstance(then, list) else [(then, now)]:
            kept = {
                key: value
                for key, value in was.items()
                if isinstance(value, str | int | float) and key != "time"
            }
            assert {key: is_now[key] for key in kept} == pytest.approx(kept, abs=0.01)
    assert read_memory(here / "data").steering.state.value == "locked"
    suntrack("restore", here / "backup", "--config", here / "restored/config.yaml")
    assert ask(here / "restored", "export", "--raw") == ask(here, "export", "--raw")
