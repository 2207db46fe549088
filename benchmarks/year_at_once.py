"""A long record at 1 Hz, beside an older release: python -m benchmarks.year_at_once OLDER_CHECKOUT [DAYS]

A year needs 1 GB of disk, and about 20 minutes. Version 0.1 also needs matplotlib.
"""

import os
import shutil
import sqlite3
import sys
import tempfile
from contextlib import chdir, closing
from pathlib import Path

from benchmarks.support import cost, repeat_the_day
from tests.support import ROOT, write_config

PAGE = """
import sys, time; from pathlib import Path
from tracker.config.load import load_config
from tracker.web.app import create_app
client, began_s = create_app(load_config(Path(sys.argv[1])), None).test_client(), time.process_time()
while "Summing up" in (reply := client.get(sys.argv[2])).text: pass
assert reply.status_code == 200
print(time.process_time() - began_s)
"""
ROWS = "import sqlite3, sys\nfor _ in sqlite3.connect(sys.argv[1]).execute('SELECT * FROM samples'): pass"
FRAME = "import sys; from tracker.iotools import read_suntrack; read_suntrack(sys.argv[1])"
EVENTS = "INSERT INTO events (time, run, kind, message) VALUES (?, 1, ?, 'The sensor poa does not answer.')"


def main(older, days=365):
    with tempfile.TemporaryDirectory(prefix=".bench-", dir=ROOT) as name:
        here = Path(name)
        config, store = write_config(here), here / "data/samples.db"
        with chdir(older):  # so that both releases can read it
            cost(
                "-m",
                "tracker",
                "simulate",
                "--config",
                config,
                "--start",
                "2025-01-01",
                "--out",
                here / "day",
                repeats=1,
            )
        (here / "data").mkdir()
        repeat_the_day(Path(shutil.copy(here / "day/samples.db", store)), int(days))

        def show(what, *command, repeats=1):
            took_s, megabytes = cost(*command, repeats=repeats, out=here / "said")
            own = (
                f" ({float((here / 'said').read_text()):.2f} s of processor after start-up)"
                if PAGE in command
                else ""
            )
            print(f"{what}: {took_s:.1f} s{own}, {megabytes:.0f} MB", flush=True)

        def pages(release, day_route):
            show(f"{release}: history, filling its cache", "-c", PAGE, config, "/history?year=2025")
            show(f"{release}: history", "-c", PAGE, config, "/history?year=2025", repeats=3)
            show(f"{release}: a day's page", "-c", PAGE, config, f"{day_route}?date=2025-01-02", repeats=3)

        export = ("-m", "tracker", "export", "--config", config, "--interval")
        show("SQLite hands over its rows", "-c", ROWS, store)
        with chdir(older):
            show("older: minutes as CSV", *export, "1min")
            pages("older", "/api/day")
        show("hours as CSV, filling the cache", *export, "1h")
        show("hours as CSV", *export, "1h")
        show("minutes as CSV", *export, "1min")
        show("minutes as NetCDF", *export, "1min", "--out", here / "year.nc")
        show("minutes as a DataFrame", "-c", FRAME, store.parent)
        pages("now", "/day")
        print(f"The caches take {sum(map(os.path.getsize, store.parent.glob('*.cache'))) / 1e6:.0f} MB.")
        with closing(sqlite3.connect(store)) as connection, connection:
            every_s = (int(days) - 1) * 86400 / 2e6
            connection.executemany(
                EVENTS, ((1735740000 + n * every_s, ("alert", "cleared")[n % 2]) for n in range(2_000_000))
            )
        show("history, with 2 million events", "-c", PAGE, config, "/history?year=2025")
        show(
            "report, with them",
            "-m",
            "tracker",
            "report",
            "--from",
            "2025-01-01",
            "--out",
            here / "r.html",
            "--config",
            config,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
