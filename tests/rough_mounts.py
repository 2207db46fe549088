"""Mounts that were set down by eye, and how well each finds the sun. Shared with the benchmark."""

import random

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


def judge_rough_mount(directory, seed, days=30):
    """From the third day on, with the sun above 10°."""
    rng = random.Random(seed)
    latitude, longitude = rng.uniform(0, 52) * (-1) ** seed, rng.uniform(-180, 180)
    start_s = 1798761600 + rng.randrange(365) * 86400 - longitude * 240
    options = rough_mount(rng)
    run = Run(directory, iso_utc(start_s), seed=seed, site=site(latitude, longitude), **options).run_for(
        days * 86400
    )
    trace, model = run.trace(), run.simulation.station.motion.controller.alignment.fit.model
    trace = trace[(trace.time_s > start_s + 2 * 86400) & (trace.sun_elevation_deg > 10)]
    scanning = trace.state == "scanning"
    return {
        "seed": seed,
        "latitude": latitude,
        "p95_deg": trace.pointing_error_deg[~scanning].quantile(0.95),
        "scanning_share": scanning.mean(),
        "polar_miss_deg": max(
            abs(getattr(model, term) - options["mount"][term]) for term in model._fields[2:4]
        ),
        "alerts": len(run.events("alert")),
    }
