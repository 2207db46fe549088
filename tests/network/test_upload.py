import json
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest

from tests.servers import fetch, free_port, real_server, relay, stored
from tests.support import ROOT, Run, at, fault, rows_of, site, suntrack, wait_until, write_config
from tracker.config.settings import UploadSettings
from tracker.irradiance import calibrations
from tracker.irradiance.response import Response
from tracker.network.fleet import survey
from tracker.network.time_series_client import Server
from tracker.network.upload import Uploader

NAMES = ['roof 2, "east"=<b>ü', "=1+1"]


@pytest.mark.parametrize("program", ["influxd", "victoria-metrics"])
@pytest.mark.long_after_first
def test_eight_days_of_backlog_arrive_once_through_a_kill_and_a_lost_reply(tmp_path, program):
    expected, requests, uploads = {}, [], []

    def spoil(request, body):
        fetch(url + request.path, body)
        requests.append(body)
        if len(requests) == 6:
            uploads[0].kill()
        return None if len(requests) in (6, 9) else 204

    with real_server(program, tmp_path) as url, relay(spoil) as relay_url:
        for index, name in enumerate(NAMES):
            reboot = fault("2026-06-05T00:00:20Z", "power-cut", 30)
            run = Run(
                tmp_path / str(index), "2026-06-01T00:00Z", [reboot], station=name, upload={"url": relay_url}
            )
            expected[name] = run.run_for(8 * 86400 - 1).export(60).ghi
        config = tmp_path / "0/config.yaml"
        uploads.append(
            subprocess.Popen([sys.executable, "-m", "tracker", "upload", "--config", config], cwd=ROOT)
        )
        assert uploads[0].wait(60) == -9
        assert "no answer" in suntrack("upload", "--config", config, status=1).stderr
        for index in (0, 1):
            suntrack("upload", "--config", tmp_path / f"{index}/config.yaml")
        assert "Sent 0" in suntrack("upload", "--config", config).stdout

        wait_until(lambda: sum(map(len, stored(program, url).values())) >= 2 * 8 * 1440)
        for name, points in stored(program, url).items():
            assert [time_s for time_s, _ in points] == [stamp.timestamp() for stamp in expected[name].index]
            assert [value for _, value in points] == pytest.approx(expected[name].values, abs=0.011)

        fetch(f"{url}/write?db=irradiance&precision=s", b"irradiance,station=ahead flags=0i 4000000000")
        options = ("--config", write_config(tmp_path, upload={"url": url}), "--out", tmp_path)
        fleet = {one["station"]: one for one in json.loads(suntrack("fleet", *options, "--json").stdout)}
    for name in NAMES:
        assert (fleet[name]["last_heard"], fleet[name]["completeness"]) == ("2026-06-08T23:59:00Z", 1)
        assert fleet[name]["days"][-1]["ghi"] == pytest.approx(
            expected[name]["2026-06-08"].clip(lower=0).sum() / 60e3, abs=0.001
        )
        assert [reason[:6] for reason in fleet[name]["visit"]] == ["silent"]
    assert {row["station"] for row in rows_of((tmp_path / "fleet.csv").read_text())} == {NAMES[0], "'=1+1"}
    assert "&lt;b&gt;ü" in (tmp_path / "fleet.html").read_text()


def test_re_timed_and_recalibrated_minutes_are_sent_again(tmp_path):
    with real_server("influxd", tmp_path) as url:
        wrong = fault("2026-06-01T18:00Z", "clock-step", 1800, by_s=600)
        run = Run(tmp_path / "s", "2026-06-01T18:00Z", [wrong], upload={"url": url})
        for step in ("before", "re-timed", "recalibrated"):
            if step == "recalibrated":
                calibrations.keep(
                    run.data_dir, calibrations.Calibration("global", 1, None, 1, "", Response(0, 20, 20))
                )
            expected = run.run_for(1500).export(60).ghi
            suntrack("upload", "--config", tmp_path / "s/config.yaml")
            assert [value for _, value in stored("influxd", url)["tucson-roof"]] == pytest.approx(
                expected.values, abs=0.011
            )


@pytest.mark.parametrize("status", [401, 404, 429, 503, 413, 400, 422])
def test_each_answer_is_handled_and_the_credentials_stay_secret(tmp_path, status):
    accepted, healthy = [], []

    def decide(request, body):
        assert request.path == "/api/v2/write?org=lab&bucket=irradiance&precision=s"
        assert request.headers["Authorization"] == "Token hush-hush"
        if not healthy and (status != 413 or body.count(b"\n") > 3):
            return status
        accepted.extend(body.splitlines())
        return 204

    (tmp_path / "secret").write_text("hush-hush\n")
    with relay(decide) as url:
        upload = {"url": url, "org": "lab", "credentials_file": "secret"}
        Run(tmp_path, "2026-06-01T18:00Z", upload=upload).run_for(590).export()
        result = suntrack("upload", "--config", tmp_path / "config.yaml", status=int(status != 413))
        assert "hush" not in result.stderr + result.stdout
        healthy.append(True)
        suntrack("upload", "--config", tmp_path / "config.yaml")
    set_aside = tmp_path / "data/upload-rejected.txt"
    assert len(set_aside.read_text().splitlines() if status in (400, 422) else accepted) == 10


