"""Stations with any beam sensor on any mount, and hopeless ones; and how each fares.

Shared with the benchmark.
"""

import random

import pandas as pd
import yaml

from tests.measured_year import dtu_2016
from tests.mishaps import DAY_S, DTU, Watched
from tests.rough_mounts import rough_mount
from tests.support import SAMPLE, at, fault, site
from tracker.sky.times import iso_utc

THERMOPILE = {"kind": "thermopile", "adc": {"chip": "ads1115", "input": 0}, "uv_per_w_per_m2": 8.2}
SUNNY_W_PER_M2, SUNNY_ABOVE_DEG, SUNNY_DAY_MINUTES = 300, 4, 120
HOPELESS = {
    "a tube that swings": lambda rng, o: o["mount"].update(wind_deg=rng.uniform(1.5, 4)),
    "a slack gear": lambda rng, o: o["mount"].update(hour_backlash_deg=10, declination_backlash_deg=10),
    "a sensor that takes minutes": lambda rng, o: o["beam_sensor"].update(
        time_constant_s=rng.uniform(300, 900)
    ),
    "a capped tube": lambda rng, o: o["faults"].append(fault("2020-01-01T00:00Z", "aperture-blocked")),
    "a dead hour motor": lambda rng, o: o["faults"].append(fault("2020-01-01T00:00Z", "hour-jam")),
    "a dead declination motor": lambda rng, o: o["faults"].append(
        fault("2020-01-01T00:00Z", "declination-jam")
    ),
    "exchanged motors": lambda rng, o: o["faults"].append(fault("2020-01-01T00:00Z", "motors-swapped")),
    "a slipping clutch": lambda rng, o: o["faults"].append(
        fault("2020-01-01T00:00Z", "steps-lost", share=rng.uniform(0.3, 0.9))
    ),
    "a leak of light": lambda rng, o: o["faults"].append(
        fault("2020-01-01T00:00Z", "sensor-offset", channel="beam", by_w_per_m2=rng.uniform(500, 1500))
    ),
    "a wrong step mode": lambda rng, o: o["mount"].update(hour_gear_ratio=rng.choice([0.125, 8])),
}


def sensors_with(beam):
    return yaml.safe_load(SAMPLE.read_text())["sensors"] | {"beam": beam}


def draw_hardware(seed, may_measure=True):
    """The settings give a pyrheliometer's nominal view and lag in half the cases, and the sample tube's in
    the rest."""
    rng = random.Random(seed)
    options = rough_mount(rng) | {"seed": seed, "faults": [], "hour": {}, "declination": {}, "weather": None}
    options["beam_sensor"] = {"time_constant_s": rng.choice([0, rng.uniform(0, 6)])}
    if rng.random() < 0.5:
        options["beam_sensor"] = {
            "slope_angle_deg": rng.uniform(0.8, 1.8),
            "time_constant_s": rng.uniform(0.2, 6),
        }
        options |= {"sensors": sensors_with(THERMOPILE)} if rng.random() < 0.5 else {}
    options["mount"] |= {f"{name}_backlash_deg": rng.random() ** 2 for name in ("hour", "declination")}
    options["mount"]["wind_deg"] = rng.choice([0, 0, rng.uniform(0, 0.1)])
    options["site"], start_s = site(rng.uniform(-65, 65), rng.uniform(-180, 180)), at("2027-01-01T00:00Z")
    if rng.random() < 0.3 and may_measure:
        options["site"], options["weather"], start_s = DTU, dtu_2016(), at("2024-01-01T00:00Z")
    return (start_s + rng.randrange(340) * DAY_S - options["site"]["longitude"] * 240) // 60 * 60, options


def sunny_minutes(run):
    """Those within the mount's limits, each with the number of the sunny days that had ended before it."""
    trace = run.trace().resample("min").first()
    hour_deg = (trace.time_s / 240 + run.config.site.longitude) % 360 - 180
    sunny = trace[
        (trace.dni > SUNNY_W_PER_M2) & (trace.sun_elevation_deg > SUNNY_ABOVE_DEG) & (hour_deg.abs() < 100)
    ]
    days = (sunny.time_s - run.world.start_s) // DAY_S
    is_sunny_day = days.value_counts().sort_index() >= SUNNY_DAY_MINUTES
    return sunny.assign(days_before=days.map(is_sunny_day.cumsum() - is_sunny_day))


def for_sunny_days(directory, start_s, options, count):
    run = Watched(directory, iso_utc(start_s), **options).run_for(count * DAY_S - 3600)
    while (
        options["weather"]
        and sunny_minutes(run).days_before.max() < count - 1
        and run.world.elapsed_s < 22 * DAY_S
    ):
        run.run_for(2 * DAY_S)
    return run


def judge_hardware(directory, seed, may_measure=True, days=7):
    start_s, options = draw_hardware(seed, may_measure)
    run = for_sunny_days(directory, start_s, options, days)
    sunny = sunny_minutes(run).query("days_before >= 2")
    errors_deg = sunny.pointing_error_deg[sunny.state == "tracking"]
    return {
        "seed": seed,
        "latitude": options["site"]["latitude"],
        "measured": bool(options["weather"]),
        "pyrheliometer": "slope_angle_deg" in options["beam_sensor"],
        "lag_s": options["beam_sensor"]["time_constant_s"],
        "wobble_deg": options["mount"]["wind_deg"],
        "sunny_min": len(sunny),
        "kept": run.export(60).dni.reindex(sunny.index).notna().mean(),
        "p95_deg": errors_deg.quantile(0.95),
        "reported_over_true": (run.status()["pointing_error_deg"] or float("nan"))
        / errors_deg.quantile(0.95),
        "unflagged_min": len(run.wrong_and_unflagged()),
        "alerts": "; ".join(text[:28] for text in run.alerts()),
    }


def judge_hopeless(directory, seed, may_measure=True):
    start_s, options = draw_hardware(seed, may_measure)
    kind = list(HOPELESS)[seed % len(HOPELESS)]
    HOPELESS[kind](random.Random(seed), options)
    run = for_sunny_days(directory, start_s, options, 3)
    sunny, alerts = sunny_minutes(run), run.events("alert")
    before = sunny[: pd.Timestamp(alerts[0][0])] if alerts else sunny
    return {
        "seed": seed,
        "kind": kind,
        "sunny_min": len(sunny),
        "is_in_time": bool(alerts) and not (before.days_before >= 2).any(),
        "unflagged_min": len(run.wrong_and_unflagged()),
        "alerts": "; ".join(text[:28] for _, text in alerts[:4]),
    }
