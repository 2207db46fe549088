"""German mounts that flip, on pins or on a Sky-Watcher's board. Shared with the benchmark."""

import random

from tests.any_hardware import sunny_minutes
from tests.mishaps import DAY_S, Watched
from tests.rough_mounts import real_mount
from tests.support import at, site
from tracker.sky.times import iso_utc


def german(latitude, longitude=0, sample="german", past_deg=12, **options):
    side = 1 if latitude >= 0 else -1
    declination = {"limits_deg": sorted([-40 * side, 220 * side]), "home_deg": 90 * side}
    return options | {
        "sample": sample,
        "site": site(latitude, longitude),
        "hour": options.get("hour", {}) | {"limits_deg": [-180 - past_deg, past_deg]},
        "declination": options.get("declination", {}) | declination,
    }


def judge_flips(
    directory, seed, sample="german", days=14, from_day=8, weather=None, start_s=None, place=None
):
    rng = random.Random(seed)
    latitude, longitude = place or (rng.uniform(0, 52) * (-1) ** seed, rng.uniform(-180, 180))
    start_s = ((start_s or at("2027-01-01T00:00Z") + rng.randrange(365) * DAY_S) - longitude * 240) // 60 * 60
    options = german(latitude, longitude, sample, seed=seed, weather=weather, **real_mount(rng))
    run = Watched(directory, iso_utc(start_s), **options).run_for(days * DAY_S)
    sunny = sunny_minutes(run)
    judged = sunny[(sunny.time_s > start_s + (from_day - 1) * DAY_S) & (sunny.sun_elevation_deg > 10)]
    aimed = judged[judged.state == "tracking"]
    sides_deg = aimed.pointing_error_deg.groupby(aimed.declination_axis_deg.abs() > 90).quantile(0.95)
    return {
        "seed": seed,
        "latitude": latitude,
        "kept": run.export(60).dni.reindex(sunny.query("days_before >= 2").index).notna().mean(),
        "morning_deg": sides_deg[False],
        "afternoon_deg": sides_deg[True],
        "past_deg": run.past_limits_deg(),
        "unflagged_min": len(run.wrong_and_unflagged()),
        "alerts": "; ".join(text[:60] for text in run.alerts()),
    }
