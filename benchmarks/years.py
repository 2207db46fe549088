"""Years unattended on an ideal mount, scans on: python -m benchmarks.years

Memory is the peak resident size at the end, as a ratio to that after 60 days of the same run.
"""

import gc
import resource
import tempfile
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime
from pathlib import Path

from msgspec.structs import replace

from tracker.config.load import load_config
from tracker.config.settings import SiteSettings
from tracker.irradiance.minutes import minute_means
from tracker.irradiance.totals import daily_sums, summed
from tracker.packaged import sample_config_path
from tracker.sim.simulation import Simulation, Truth
from tracker.sky import Sun
from tracker.store.sample_reader import ALL_TIME, open_store

START_S = datetime.fromisoformat("2027-01-01T00:00Z").timestamp()
RUNS = [("Tucson", SiteSettings(32.22969, -110.95534, 786), 1096), ("70° N", SiteSettings(70, 19), 365)]


def run(name: str, site: SiteSettings, days: int) -> str:
    judged = within = scanning = 0
    sun = Sun(site.place)

    def judge(truth: Truth) -> None:
        nonlocal judged, within, scanning
        settled = truth.time_s > START_S + 7200  # the first slew from home is over
        if settled and truth.sun_elevation_deg > 8 and abs(sun.at(truth.time_s).hour_angle_deg) < 114:
            judged += 1
            within += truth.pointing_error_deg <= 0.02
            scanning += truth.state == "scanning"

    with tempfile.TemporaryDirectory() as data_dir:
        config = load_config(sample_config_path())
        config = replace(config, site=site, data_dir=data_dir)
        end_s = START_S + days * 86400
        simulation = Simulation(config, START_S, end_s, fast=True, on_truth=judge)
        gc.freeze()
        simulation.run_until(START_S + 60 * 86400)
        early = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        simulation.run_until(end_s)
        memory_ratio = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / early
        assert simulation.station is not None
        simulation.station.commands.obey({"command": "park"})
        share = within / judged
        simulation.run_until(end_s + 7200)
        shaft = simulation.world.shafts[0]
        simulation.finish()
        with open_store(Path(data_dir)) as store:
            alerts = [text for _, kind, text in store.events(*ALL_TIME) if kind == "alert"]
            whole = summed(list(daily_sums(minute_means(store, START_S, end_s), site.place, UTC)))
    return (
        f"{name}, {days} days: within 0.02° for {share:.3%} of {judged} minutes, scanning "
        f"{scanning / judged:.2%}; "
        f"beam in {whole.coverage[0]:.2%} of all daylight minutes; alerts {alerts}; net rotation once parked "
        f"{shaft.angle_deg:.5f}°; range {shaft.lowest_deg:.2f}° to {shaft.highest_deg:.2f}°; "
        f"memory × {memory_ratio:.3f}"
    )


if __name__ == "__main__":
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for line in pool.map(run, *zip(*RUNS, strict=True)):
            print(line, flush=True)
