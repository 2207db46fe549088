"""A year at 1 Hz, with the cache and without: python -m benchmarks.year_at_once [OLDER_CHECKOUT]

With the path of an older checkout, its report of the same store is timed too. It needs 1 GB of disk.
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

from benchmarks.support import cost, repeat_the_day
from tests.support import ROOT, suntrack, write_config

HISTORY = """
import sys; from pathlib import Path
from tracker.config.load import load_config
from tracker.web.app import create_app
client = create_app(load_config(Path(sys.argv[1])), None).test_client()
while "Summing up" in (page := client.get("/history").text): pass
print(page)
"""


def main(older=None):
    with tempfile.TemporaryDirectory(prefix=".bench-", dir=ROOT) as name:
        here = Path(name)
        config = write_config(here)
        suntrack("simulate", "--config", config, "--start", "2025-01-01", "--out", here / "day")
        (here / "data").mkdir()
        repeat_the_day(Path(shutil.copy(here / "day/samples.db", here / "data")), 365)
        page = here / "report.html"
        commands = {
            "totals": ("-m", "tracker", "export", "--totals", "day", "--config", config),
            "report": ("-m", "tracker", "report", "--from", "2025-01-01", "--out", page, "--config", config),
            "history": ("-c", HISTORY, config),
        }
        slow_s, megabytes = cost(*commands["totals"], repeats=1, out=here / "uncached")
        print(f"totals, filling the cache: {slow_s:.1f} s, {megabytes:.0f} MB", flush=True)
        if older:
            os.chdir(older)
            slow_s, megabytes = cost(*commands["report"], repeats=1)
            os.chdir(ROOT)
            print(f"the older report: {slow_s:.1f} s, {megabytes:.0f} MB", flush=True)
        for what, command in commands.items():
            took_s, megabytes = cost(*command, out=here / what)
            print(f"{what}: {took_s:.1f} s, {slow_s / took_s:.0f} times as quick; {megabytes:.0f} MB")
        assert (here / "totals").read_text() == (here / "uncached").read_text()
        print(f"The cache takes {(here / 'data/minutes.cache').stat().st_size / 1e6:.0f} MB.")


if __name__ == "__main__":
    main(*sys.argv[1:])
