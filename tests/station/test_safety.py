"""Whatever the site, the date, the commands and the faults, the true shafts stay inside their bounds."""

import contextlib
import tempfile
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import Run, fault, site
from tracker.errors import StationError
from tracker.sky.times import iso_utc

# A jam is left out: with no encoder or switch, nothing can know the count that it spoils.
KINDS = [
    "crash",
    "power-cut",
    "clock-step",
    "i2c-down",
    "disk-full",
    "aperture-blocked",
    "clock-unsynchronised",
]
FAULTS = st.tuples(st.floats(0, 1), st.sampled_from(KINDS), st.floats(0, 0.1), st.integers(-90000, 90000))
COMMANDS = st.tuples(
    st.sampled_from(["jog", "jog", "stop", "park", "resume", "resume", "align"]), st.floats(-60, 60)
)


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(
    place=st.tuples(st.floats(-90, 90), st.floats(-180, 180)),
    start_s=st.integers(1_600_000_000, 2_300_000_000),
    limits_deg=st.tuples(st.floats(2, 200), st.floats(2, 200), st.floats(2, 40)),
    backlash_deg=st.sampled_from([0, 0.3]),
    fast=st.booleans(),
    faults=st.lists(FAULTS, max_size=5),
    commands=st.lists(COMMANDS, min_size=3, max_size=8),
)
def test_the_shafts_never_pass_a_limit_or_the_top_speed(
    place, start_s, limits_deg, backlash_deg, fast, faults, commands
):
    duration_s, (east, west, north) = (
        (130000, limits_deg) if fast else (600, [x / 20 + 0.5 for x in limits_deg])
    )
    hour = {"limits_deg": [-east, west], "backlash_deg": backlash_deg}
    faults = [
        fault(iso_utc(start_s + x * duration_s), kind, y * duration_s, by_s=by) for x, kind, y, by in faults
    ]
    with tempfile.TemporaryDirectory() as directory:
        options = {"hour": hour, "declination": {"limits_deg": [-north, north]}, "alignment": {"auto": True}}
        run = Run(Path(directory), iso_utc(start_s), faults, fast=fast, site=site(*place), **options)
        for command, by_deg in commands:
            if run.run_for(duration_s / len(commands) / 2).simulation.station:
                with contextlib.suppress(StationError):
                    run.obey(command, hour_deg=by_deg / (1 if fast else 20), declination_deg=by_deg / 40)
            run.run_for(duration_s / len(commands) / 2)
        run.simulation.finish()
    allowed_deg = 0.001 + 0.1 * sum(fault["kind"] == "power-cut" for fault in faults)
    for shaft in run.world.shafts:
        low_deg, high_deg = shaft.settings.limits_deg
        assert low_deg - allowed_deg <= shaft.lowest_deg <= shaft.highest_deg <= high_deg + allowed_deg
        assert shaft.top_steps_per_s <= 100.01
