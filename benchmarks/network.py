"""The page and the upload under load: python -m benchmarks.network"""

import os
import subprocess
import sys
import tempfile
import time
import timeit
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.support import repeat_the_day
from tests.servers import answers, fetch, free_port, real_server, stored
from tests.support import HOUR_PINS, Process, decode_full_steps, suntrack, wait_until, write_config
from tracker.config.load import load_config
from tracker.config.settings import UploadSettings
from tracker.irradiance.converter import converter_for
from tracker.irradiance.reader import read_minutes
from tracker.network.fleet import survey
from tracker.network.time_series_client import Server
from tracker.network.upload import lines_of
from tracker.store.sample_reader import ALL_TIME, open_store
from tracker.web.app import create_app


def thousand_stations(directory: Path) -> None:
    """Each sends the simulated day's minutes under its own name, at its own brightness."""
    with open_store(directory / "data") as store:
        blocks = list(read_minutes(store, *ALL_TIME, converter_for(store)))
    with real_server("victoria-metrics", directory) as url:
        server, writing_s, points = Server(UploadSettings(url)), 0.0, 0
        for number in range(1000):
            scaled = [block._replace(mean=block.mean * (0.5 + number / 2000)) for block in blocks]
            lines = [line for block in scaled for _, line in lines_of(f"station {number}", block)]
            began_s = time.perf_counter()
            assert server.write(lines)[0] == 204
            writing_s, points = writing_s + time.perf_counter() - began_s, points + len(lines)
        wait_until(lambda: sum(map(len, stored("victoria-metrics", url).values())) == points, 120)
        began_s = time.perf_counter()
        count, fleet_s = len(survey(server, 7, time.time())), time.perf_counter() - began_s
        size = sum(path.stat().st_size for path in (directory / "vm").rglob("*") if path.is_file())
    print(
        f"{count} stations, {points} points, all found: written at {points / writing_s:.0f} a second, "
        f"{86400 / writing_s:.0f} times real time; {size / points:.1f} bytes a point; "
        f"fleet in {fleet_s:.1f} s"
    )


def page_from_a_year(config: Path) -> None:
    client = create_app(load_config(config), None).test_client()

    def page_s() -> float:
        assert len(client.get("/api/day?date=2026-06-21").json["ghi"]) >= 1440
        return np.median(timeit.repeat(lambda: client.get("/api/day?date=2026-06-21"), number=1, repeat=9))

    day_s = page_s()
    repeat_the_day(config.parent / "data/samples.db", 365)
    year_s = page_s()
    print(f"a day's page from a year's store: {year_s:.3f} s, {year_s / day_s:.2f} times that from a day's")


def steps_under_load(config: Path, url: str) -> None:
    """Each client asks for the status every second, as the page does, and the day ten times as often."""
    service = Process(config, [])
    # The page runs as its unit runs it, and the clients, which belong on other machines, likewise.
    os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
    web = subprocess.Popen([sys.executable, "-m", "tracker", "web", "--config", config])

    def browse(_: int) -> None:
        for second in range(18):
            fetch(f"{url}/api/status" if second % 6 else f"{url}/api/day?date=2026-06-21")
            time.sleep(1)

    try:
        service.wait_until_ready()
        wait_until(lambda: answers(url))
        service.ask("jog", hour_deg=20)
        marks_s = [time.time()]
        time.sleep(18)
        marks_s.append(time.time())
        with ThreadPoolExecutor(20) as pool:
            list(pool.map(browse, range(20)))
        marks_s.append(time.time())
    finally:
        web.kill()
        service.kill()
    times_s = decode_full_steps(config.parent, HOUR_PINS)[0][:, 0]
    alone, loaded = (
        1000 * np.percentile(np.abs(np.diff(times_s[(times_s > first) & (times_s < last)]) - 0.01), 95)
        for first, last in zip(marks_s, marks_s[1:], strict=False)
    )
    print(
        f"error of a step's gap (p95): {alone:.2f} ms alone, {loaded:.2f} ms with 20 clients, "
        f"× {loaded / alone:.2f}"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        address = f"127.0.0.1:{free_port()}"
        config = write_config(Path(name), web={"listen": address})
        suntrack("simulate", "--config", config, "--start", "2026-06-21", "--out", Path(name, "data"))
        thousand_stations(Path(name))
        page_from_a_year(config)
        for leftover in ("simulated", "position.bin"):  # the service starts as on a real mount at home
            Path(name, "data", leftover).unlink()
        env = {"GPIOZERO_PIN_FACTORY": "mock"}
        suntrack("set-home", "--config", config, env=env)
        steps_under_load(config, f"http://{address}")
