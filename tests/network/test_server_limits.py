import json
import re
import time

import pytest

from tests.servers import fetch, real_server, stored
from tests.support import Run, suntrack, wait_until, write_config
from tracker.config.settings import UploadSettings
from tracker.errors import StationError
from tracker.network.fleet import survey
from tracker.network.time_series_client import Server
from tracker.sky.times import iso_utc


def test_a_backlog_older_than_the_server_keeps_does_not_hold_up_the_rest(tmp_path):
    with real_server("influxd", tmp_path) as url:
        fetch(f"{url}/query", b"q=ALTER RETENTION POLICY autogen ON irradiance DURATION 1d SHARD DURATION 1h")
        run = Run(tmp_path / "s", iso_utc(time.time() - 3 * 86400), upload={"url": url})
        run.run_for(3 * 86400 - 3600).export()
        result = suntrack("upload", "--config", tmp_path / "s/config.yaml")
        points = stored("influxd", url)["tucson-roof"]
    assert (
        "older than the server keeps" in result.stderr and not (run.data_dir / "upload-rejected.txt").exists()
    )
    assert 23 * 60 - 5 <= len(points) <= 24 * 60


def test_the_fleet_reads_no_more_samples_at_once_than_the_server_allows(tmp_path):
    now_s = int(time.time()) // 60 * 60
    ends_s = {"a": now_s, "b": now_s, "c": now_s, "quiet (old)": now_s - 40 * 86400}
    with real_server("victoria-metrics", tmp_path, "-search.maxSamplesPerQuery=40000") as url:
        for name, end_s in ends_s.items():
            tag = name.replace(" ", "\\ ")
            lines = (f"irradiance,station={tag} flags=0i,ghi=1 {end_s - 60 * n}" for n in range(20 * 1440))
            fetch(f"{url}/write?db=irradiance&precision=s", "\n".join(lines).encode())
            series = f'irradiance_ghi{{station="{name}"}}'  # all four would pass the server's limit
            wait_until(
                lambda s=series: sum(map(len, stored("victoria-metrics", url, s).values())) == 20 * 1440
            )
        options = ("--config", write_config(tmp_path, upload={"url": url}), "--out", tmp_path, "--json")
        fleet = json.loads(suntrack("fleet", *options).stdout)
    assert {one["station"]: one["last_heard"] for one in fleet} == {n: iso_utc(s) for n, s in ends_s.items()}


class _FewAtOnce(Server):
    """Refuses the hours of more than `most` stations, as VictoriaMetrics does when its blocks are large."""

    def __init__(self, url, most):
        super().__init__(UploadSettings(url))
        self.most = most

    def request(self, path, query, body=None):
        if path.endswith("query_range") and "irradiance_ghi{" in query["query"]:
            among = re.search(r'station=~"([^"]*)"', query["query"])
            if not among or len(among[1].split("|")) > self.most:
                return 422, "too many samples"
        return super().request(path, query, body)


def test_the_fleet_asks_for_fewer_stations_when_even_one_hour_is_too_much(tmp_path):
    noon_s = (int(time.time()) // 86400 - 1) * 86400 + 12 * 3600
    ghi_of = {"a": 100, "b": 200, "c": 300}
    with real_server("victoria-metrics", tmp_path) as url:
        lines = (
            f"irradiance,station={name} flags=0i,ghi={ghi} {noon_s + 60 * minute}"
            for name, ghi in ghi_of.items()
            for minute in range(120)
        )
        fetch(f"{url}/write?db=irradiance&precision=s", "\n".join(lines).encode())
        wait_until(lambda: sum(map(len, stored("victoria-metrics", url).values())) == 360)
        fleet = survey(_FewAtOnce(url, most=1), 1, noon_s + 7200)
        with pytest.raises(StationError, match="422.*too many samples"):
            survey(_FewAtOnce(url, most=0), 1, noon_s + 7200)
    assert {one["station"]: one["days"][-1]["ghi"] for one in fleet} == {"a": 0.2, "b": 0.4, "c": 0.6}
