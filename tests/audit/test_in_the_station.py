"""How the audit is run and kept, and how its findings and the owner's reach everything else."""

import io
import json
import os
import re
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from tests.servers import fetch, real_server
from tests.support import ROOT, SAMPLE, Run, at, fault, rows_of, site, suntrack, wait_until
from tracker.auditor import run as auditor
from tracker.config.load import load_config
from tracker.network.digest import Digest
from tracker.network.fleet import survey
from tracker.network.time_series_client import Server
from tracker.network.upload import Uploader
from tracker.store.findings import read_findings
from tracker.store.samples import ALERTED, HELD, NOT_WORKING
from tracker.web.app import create_app

START, DAY_S = "2026-06-01T00:00Z", 86400
DEAD = fault("2026-06-03T00:00Z", "sensor-scaled", channel="global", factor=0)
THIRD_DAY = ("--from", "2026-06-03", "--to", "2026-06-04")


def stopped(directory, *faults, days=3, **options):
    run = Run(directory, START, faults, site=site(40, 0), **options).run_for(days * DAY_S - 30)
    run.simulation.finish()
    return run


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return stopped(tmp_path_factory.mktemp("dead"), DEAD).data_dir


@pytest.fixture
def data(original, tmp_path):
    return shutil.copytree(original, tmp_path / "data")


def ask(data, *words, **options):
    return suntrack(*words, "--data-dir", data, **options)


def findings(data, *words):
    return json.loads(ask(data, "audit", "--json", *words).stdout)["findings"]


def table(data, *words):
    text = ask(data, "export", *words).stdout
    return pd.read_csv(io.StringIO(text), index_col=0, dtype={"flags": str}).fillna({"flags": ""})


def test_a_finding_reaches_the_flags_means_totals_bounds_and_pages(data, tmp_path):
    (finding,) = findings(data)
    assert (finding["test"], finding["quantities"], finding["days"], finding["open"]) == (
        "scale",
        ["ghi"],
        ["2026-06-03"],
        True,
    )
    assert not findings(data, "--to", "2026-06-02") and "is dead" in ask(data, "audit").stdout
    noon = "2026-06-03T12:00:00Z"
    sample, mean = table(data, "--uncertainty").loc[noon], table(data, "--interval", "1h").loc[noon]
    assert (
        sample["flags"] == "ghi_suspect" and abs(sample.ghi) < 2 and sample[["dhi", "ghi_u95"]].isna().all()
    )
    assert (mean.ghi_count, mean.dni_count, mean.poa_global_count) == (0, 60, 60)
    totals = table(data, "--totals", "day")
    assert totals.ghi_coverage.tolist() == [1, 1, 0] and totals.poa_global_coverage.tolist() == [1, 1, 1]
    ask(data, "report", "--out", tmp_path / "report.html")
    (tmp_path / "config.yaml").write_text(SAMPLE.read_text().replace("/var/lib/suntrack", "data"))
    client = create_app(load_config(tmp_path / "config.yaml"), None).test_client()
    wait_until(lambda: "The global cell is dead" in client.get("/history").text)
    assert "The global cell is dead" in (tmp_path / "report.html").read_text()


def test_no_judgement_is_stored_with_the_samples(data):
    with closing(sqlite3.connect(data / "samples.db")) as connection:
        verdicts = NOT_WORKING | HELD | ALERTED  # the service's own, which flag no value
        assert {
            flags & ~verdicts for (flags,) in connection.execute("SELECT DISTINCT flags FROM samples")
        } == {0, 1}


