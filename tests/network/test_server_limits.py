import json
import time

from tests.servers import fetch, real_server, stored
from tests.support import Run, suntrack, wait_until, write_config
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
