"""The quality of anyone's station file."""

from typing import Any

import numpy as np

from tracker.arrays import Booleans, Floats
from tracker.files.measurements import Measurements
from tracker.files.sun_check import ask_the_sun
from tracker.irradiance.geometry import count_in_its_day, mean_solar_days, sun_vectors
from tracker.irradiance.quality import Outcome, StaleWatch, comparison_tests, limit_tests
from tracker.sky import Site
from tracker.sky.clear_sky import clear_sky
from tracker.sky.times import iso_utc
from tracker.store.samples import QUANTITIES

_HIGH_SUN = 0.26  # the cosine of 75°
_STUCK_FOR_S, _SUNNY_FOR_S = 3600, 1800
_MEANINGS = {
    "stuck_tracker": "The tracker looks stuck: global shows sunshine, but the beam sensor sees none",
    "soiling": "The beam is over 8 % below global minus diffuse: its sensor is soiled or miscalibrated",
}


def check_file(file: Measurements, site: Site, concentration: float = 1.0) -> dict[str, Any]:
    """`concentration` is that of the light on the global sensor."""
    columns, cos_zenith = file.columns, sun_vectors(site, file.times_s, refracted=False)[:, 2]
    days = mean_solar_days(site, file.times_s)
    one_sun = {name: values / (concentration if name == "ghi" else 1) for name, values in columns.items()}
    outcomes = limit_tests(file.times_s, cos_zenith, one_sun) | comparison_tests(cos_zenith, one_sun)
    for name in (name for name in QUANTITIES if name in columns):
        tested = (cos_zenith > 0) & (columns[name] > 20)
        outcomes[f"{name}_stale"] = Outcome(tested, tested & _is_stale(file.times_s, columns[name]))
    verdict = ask_the_sun(file, site, concentration)
    if {"ghi", "dni"} <= columns.keys():
        outcomes["stuck_tracker"] = _stuck_tracker(file, cos_zenith, days)
    if {"ghi", "dni", "dhi"} <= columns.keys():
        outcomes["soiling"] = _soiling(file, cos_zenith, days)
    # A spacing that repeats is the logging step there; one that does not is a gap.
    gaps_s = np.diff(file.times_s, prepend=-np.inf, append=np.inf)
    durations_s = np.where((gaps_s[1:] == gaps_s[:-1]) & (gaps_s[1:] <= 3600), gaps_s[1:], file.step_s)
    findings = [
        {"test": test, "days": _dates(days[outcomes[test].failed]), "message": meaning}
        for test, meaning in _MEANINGS.items()
        if test in outcomes and outcomes[test].failed.any() and not (verdict.timing or verdict.size)
    ]
    return {
        "rows": file.rows or len(file.times_s),
        "damaged_rows": file.damaged_rows,
        "start": iso_utc(file.times_s[0] - file.step_s / 2),
        "end": iso_utc(file.times_s[-1] + file.step_s / 2),
        "insolation_kwh_per_m2": {name: _total(columns.get(name), durations_s) for name in QUANTITIES},
        "failed": {test: int(outcome.failed.sum()) for test, outcome in outcomes.items()},
        "passed": {test: int((outcome.tested & ~outcome.failed).sum()) for test, outcome in outcomes.items()},
        "not_tested": {test: int((~outcome.tested).sum()) for test, outcome in outcomes.items()},
        "findings": findings,
        "warnings": verdict.warnings,
        "assumptions": file.assumptions
        + [f"ghi is concentrated {concentration:g} times"] * (concentration != 1),
    }


def _is_stale(times_s: Floats, values: Floats) -> Booleans:
    """Two long means, on either side of noon, may well be equal."""
    is_third = np.append([False, False], (values[2:] == values[1:-1]) & (values[2:] == values[:-2]))
    return np.asarray(StaleWatch().check(times_s, values) & is_third)


def _stuck_tracker(file: Measurements, cos_zenith: Floats, days: Any) -> Outcome:
    """After Long and Shi (2008). Bright cloud mimics it, so it must fill most of a day's sunshine."""
    ghi, dni = file.columns["ghi"], file.columns["dni"]
    tested = (cos_zenith > _HIGH_SUN) & ~np.isnan(dni)
    beam, sky = clear_sky(height := cos_zenith[tested])
    tested[tested] = ghi[tested] > 0.85 * (beam * height + sky)
    suspect = tested & (dni < 20)
    rows = count_in_its_day(suspect, days)
    enough = (rows * file.step_s >= _STUCK_FOR_S) | (
        (rows * file.step_s >= 600) & (rows > 0.9 * count_in_its_day(tested, days))
    )
    return Outcome(tested, suspect & enough)


def _soiling(file: Measurements, cos_zenith: Floats, days: Any) -> Outcome:
    """Dirt dims the beam by a steady share; a noisy diffuse or a passing shadow does not."""
    ghi, dni, dhi = (file.columns[name] for name in ("ghi", "dni", "dhi"))
    sunny = (cos_zenith > _HIGH_SUN) & (dni > 300) & (ghi - dhi > 100) & (dhi > 0)
    tested = sunny & (count_in_its_day(sunny, days) * file.step_s >= _SUNNY_FOR_S)
    failed, rows = np.zeros(len(ghi), dtype=bool), np.flatnonzero(tested)
    for day in np.split(rows, np.flatnonzero(np.diff(days[rows])) + 1) if len(rows) else []:
        # The quartiles: np.percentile's overhead would be paid for every day.
        shares = np.sort(dni[day] * cos_zenith[day] / (ghi[day] - dhi[day]))
        low, middle, high = np.interp([0.25, 0.5, 0.75], np.linspace(0, 1, len(day)), shares)
        failed[day] = middle < 0.92 and high - low < (1 - middle) / 2
    return Outcome(tested, failed)


def _dates(days: Any) -> list[str]:
    return [str(day) for day in np.unique(days).astype("datetime64[D]")]


def _total(values: Floats | None, durations_s: Floats) -> float | None:
    if values is None or np.isnan(values).all():
        return None
    return round(float(np.nansum(np.maximum(values, 0) * durations_s)) / 3.6e6, 4)