def test_the_owner_outranks_the_audit_and_can_undo_that(data):
    before = table(data, "--totals", "day")
    ask(data, "flag", "GHI", "--from", "2026-06-03", "--to", "2026-06-05", "--good", "--why", "<b>an eclipse")
    ask(data, "flag", "poa", "--from", "2026-06-01", "--to", "2026-06-01T12:00", "--bad", "--why", "a ladder")
    totals = table(data, "--totals", "day")
    assert totals.ghi_coverage.tolist() == [1, 1, 1] and "ghi_suspect" not in totals["flags"].iloc[2]
    assert (
        totals.poa_global_coverage.iloc[0] == pytest.approx(0.5, abs=0.01)
        and "poa_suspect" in totals["flags"].iloc[0]
    )
    assert not findings(data)
    listed = json.loads(ask(data, "flag", "--list", "--json").stdout)
    assert [(one["quantity"], one["verdict"], one["why"]) for one in listed] == [
        ("ghi", "good", "<b>an eclipse"),
        ("poa_global", "bad", "a ladder"),
    ]
    ask(data, "report", "--out", data / "r.html")
    assert "&lt;b&gt;an eclipse" in (data / "r.html").read_text()
    assert (
        "ghi is good" in ask(data, "flag", "ghi", "--undo").stdout
        and "a ladder" in ask(data, "flag", "--undo").stdout
    )
    pd.testing.assert_frame_equal(table(data, "--totals", "day"), before)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("flag", "ghi", *THIRD_DAY, "--why", "x"), "one of --bad, --good"),
        (("flag", "ghi", *THIRD_DAY, "--bad"), "--why"),
        (("flag", "ghi", *THIRD_DAY, "--bad", "--why", " "), "--why is from 1"),
        (("flag", "wind", *THIRD_DAY, "--bad", "--why", "x"), "choose from dni, ghi, dhi, poa_global"),
        (("flag", "ghi", "--from", "2026-06-04", "--to", "2026-06-03", "--bad", "--why", "x"), "before --to"),
        (("flag", "--undo"), "no flag to undo"),
        (("audit", "--from", "2030-01-01"), "no samples in that period"),
    ],
)
def test_a_wrong_command_is_refused_with_its_cause(data, words, cause):
    assert cause in ask(data, *words, status=2).stderr and not (data / "flags.json").exists()


@pytest.mark.parametrize("damage", [b"", b'{"version": 1, "findings": [{"te', b'{"version": 9}', None])
def test_damaged_findings_are_made_again_by_the_service(tmp_path, damage):
    run = Run(tmp_path, START, [DEAD], site=site(40, 0)).run_for(3 * DAY_S)
    path, before = run.data_dir / "findings.json", [f.key for f in read_findings(run.data_dir).findings]
    path.unlink() if damage is None else path.write_bytes(damage)
    assert run.run_for(200).alert_keys() == {"sensor-global"} and len(run.events("alert")) == 1
    assert [f.key for f in read_findings(run.data_dir).findings] == before == ["scale:ghi"]


def test_an_audit_that_is_killed_loses_nothing_and_the_next_goes_on(tmp_path, monkeypatch):
    data = stopped(tmp_path, DEAD, days=5).data_dir
    (data / "findings.json").unlink()
    auditor.audit(data)
    whole, write = read_findings(data), auditor.write_findings
    (data / "findings.json").unlink()
    monkeypatch.setattr(auditor, "_AT_ONCE_S", 3 * DAY_S)
    monkeypatch.setattr(auditor, "write_findings", lambda *given: (write(*given), sys.exit()))
    with pytest.raises(SystemExit):
        auditor.audit(data)
    assert read_findings(data).judged_until_s == at(START) + 3 * DAY_S
    monkeypatch.setattr(auditor, "write_findings", write)
    auditor.audit(data)
    assert read_findings(data) == whole
    for after_s in (0.3, 0.45, 0.6):
        child = subprocess.Popen([sys.executable, "-m", "tracker", "audit", "--data-dir", data], cwd=ROOT)
        time.sleep(after_s)
        child.kill()
        child.wait()
        assert read_findings(data) == whole


