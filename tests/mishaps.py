"""Stations drawn at random with things going wrong, and how each fares. Shared with the benchmark."""

import random
from datetime import UTC
from functools import cache

import numpy as np
import pandas as pd

from tests.support import SHARED_DATA, Run, fault, site
from tracker.files.measurements import read_measurements
from tracker.sky.times import iso_utc

DAY_S = 86400
DTU = {**site(55.79064, 12.52505), "elevation_m": 50}
ROUGH = {
    "polar_altitude_error_deg": -2,
    "polar_azimuth_error_deg": 3,
    "hour_offset_deg": 1.0,
    "declination_offset_deg": -0.5,
}
# Words of an alert that names each cause rightly.
CAUSES = {
    "hour-jam": ("hour axis had slipped", "hour axis does not turn", "hour axis's home switch never"),
    "declination-jam": ("declination axis had slipped", "declination axis does not turn"),
    "mount-moved": ("mount has moved",),
    "sensor-scaled": ("cell is dead", "cell reads", "beam sensor reads"),
    "aperture-blocked": ("blocked tube",),
    "shade": (),
    "crash": (),
    "offline-cut": ("clock was", "confirmed the clock"),
    "gear": ("gear ratio is wrong",),
    "reversed": ("turns backwards",),
    "polar": ("polar axis is",),
}
SYMPTOM = "The tube is off the sun"  # true of any cause, and names none
NEEDS_NO_ALERT = ("shade", "crash", "aperture-blocked")


@cache
def measured_july():
    return read_measurements(SHARED_DATA / "dtu_2018_07.csv", UTC)


class Watched(Run):
    """Also keeps the true beam, the share of it that the tube takes in, and whether it is shaded."""

    def __init__(self, *arguments, **options):
        self.beams = []
        super().__init__(*arguments, **options)

    def on_truth(self, truth):
        super().on_truth(truth)
        world = self.simulation.world
        self.beams.append((world.value("dni"), world.light_on("beam"), world.is_shaded("beam")))

    def trace(self):
        dni, taken, is_shaded = np.transpose(self.beams)
        return super().trace().assign(dni=dni, taken=taken, is_shaded=is_shaded > 0)

    def wrong_and_unflagged(self):
        """The minutes in which the tube takes in a tenth more or less than the beam, and nothing says so."""
        trace, flags = self.trace(), self.export()["flags"]
        trace = trace[
            (trace.time_s.round() % 60 == 0) & (trace.state != "off") & (trace.sun_elevation_deg > 5)
        ]
        is_aimed = (trace.pointing_error_deg < 1.5) & (trace.taken > 0)
        is_scaled = any(f.channel == "beam" for _, f in self.simulation._faults)
        wrong = trace[
            (trace.dni > 120)
            & (abs(trace.taken / trace.dni - 1) > 0.1 + 0.15 * is_aimed)
            & (is_scaled | ~is_aimed)
        ]
        found = flags.reindex(wrong.index, method="nearest", tolerance=pd.Timedelta("30s")).dropna()
        return found[
            ~found.str.contains("off_sun|scanning|shaded|dni_suspect")
            & wrong.state[found.index].ne("scanning")
        ]

    def past_limits_deg(self, trace=None):
        trace = self.trace() if trace is None else trace
        columns = (trace.hour_axis_deg, trace.declination_axis_deg)
        limits = (axis.limits_deg for axis in self.config.axes)
        return max(
            max(low - deg.min(), deg.max() - high, 0)
            for deg, (low, high) in zip(columns, limits, strict=True)
        )

    def alerts(self):
        return [text for _, text in self.events("alert")]


def draw_station(seed, may_measure=True):
    rng = random.Random(seed)
    place, weather = site(rng.uniform(-55, 55), rng.uniform(-180, 180)), None
    start_s = 1798761600 + rng.randrange(365) * DAY_S
    if rng.random() < 0.3 and may_measure:
        place, weather, start_s = DTU, measured_july(), 1530403200 + rng.randrange(23) * DAY_S
    start_s = (start_s - place["longitude"] * 240) // 60 * 60
    mount = {term: rng.uniform(-1, 1) * (4 if "polar" in term else 1) for term in ROUGH}
    hour = {"limits_deg": [-rng.uniform(70, 125), rng.uniform(70, 125)]}
    if rng.random() < 0.5:
        hour["home_switch"] = {"pin": 5}
    reach_deg = rng.uniform(33, 50)
    options = {"site": place, "weather": weather, "mount": mount, "hour": hour, "faults": [], "shade": []}
    options |= {
        "declination": {"limits_deg": [-reach_deg, reach_deg]},
        "alignment": {"auto": True},
        "seed": seed,
    }
    kinds = rng.sample([*CAUSES, "hour-jam", "hour-jam"], rng.choice([1, 1, 2, 3]))
    ends_s = [add_mishap(kind, rng, options, start_s) for kind in kinds]
    return start_s, max(ends_s), kinds, options


