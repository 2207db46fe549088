"""Mounts that were set down by eye, and how well each finds the sun. Shared with the benchmark."""

import random

import pandas as pd

from tests.mishaps import Watched
from tests.support import Run, site
from tracker.sky.times import iso_utc


def rough_mount(rng):
    sizes_deg = {"cone_deg": 0.4, "axis_skew_deg": 0.15}
    for term in ("polar_altitude_error", "polar_azimuth_error", "hour_offset", "declination_offset"):
        sizes_deg[f"{term}_deg"] = 5
    mount = {term: rng.uniform(-size, size) for term, size in sizes_deg.items()}
    mount |= {"periodic_error_deg": 0.008, "aperture_scale": rng.uniform(0.95, 1.05)}
    configured = {}
    for name in ("hour", "declination"):
        mount[f"{name}_backlash_deg"] = backlash_deg = rng.uniform(0, 0.12)
        configured[name] = {"backlash_deg": backlash_deg * rng.choice([0.8, 1.2])}
    return {"mount": mount, "alignment": {"auto": True}, **configured}


def real_mount(rng):
    """With real gears too, and with things that the model does not know."""

    def wheel():
        sizes_deg = [(1, 0.12), (2, 0.05), *((harmonic, 0.01) for harmonic in rng.sample(range(3, 9), 2))]
        return [
            {"harmonic": n, "amplitude_deg": rng.uniform(0, size), "phase_deg": rng.uniform(0, 360)}
            for n, size in sizes_deg
        ]

    options = rough_mount(rng)
    for name in ("hour", "declination"):
        options["mount"] |= {f"{name}_wheel_error": wheel(), f"{name}_gear_ratio": rng.uniform(0.999, 1.001)}
    sizes = {"flexure_deg": 0.08, "periodic_error_deg": 0.015, "settling_deg": 0.05, "wind_deg": 0.003}
    sizes |= {"thermal_drift_deg_per_c": 0.0008, "aperture_ovality": 0.02}
    options["mount"] |= {term: rng.uniform(0, size) for term, size in sizes.items()}
    options["mount"]["periodic_error_period_deg"] = 360 / rng.choice([100, 130, 144, 180])
    return options


def judge_mount(directory, seed, days=14, draw=real_mount, from_day=8):
    """From that day on, with the sun above 10°."""
    rng = random.Random(seed)
    latitude, longitude = rng.uniform(0, 52) * (-1) ** seed, rng.uniform(-180, 180)
    start_s = (1798761600 + rng.randrange(365) * 86400 - longitude * 240) // 60 * 60
    options = draw(rng)
    run = Watched(directory, iso_utc(start_s), seed=seed, site=site(latitude, longitude), **options)
    every = run.run_for(days * 86400).trace()
    lit = every[every.sun_elevation_deg > 10]
    judged = lit[lit.time_s > start_s + (from_day - 1) * 86400]
    errors_deg = judged.pointing_error_deg[judged.state != "scanning"]
    up, minutes = every[every.sun_elevation_deg > 0], run.export(60).dni
    model = run.simulation.station.mount.state.alignment.model
    last_deg = errors_deg[errors_deg.index[-1] - pd.Timedelta("7D") :].quantile(0.95)
    # The same sensor under the same sky, on a perfect mount that never scans: the spectrum's error cancels.
    twin = Run(
        directory / "twin", iso_utc(judged.time_s.iloc[0] - 7200), seed=seed, site=site(latitude, longitude)
    )
    unbroken = twin.until(iso_utc(start_s + days * 86400)).export(60).dni
    total, unbroken_total = (dni[judged.index[0] :].clip(lower=0).sum() for dni in (minutes, unbroken))
    return {
        "seed": seed,
        "latitude": latitude,
        "p95_deg": errors_deg.quantile(0.95),
        "worst_month_deg": errors_deg.resample("30D").quantile(0.95).max(),
        "scanning_share": (judged.state == "scanning").mean(),
        "reported_over_true": run.status()["pointing_error_deg"] / last_deg,
        "no_beam_share": minutes.reindex(judged.index.floor("min")).isna().mean(),
        "sum_error": total / unbroken_total - 1,
        "sum_error_with_spectrum": total / up.dni[judged.index[0] :].sum() - 1,
        "polar_miss_deg": max(
            abs(getattr(model, term) - options["mount"][term]) for term in model._fields[2:4]
        ),
        "alerts": len(run.events("alert")),
    }
