"""One bad date, or one damaged file, does no lasting harm; and nothing grows without bound."""

import json
import re
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from types import SimpleNamespace

import pytest

from tests.record.life import DAY_S, Life
from tests.support import Run, at, fault, suntrack
from tracker.config.settings import UploadSettings
from tracker.errors import InputError, StationError
from tracker.irradiance import calibrations
from tracker.irradiance.response import Response
from tracker.network.upload import Uploader
from tracker.station.alerts import Alerts
from tracker.store import backup, small_file

NOON = "2025-12-01T19:00Z"


def uploader(data_dir, sent, warnings=None):
    def write(lines):
        sent.extend(int(line.split()[-1]) for line in lines)
        return 204, ""

    server = SimpleNamespace(settings=UploadSettings("http://127.0.0.1:1"), write=write)
    return Uploader(data_dir, "roof", server, ([] if warnings is None else warnings).append)


def doubling(channel="global"):
    return calibrations.Calibration(channel, 1, None, 1, "", Response(0, 25, 25))


@pytest.mark.parametrize("ahead_days", [100, 3653])
@pytest.mark.parametrize("is_offline", [False, True], ids=["online", "offline"])
def test_a_boot_with_the_clock_ahead_does_no_lasting_harm(tmp_path, ahead_days, is_offline):
    faults = [fault("2025-12-01T19:30Z", "crash", 60), fault("2025-12-01T19:39Z", "crash", 60)]
    faults += [fault("2025-12-01T19:30Z", "clock-step", 570, by_s=ahead_days * DAY_S)]
    faults += [fault("2025-12-01T19:39Z", "clock-unsynchronised")] * is_offline
    run, sent = Run(tmp_path, NOON, faults, alignment={"auto": True}), []
    for moment in ("2025-12-01T19:38Z", "2025-12-01T20:30Z"):
        run.until(moment).export()
        uploader(run.data_dir, sent).upload()
    assert (min(sent), max(sent)) == (at(NOON), at("2025-12-01T20:29Z")) and run.status()["state"] != "fault"
    assert (
        at(run.status()["time"]) == pytest.approx(run.world.time_s, abs=5)
        and len(run.export(undated=True)) >= 8
    )
    suntrack("report", "--config", tmp_path / "config.yaml", "--out", tmp_path / "r.html")
    assert re.search("2025-12-01 12:00 to 2025-12-01 13:(29|30),", (tmp_path / "r.html").read_text())


def test_an_uploads_place_in_the_future_mends_itself(tmp_path):
    (run := Run(tmp_path, NOON).run_for(600)).export()
    uploader(run.data_dir, []).upload()
    place = json.loads((run.data_dir / "upload.json").read_text()) | {"sent_until_s": 2.1e9}
    (run.data_dir / "upload.json").write_text(json.dumps(place))
    run.run_for(600).export()
    uploader(run.data_dir, sent := []).upload()
    assert max(sent) == at(NOON) + 1200


def test_a_note_in_the_future_is_refused_and_any_can_be_undone(tmp_path):
    life = Life(tmp_path)
    with pytest.raises(InputError, match="future"):
        life.run("note", "--cleaned", "--at", "2162-06-01")
    life.run("note", "later", "--at", "2025-06-02")
    life.run("note", "پاک\u200cشد 👩\u200d🔧", "--at", "2025-06-01")
    assert "پاک" in life.run("note", "--undo")[0] and [note["text"] for note in life.json("note")] == [
        "later"
    ]


def test_keep_days_waits_for_the_server_while_there_is_room_and_then_alerts(tmp_path):
    run = Run(
        tmp_path, NOON, sample="peltier", storage={"keep_days": 2}, upload={"url": "http://127.0.0.1:1"}
    )
    assert len(run.run_for(5 * DAY_S).export()) >= 5 * 1440 and not run.alert_keys()
    run.simulation.machine.free_bytes = lambda _: 10**8
    assert len(run.run_for(8 * 3600).export()) < 2.1 * 1440
    assert any("still lacks" in text for _, text in run.events("alert"))


def test_keep_days_gives_the_space_back(tmp_path):
    Run(tmp_path, NOON, sample="peltier").run_for(6 * DAY_S).simulation.finish()
    before = (tmp_path / "data/samples.db").stat().st_size
    run = Run(tmp_path, "2025-12-07T19:01Z", sample="peltier", storage={"keep_days": 1})
    for _ in range(8):
        run.run_for(60)
    assert (tmp_path / "data/samples.db").stat().st_size < before / 3