def test_lost_findings_are_told_and_send_nothing_again_and_a_backup_keeps_them(data, tmp_path):
    settings = SimpleNamespace(url="u", org=None, database="d")
    uploader = Uploader(data, "s", SimpleNamespace(settings=settings, write=lambda _: (204, "")))
    uploader.upload()
    whole = ask(data, "export", "--totals", "day")
    ask(data, "backup", tmp_path / "copy")
    assert (ask(tmp_path / "copy", "export", "--totals", "day").stdout, whole.stderr) == (whole.stdout, "")
    (data / "findings.json").write_text("{")
    assert "faults are not flagged" in ask(data, "export", "--totals", "day").stderr
    assert uploader.upload() == 0


def test_a_period_may_end_in_the_middle_of_a_minute(data):
    with closing(sqlite3.connect(data / "samples.db")) as db, db:
        db.execute("UPDATE OR IGNORE samples SET time = time + 45 WHERE time = ?", [at("2026-06-02T01:00Z")])
    assert findings(data, "--to", "2026-06-02T01:00:30Z") == []


def test_findings_move_with_samples_that_are_retimed(tmp_path):
    slow = fault(START, "clock-step", by_s=-10 * DAY_S, for_s=230_000)
    dim = fault("2026-06-01T01:00Z", "sensor-scaled", channel="global", factor=0.4, for_s=3 * DAY_S)
    (found,) = read_findings(stopped(tmp_path, slow, dim, days=6).data_dir).findings
    assert (found.key, found.is_open) == ("scale:ghi", False)
    assert at(START) <= found.spans_s[0][0] < found.spans_s[-1][1] < at(START) + 4 * DAY_S


def test_a_flag_on_no_samples_warns(data):
    span = ("--from", "2062-06-01", "--to", "2062-06-02")
    assert "no samples" in ask(data, "flag", "ghi", *span, "--bad", "--why", "a slip").stderr


def test_an_alert_is_told_once_through_restarts_and_new_figures_and_ends_with_the_repair(tmp_path):
    weak = fault("2026-06-02T00:00Z", "sensor-scaled", 3 * DAY_S, channel="poa", factor=0.6, over_s=DAY_S / 2)
    crashes = [fault(f"2026-06-0{day}T03:00Z", "crash", 60) for day in (3, 4)]
    run = Run(tmp_path, START, [weak, *crashes], site=site(40, 0))
    assert run.until("2026-06-04T03:01:10Z").alert_keys() == {"sensor-poa"}
    assert not run.until("2026-06-05T14:00Z").alert_keys()
    assert len(run.events("alert")) == len(run.events("cleared")) == 1


def test_new_words_under_the_same_key_are_no_news():
    digest = Digest()
    assert digest.start("sensor-poa", "It disagrees.", 1, 1) and len(digest.take_news(1, str)) == 1
    assert not digest.start("sensor-poa", "It leans east.", 2, 2) and not digest.take_news(2, str)
    digest.end("sensor-poa", "It leans west.", 3, 3)
    assert digest.take_news(3, str) == ["Over at 3: It leans east."]


@pytest.mark.parametrize(("has_ended", "words"), [(True, "it crashed"), (False, "took over 2 hours")])
def test_an_audit_that_fails_or_hangs_alerts_and_is_tried_again(tmp_path, has_ended, words):
    run = Run(tmp_path, START, site=site(40, 0))
    machine, stops = run.simulation.machine, []
    job = SimpleNamespace(has_ended=lambda: has_ended, finish=lambda: stops.append(1) or "it crashed")
    machine.start_audit = lambda *_: job
    (alert,) = run.until("2026-06-02T00:30Z").status()["alerts"]
    assert alert["key"] == "audit" and words in alert["message"] and stops
    del machine.start_audit
    assert not run.run_for(7200).alert_keys() and read_findings(run.data_dir).judged_until_s