def add_mishap(kind, rng, options, start_s):
    """Returns when it is over, or has begun if it lasts."""
    at_s, for_s = start_s + 60 * rng.randrange(2 * 1440, 3 * 1440), round(60 * 10 ** rng.uniform(0.7, 2.6))
    faults, mount, sign = options["faults"], options["mount"], rng.choice([-1, 1])
    if kind == "hour-jam" and rng.random() < 0.4:  # about when it rewinds
        at_s = start_s + 2 * DAY_S + 60 * rng.randrange(17 * 60, 21 * 60)
    if kind in ("hour-jam", "declination-jam", "aperture-blocked", "crash"):
        faults.append(fault(iso_utc(at_s), kind, for_s))
        return at_s + for_s
    if kind == "offline-cut":
        faults += [
            fault(iso_utc(at_s - 60), "clock-unsynchronised"),
            fault(iso_utc(at_s), "power-cut", for_s),
        ]
        return at_s + for_s
    if kind == "mount-moved":
        by = {"polar_azimuth_by_deg": sign * rng.uniform(0.5, 5), "polar_altitude_by_deg": rng.uniform(-2, 2)}
        faults.append(fault(iso_utc(at_s), kind, **by))
    elif kind == "sensor-scaled":
        channel = rng.choice(["global", "poa", "beam"])
        factor = rng.uniform(0.3, 0.6) if channel == "beam" else rng.choice([0, rng.uniform(0.3, 0.7), 1.6])
        faults.append(fault(iso_utc(at_s), kind, channel=channel, factor=factor))
    elif kind == "shade":
        azimuth_deg = (180 if options["site"]["latitude"] > 0 else 0) + rng.uniform(-95, 95)
        span = {
            "azimuth_deg": [azimuth_deg, azimuth_deg + rng.uniform(2, 10)],
            "elevation_deg": [0, rng.uniform(25, 70)],
        }
        options["shade"].append(span | {"channels": ["beam"]})
    elif kind == "gear":
        mount["hour_gear_ratio"] = mount.get("hour_gear_ratio", 1) * (1 + sign * rng.uniform(0.007, 0.04))
    elif kind == "reversed":
        name = f"{rng.choice(['hour', 'declination'])}_gear_ratio"
        mount[name] = -mount.get(name, 1)
    else:
        mount["polar_azimuth_error_deg"] = sign * rng.uniform(12, 25)
    return at_s if kind in ("mount-moved", "sensor-scaled") else start_s + DAY_S


def judge_station(directory, seed, may_measure=True):
    start_s, over_s, kinds, options = draw_station(seed, may_measure)
    run = Watched(directory, iso_utc(start_s), **options)
    trace = run.run_for(over_s - start_s + (5 if options["weather"] else 3) * DAY_S).trace()
    sunny = trace[(trace.sun_elevation_deg > 12) & (trace.dni > 400) & (trace.state != "off")]
    alerts = run.alerts()
    # A sunny sky has shown it once the tube has been off the sun for half an hour of sunshine on end.
    is_off = sunny.pointing_error_deg > 3
    shown = sunny[is_off.rolling(30).sum() == 30]
    after = trace[trace.time_s >= shown.time_s.min()] if len(shown) else trace[:0]
    further_deg = 0.0
    if len(after):
        further_deg = max(
            0, run.past_limits_deg(after) - run.past_limits_deg(trace[trace.time_s <= shown.time_s.min()])
        )
    later = sunny[sunny.time_s > over_s]
    is_on = (later.pointing_error_deg < 0.2) & (later.state == "tracking")
    back = later[is_on.rolling(30).sum() == 30]
    day_minutes = (trace.sun_elevation_deg > 12).sum() / (len(trace) / 1440)
    named = [text for text in alerts if not text.startswith(SYMPTOM) or kinds == ["aperture-blocked"]]
    is_right = [any(words in text for kind in kinds for words in CAUSES[kind]) for text in named]
    is_harmless = not (
        trace.pointing_error_deg[(trace.time_s > start_s + 2 * DAY_S) & (trace.state == "tracking")] > 0.2
    ).any()
    needs_no_alert = kinds[0] in NEEDS_NO_ALERT or (
        "jam" in kinds[0] and (is_harmless or "re-homed" in str(run.events("note")))
    )
    return {
        "seed": seed,
        "kinds": "+".join(kinds),
        "measured": bool(options["weather"]),
        "switch": "home_switch" in options["hour"],
        "past_deg": run.past_limits_deg(),
        "further_deg": further_deg,
        "unflagged_min": len(run.wrong_and_unflagged()),
        "sunny_days_to_recover": (later.time_s < back.time_s.min()).sum() / day_minutes
        if len(back)
        else np.inf,
        "sunny_days_left": len(later) / day_minutes,
        "says_why": bool(run.status()["alerts"]),
        "right_cause": all(is_right) and (bool(is_right) or needs_no_alert),
        "alerts": len(alerts),
    }