def test_the_fleet_is_not_misled_by_the_web_page_of_influxdb_2():
    class Influx2(Server):
        def request(self, path, query, body=None):
            return 200, '{"results": [{"statement_id": 0}]}' if path == "/query" else "<!doctype html>"

    assert survey(Influx2(UploadSettings("http://127.0.0.1:1", org="lab")), 7, 2e9) == []


def test_an_extra_channel_with_a_space_in_its_name_arrives(tmp_path):
    sensors = {"east wall": {"adc": {"chip": "ads1115"}}}
    with real_server("influxd", tmp_path) as url:
        run = Run(tmp_path / "s", "2026-06-01T18:00Z", sample="peltier", sensors=sensors, upload={"url": url})
        expected = run.run_for(170).export(60)["east wall_w_per_m2"].tolist()
        suntrack("upload", "--config", tmp_path / "s/config.yaml")
        query = 'SELECT "east wall_w_per_m2" FROM irradiance'
        (result,) = Server(run.config.upload).get_json("/query", db="irradiance", q=query)["results"]
    assert [value for _, value in result["series"][0]["values"]] == expected


def test_a_server_that_is_down_exits_1(tmp_path):
    Run(tmp_path, "2026-06-01T18:00Z", upload={"url": f"http://127.0.0.1:{free_port()}"}).run_for(90).export()
    assert "refused" in suntrack("upload", "--config", tmp_path / "config.yaml", status=1).stderr


def test_follow_sends_a_minute_once_it_has_ended_and_not_before(tmp_path, start):
    times_s = []

    def decide(request, body):
        times_s.extend(int(line.split()[-1]) for line in body.splitlines())
        return 204

    with relay(decide) as url:
        config, error_s = write_config(tmp_path, upload={"url": url}), 54 - time.time() % 60
        first_s = (time.time() + error_s) // 60 * 60
        start(config, pi={"clock_error_s": error_s, "mv": {"48/1": 60}})
        follower = subprocess.Popen(
            [sys.executable, "-m", "tracker", "upload", "--follow", "--config", config], cwd=ROOT
        )
        try:
            assert wait_until(lambda: times_s, 60) == [first_s]
        finally:
            follower.kill()


def test_the_fleet_bridges_a_gap_as_the_export_does(tmp_path):
    with real_server("influxd", tmp_path) as url:
        gaps = [fault("2026-06-01T11:00Z", "crash", 780), fault("2026-06-01T14:00Z", "crash", 3600)]
        run = Run(tmp_path, "2026-06-01T00:00Z", gaps, site=site(50, 0), upload={"url": url})
        minutes = run.run_for(86399).export(60)
        suntrack("upload", "--config", tmp_path / "config.yaml")
        (station,) = survey(Server(run.config.upload), 1, at("2026-06-02T00:00Z"))
    (row,) = rows_of(suntrack("export", "--totals", "day", "--config", tmp_path / "config.yaml").stdout)
    for name in ("dni", "ghi", "dhi"):
        assert station["days"][0][name] == pytest.approx(float(row[f"{name}_kwh_per_m2"]), abs=0.001)
    assert station["days"][0]["ghi"] - minutes.ghi.sum() / 60e3 == pytest.approx(
        13 * minutes.ghi["2026-06-01T10:59:00Z"] / 60e3, rel=0.1
    )


@pytest.mark.parametrize("status", [400, 403])
def test_minutes_outside_a_clouds_retention_are_passed_over(tmp_path, status):
    def write(lines):
        if any(int(line.split()[-1]) < at("2026-06-01T18:05Z") for line in lines):
            return status, "dropped lines because they were outside of the retention period"
        kept.update(line.split()[-1] for line in lines)
        return 204, ""

    (run := Run(tmp_path, "2026-06-01T18:00Z", sample="peltier").run_for(590)).export()
    kept, warnings, server = (
        set(),
        [],
        SimpleNamespace(settings=UploadSettings("http://127.0.0.1:1"), write=write),
    )
    Uploader(run.data_dir, "roof", server, warnings.append).upload()
    assert len(kept) == 5 and warnings and not (run.data_dir / "upload-rejected.txt").exists()