@pytest.mark.long
def test_the_real_service_audits_in_a_child_at_idle_priority(tmp_path, start):
    run = stopped(tmp_path, DEAD)
    (run.data_dir / "findings.json").unlink()
    service = start(tmp_path / "config.yaml", pi={"clock_error_s": at("2026-06-04T00:00:20Z") - time.time()})
    children = Path(f"/proc/{service.process.pid}/task")

    def idle_child():
        pids = [pid for task in children.iterdir() for pid in (task / "children").read_text().split()]
        return any(os.sched_getscheduler(int(pid)) == os.SCHED_IDLE for pid in pids)

    wait_until(idle_child, 60)
    wait_until(lambda: "sensor-global" in [alert["key"] for alert in service.ask()["alerts"]], 120)
    service.terminate()


def test_only_the_days_whose_judgements_changed_are_sent_again(data):
    lines = []
    settings = SimpleNamespace(url="u", org=None, database="d")
    uploader = Uploader(
        data, "s", SimpleNamespace(settings=settings, write=lambda new: (lines.extend(new), (204, ""))[1])
    )
    assert (uploader.upload(), uploader.upload()) == (3 * 1440, 0)
    findings(data)
    ask(
        data,
        "flag",
        "dni",
        "--from",
        "2026-06-01T10:00",
        "--to",
        "2026-06-01T12:00",
        "--bad",
        "--why",
        "a cover",
    )
    lines.clear()
    assert (
        uploader.upload() == 1440
        and re.search(r"dni_count=0i,dni_withdrawn=\d+i,ghi_count=1i", lines[660])
        and uploader.upload() == 0
    )


@pytest.mark.parametrize("program", ["influxd", "victoria-metrics"])
def test_the_fleet_passes_over_a_value_that_was_withdrawn(tmp_path, program):
    with real_server(program, tmp_path) as url:
        run = stopped(tmp_path / "s", days=1, upload={"url": url})
        config = ("--config", tmp_path / "s/config.yaml")

        def agrees():
            suntrack("upload", *config)
            (row,) = rows_of(suntrack("export", "--totals", "day", *config).stdout)[:1]

            def same():
                program == "influxd" or fetch(f"{url}/internal/force_flush")
                stations = survey(Server(run.config.upload), 1, at("2026-06-02T00:00Z"))
                return stations and stations[0]["days"][0]["ghi"] == pytest.approx(
                    float(row["ghi_kwh_per_m2"]), abs=0.001
                )

            return wait_until(same) and float(row["ghi_kwh_per_m2"])

        whole = agrees()
        suntrack(
            "flag",
            "ghi",
            "--from",
            "2026-06-01",
            "--to",
            "2026-06-01T12:00Z",
            "--bad",
            "--why",
            "a cover",
            *config,
        )
        assert agrees() == pytest.approx(whole / 2, rel=0.03)
        suntrack("flag", "--undo", *config)
        assert agrees() == whole


def test_an_earlier_releases_false_flags_are_lifted_and_its_true_ones_stay(tmp_path):
    """There, a fresh alignment flagged all three days before it. Its faults are in the fixture's alerts."""
    data = shutil.copytree(ROOT / "tests/fixtures/version-2-flagged/data", tmp_path / "data")
    stored = (data / "samples.db").read_bytes()
    findings(data)
    flags = table(data, "--interval", "1min")["flags"]
    flags = flags[~flags.str.contains("scanning")]

    def share(name, first, last):
        return flags[f"2027-06-{first}" : f"2027-06-{last}"].str.contains(name).mean()

    assert share("off_sun", "11T15", "11T17") == 0 and share("off_sun", "12T19", "13T01") < 0.01
    assert share("off_sun", "10T21:10", "10T21:32") == 1  # the jam
    assert share("ghi_suspect", "11T17:01", "11T20") == share("poa_suspect", "12T20:01", "12T22") == 1
    assert share("dni_suspect|off_sun", "12T17:01", "12T18") == 1 and flags.str.contains("shaded").sum() >= 60
    assert (table(data, "--totals", "day").dni_coverage > 0.75).all() and (
        data / "samples.db"
    ).read_bytes() == stored