def test_on_a_full_disk_the_upload_keeps_its_place_in_memory(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(28, "No space left on device")

    (run := Run(tmp_path, NOON).run_for(DAY_S)).export()
    monkeypatch.setattr(small_file, "write_atomically", refuse)
    following = uploader(run.data_dir, sent := [], warnings := [])
    assert (following.upload(), following.upload(), len(warnings)) == (1441, 0, 1) and len(set(sent)) == 1441


def test_a_backup_is_whole_or_plainly_not_one_and_restore_overwrites_nothing(tmp_path, monkeypatch):
    life = Life(tmp_path, web={"token_file": "data/token.json"})
    life.live(0.1)
    calibrations.keep(life.data_dir, doubling())
    for name in ("token.json", "certificate-global-1.html"):
        (life.data_dir / name).write_text("1")
    with monkeypatch.context() as patch, pytest.raises(MemoryError):
        patch.setattr(backup, "_copy_small_files", lambda *_: (_ for _ in ()).throw(MemoryError))
        life.run("backup", tmp_path / "cut")
    for command in (("export", "--data-dir"), ("restore",)):
        with pytest.raises(InputError, match="no samples|unfinished"):
            life.run(*command, tmp_path / "cut")
    life.run("backup", whole := tmp_path / "whole")
    names = {path.name for path in whole.iterdir()}
    assert (
        names > {"config.yaml", "certificate-global-1.html", "calibrations.json"}
        and "token.json" not in names
    )
    with pytest.raises(InputError, match="--force"):
        life.run("restore", whole)
    before = life.run("export")
    life.run("restore", whole, "--force")
    assert life.run("export") == before and list(life.data_dir.glob("replaced-*/samples.db"))
    (whole / "calibrations.json").write_text("{}")
    with pytest.raises(InputError, match="has changed"):
        life.run("restore", whole, "--force")


def test_undoing_on_many_channels_at_once_loses_none(tmp_path):
    channels = [f"c{n}" for n in range(30)]
    for channel in channels:
        calibrations.keep(tmp_path, doubling(channel))
    with ThreadPoolExecutor(10) as pool:
        list(pool.map(lambda channel: calibrations.undo(tmp_path, channel, 5), channels))
    assert [entry.undone_s for entry in calibrations.history(tmp_path)] == [5] * 30


@pytest.mark.parametrize("has_a_spare", [True, False])
def test_damaged_files_stop_nothing_and_change_nothing_in_silence(tmp_path, has_a_spare):
    run, sent = Run(tmp_path, NOON, [fault("2025-12-01T19:30Z", "crash", 60)]), []
    calibrations.keep(run.data_dir, doubling())
    suntrack("note", "hello", "--config", tmp_path / "config.yaml")
    ghi = run.run_for(1200).export().ghi.iloc[-1]
    uploader(run.data_dir, sent).upload()
    for name in ("calibrations", "notes", "dirt", "findings"):
        (run.data_dir / f"{name}.json").write_text('{"version": 1, "calibr')
        if not has_a_spare:
            (run.data_dir / f"{name}.json.spare").unlink(missing_ok=True)
    status = run.until("2025-12-01T19:35:01Z").status()
    assert run.alert_keys() >= {"file-calibrations.json", "file-notes.json"}
    assert status["ghi"] == pytest.approx(ghi if has_a_spare else ghi / 2, rel=0.05)
    options = ("--config", tmp_path / "config.yaml", "--out", tmp_path / "r.html")
    assert "damaged" in suntrack("report", *options, status=not has_a_spare).stderr
    assert "calibrations.json is damaged" in (tmp_path / "r.html").read_text()
    if not has_a_spare:
        with pytest.raises(StationError, match="nothing is sent"):
            uploader(run.data_dir, sent).upload()
    for name in ("calibrations", "notes"):
        (run.data_dir / f"{name}.json").unlink()
    uploader(run.data_dir, sent, warnings := []).upload()
    assert warnings and len(sent) <= len(set(sent)) + 1


def test_a_flapping_fault_is_one_alert_until_it_is_steady():
    now_s, events = [0], []
    alerts = Alerts(lambda: now_s[0], lambda _, kind, *rest: events.append(kind))
    for now_s[0] in range(0, DAY_S, 10):
        alerts.set("chip", None if now_s[0] % 400 else "It does not answer.")
        alerts.end_the_steady()
    assert events == ["alert", "cleared", "alert", "cleared", "alert"] and "comes and goes" in str(
        alerts.active()
    )
    now_s[0] += 3600
    alerts.end_the_steady()
    assert not alerts.active()


def test_dropouts_do_not_push_a_jam_off_the_log(tmp_path):
    life = Life(tmp_path)
    life.live(0.5)
    rows = [
        (life.start_s + n, "alert", f"The axis slipped by {n}°." if n == 1 else "No answer.")
        for n in range(9000)
    ]
    with closing(sqlite3.connect(life.data_dir / "samples.db")) as store, store:
        store.executemany("INSERT INTO events (time, kind, message) VALUES (?, ?, ?)", rows)
    assert "slipped by 1°" in (page := life.report()) and page.count("No answer.") < 10
