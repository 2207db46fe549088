"""The BSRN tests (Long and Dutton, recommended QC tests V2.0), and stale values."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from tracker.arrays import Booleans, Floats, Integers, runs
from tracker.store.samples import Flag

Times = Floats | Integers
STALE_AFTER_S = 1800
# The lower limit, and the upper one as: factor × extraterrestrial × cos(zenith) ^ power + margin.
_LIMITS = {
    "impossible": {"dni": (-4, 1.0, 0.0, 0), "ghi": (-4, 1.5, 1.2, 100), "dhi": (-4, 0.95, 1.2, 50)},
    "rare": {"dni": (-2, 0.95, 0.2, 10), "ghi": (-2, 1.2, 1.2, 50), "dhi": (-2, 0.75, 1.2, 30)},
}


class Outcome(NamedTuple):
    """A row that is tested and has not failed has passed."""

    tested: Booleans
    failed: Booleans


def extraterrestrial_w_per_m2(times_s: Times) -> Floats:
    """Spencer (1971), as is usual for these tests."""
    numbers, which = runs(times_s.astype(np.int64) // 86400)
    days = numbers.astype("datetime64[D]")
    angle = 2 * np.pi / 365 * (days - days.astype("datetime64[Y]")).astype(np.float64)
    yearly = 0.034221 * np.cos(angle) + 0.00128 * np.sin(angle)
    return np.asarray(
        1366.1 * (1.00011 + yearly + 0.000719 * np.cos(2 * angle) + 0.000077 * np.sin(2 * angle))
    )[which]


def limit_tests(times_s: Times, cos_zenith: Floats, columns: Mapping[str, Floats]) -> dict[str, Outcome]:
    outside, height, outcomes = extraterrestrial_w_per_m2(times_s), np.maximum(cos_zenith, 0), {}
    powers = {power for limits in _LIMITS.values() for _, _, power, _ in limits.values()}
    scaled = {power: outside * height**power for power in powers}
    for level, limits in _LIMITS.items():
        for name, (low, factor, power, margin) in limits.items():
            if (values := columns.get(name)) is not None:
                failed = (values <= low) | (values >= factor * scaled[power] + margin)
                outcomes[f"{name}_{level}"] = Outcome(~np.isnan(values), failed)
    return outcomes


def limit_flags(times_s: Times, cos_zenith: Floats, columns: Mapping[str, Floats]) -> Integers:
    flags = np.zeros(len(times_s), dtype=np.int64)
    for name, outcome in limit_tests(times_s, cos_zenith, columns).items():
        flags |= outcome.failed * Flag[name.upper()].value
    return flags


def comparison_tests(cos_zenith: Floats, columns: Mapping[str, Floats]) -> dict[str, Outcome]:
    """Only for a diffuse that was measured: a derived one closes by construction."""
    if not {"ghi", "dhi"} <= columns.keys():
        return {}
    ghi, dhi = columns["ghi"], columns["dhi"]
    high, in_range = cos_zenith > np.cos(np.radians(75)), cos_zenith > np.cos(np.radians(93))
    tested = in_range & (ghi > 50) & ~np.isnan(dhi)
    outcomes = {"diffuse_ratio": Outcome(tested, tested & (dhi >= ghi * np.where(high, 1.05, 1.10)))}
    if "dni" in columns:
        total = columns["dni"] * cos_zenith + dhi
        tested = in_range & (total > 50) & ~np.isnan(ghi)
        outcomes["closure"] = Outcome(
            tested, tested & (np.abs(ghi - total) >= total * np.where(high, 0.08, 0.15))
        )
    return outcomes


class StaleWatch:
    """Marks a value once it has not changed for half an hour. Give it the rows in order, in any pieces."""

    def __init__(self) -> None:
        self._value, self._since_s = np.nan, 0.0

    def check(self, times_s: Times, values: Floats) -> Booleans:
        changed = values != np.append(self._value, values[:-1])
        since_s = np.maximum.accumulate(np.where(changed, times_s, self._since_s))
        self._value, self._since_s = values[-1], since_s[-1]
        return np.asarray(times_s - since_s >= STALE_AFTER_S)
