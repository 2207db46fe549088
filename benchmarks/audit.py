"""The audit on real months with faults put in, and what it costs: python -m benchmarks.audit [--tuning]"""

import gzip
import logging
import sys
import tempfile
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.support import cost, repeat_the_day
from tests.invented_faults import INVENTED
from tests.mishaps import DTU
from tests.real_records import CHANNELS, LISTED, SCORING, TUNING, channel_sets, is_named, month
from tests.support import SHARED_DATA, Run, at, write_config


def trials(name):
    """Rows of the group, the kind, the set of channels, whether it went well, and whether it was misnamed."""
    sound = month(name)
    rows = [
        ("sound", name, key, not sound.findings(names), False) for key, names in channel_sets(sound).items()
    ]
    for kind, (fault, test, quantity, sets) in LISTED.items():
        for key, names in channel_sets(sound, sets).items():
            findings = fault(sound).findings(names)
            is_wrong = any(finding.test not in (test, "unexplained") for finding in findings)
            rows.append(("listed", kind, key, is_named(findings, test, quantity), is_wrong))
    for kind, (fault, sets) in INVENTED.items():
        for key, names in channel_sets(sound, sets).items():
            findings = fault(sound).findings(names)
            rows.append(
                ("invented", kind, key, bool(findings), any(f.test != "unexplained" for f in findings))
            )
    return rows


def score(months):
    with ProcessPoolExecutor(2) as pool:
        rows = [row for part in pool.map(trials, months) for row in part]
    for group, aim in (("sound", "no finding"), ("listed", "named"), ("invented", "found")):
        print(f"\n{group}: {aim}")
        tallies = defaultdict(Counter)
        for _, kind, key, is_good, is_named_otherwise in (row for row in rows if row[0] == group):
            for name in (kind, "all"):
                tallies[name].update(
                    {key: 1, (key, True): int(is_good), "other": int(is_named_otherwise), "runs": 1}
                )
        for kind, tally in sorted(tallies.items(), key=lambda item: item[0] == "all"):
            cells = "  ".join(f"{key} {tally[key, True]}/{tally[key]}" for key in CHANNELS if tally[key])
            other = f"  ({tally['other']} of {tally['runs']} with another name)" * bool(tally["other"])
            print(f"  {kind:<34}{cells}{other}")


def costs(directory):
    year, config = directory / "year.csv", write_config(directory / "dtu", site=DTU)
    year.write_bytes(gzip.decompress((SHARED_DATA / "dtu_2016.csv.gz").read_bytes()))
    ours_s, ours_mb = cost("-m", "tracker", "check", year, "--config", config)
    theirs_s, _ = cost("-c", f"import pandas; pandas.read_csv('{year}', parse_dates=['time'])")
    print(f"\ncheck on DTU's 2016: {ours_s:.1f} s, pandas × {ours_s / theirs_s:.1f}; {ours_mb:.0f} MB")
    run = Run(directory / "day", "2027-03-01T00:00Z", fast=False).run_for(86399)
    run.simulation.finish()
    one_day = (run.data_dir / "samples.db").read_bytes()
    for days in (7, 70, 210):
        (data := directory / f"data-{days}").mkdir()
        (data / "samples.db").write_bytes(one_day)
        repeat_the_day(data / "samples.db", days)
        last_s = at("2027-03-01T00:00Z") + days * 86400
        first_s, first_mb = cost("-m", "tracker.auditor", data, last_s - 86400, repeats=1)
        night_s, night_mb = cost("-m", "tracker.auditor", data, last_s, repeats=1)
        print(f"{days} days at 1 Hz: one night {night_s:.1f} s and {night_mb:.0f} MB; ", end="")
        print(f"the whole record {first_s:.0f} s and {first_mb:.0f} MB")


def main():
    logging.disable(logging.WARNING)
    score(TUNING if "--tuning" in sys.argv else SCORING)
    with tempfile.TemporaryDirectory() as directory:
        costs(Path(directory))


if __name__ == "__main__":
    main()
