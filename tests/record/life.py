"""A station that is only ever touched through its commands. It costs no new process, so a life
takes seconds.
"""

import io
import json
from pathlib import Path

import pandas as pd
import yaml
from click.testing import CliRunner

from tests.support import SAMPLE, at, write_config
from tracker.cli import cli
from tracker.errors import StationError
from tracker.sky.times import iso_utc

DAY_S = 86400
THERMOPILE = {"kind": "thermopile", "adc": {"chip": "ads1115", "input": 3}, "uv_per_w_per_m2": 100}


class Life:
    """It has no mount. The channel `truth` is a thermopile, which stands in for a borrowed reference."""

    def __init__(self, directory, start="2025-06-01T07:00Z", **settings):
        self.directory, self.start_s, self.data_dir = directory, at(start), directory / "data"
        self.now_s, self.lasting = self.start_s, []
        sample = yaml.safe_load(SAMPLE.read_text())
        sensors = {"global": sample["sensors"]["global"], "truth": THERMOPILE}
        self.settings = {"station": "tucson", "site": sample["site"], "sensors": sensors} | settings
        self.configure()

    def configure(self, cell=None, **settings):
        self.settings |= settings
        if cell:
            self.settings["sensors"]["global"] |= cell
        self.config = write_config(self.directory, sample="peltier", **self.settings)

    def day(self, number):
        return iso_utc(self.start_s + number * DAY_S)

    def run(self, *words):
        """Returns stdout and stderr. A refusal raises StationError."""
        result = CliRunner().invoke(cli, [*map(str, words), "--config", str(self.config)])
        if isinstance(result.exception, StationError) or (result.exception and words[0] != "doctor"):
            raise result.exception
        return result.stdout, result.stderr

    def json(self, *words):
        return json.loads(self.run(*words, "--json")[0])

    def scale(self, factor, **rest):
        """From now on the cell gives this many times more."""
        self.lasting.append({"at": iso_utc(self.now_s), "kind": "sensor-scaled", "channel": "global"} | rest)
        self.lasting[-1]["factor"] = factor

    def live(self, days, *faults):
        (scenario := self.directory / "s.yaml").write_text(json.dumps({"faults": [*self.lasting, *faults]}))
        options = ["--start", iso_utc(self.now_s), *["--continue"] * (self.now_s > self.start_s)]
        self.now_s += days * DAY_S
        return self.json(
            "simulate", "--fast", "--days", days, "--scenario", scenario, "--out", self.data_dir, *options
        )

    def table(self, *options):
        return pd.read_csv(io.StringIO(self.run("export", *options)[0]), index_col=0, parse_dates=True)

    def calibrate(self, first_day, last_day, *options):
        truth = self.table("--from", self.day(first_day), "--to", self.day(last_day)).truth_w_per_m2
        truth.rename("ghi").to_csv(reference := self.directory / "reference.csv")
        files = ("--reference", reference, "--label", "middle", "--certificate", self.directory / "c.html")
        return self.json("calibrate", "global", *files, *options)

    def errors_percent(self):
        """Of each day's total."""
        days = self.table("--totals", "day").query("ghi_coverage > 0.9")
        return (100 * (days.ghi_kwh_per_m2 / days.channel_truth_kwh_per_m2 - 1)).tolist()

    def report(self, *options):
        self.run("report", "--out", out := self.directory / "r.html", *options)
        return Path(out).read_text()
