"""What cooling would gain under a file's weather, with the service's own thermostat at the pump."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import exp, isnan, nan
from typing import NamedTuple

import numpy as np
import pvlib

from sensors.settings import FixedPlane
from tracker.arrays import Floats
from tracker.config.cooling import CoolingSettings
from tracker.cooling.history import power_columns
from tracker.cooling.panel import fit_panel
from tracker.cooling.thermostat import Thermostat
from tracker.errors import InputError
from tracker.files.measurements import Measurements
from tracker.irradiance.converter import Table
from tracker.irradiance.curves import shifted
from tracker.irradiance.geometry import sun_vectors
from tracker.sky import Site

STEP_S = 10
_WARMING, _COOLING = 1 - exp(-STEP_S / 420), 1 - exp(-STEP_S / 20)  # the lags of a dry panel and a wet one
_USUAL_AIR_C, _USUAL_WIND_M_PER_S, _ALBEDO = 25.0, 1.0, 0.2
_LONGEST_STEP_S, _LONGEST_BRIDGE_S, _AIR_LASTS_S = 3600, 7200, 6 * 3600


class Weather(NamedTuple):
    times_s: Floats
    w_per_m2: Floats
    air_c: Floats
    dry_c: Floats  # where a panel without water settles
    assumptions: list[str]


def weather_on_panel(file: Measurements, site: Site, plane: FixedPlane | str) -> Weather:
    if file.step_s > _LONGEST_STEP_S:
        raise InputError(
            f"the weather has a row every {file.step_s / 3600:g} h; it needs one an hour, or more"
        )
    light, how = _on_plane(file, site, plane)
    assumptions = [how]

    def filled(name: str, usual: float, unit: str, low: float, high: float) -> Floats:
        values = file.columns.get(name, np.array([np.nan]))
        if np.isnan(values).all():
            assumptions.append(f"no column was recognised as {name}, so it is {usual:g} {unit} throughout")
            return np.full(len(light), usual)
        is_possible = (values >= low) & (values <= high)
        if is_possible.sum() < 0.8 * (~np.isnan(values)).sum():
            raise InputError(f"{name} is often outside {low:g} to {high:g}; it must be in {unit}")
        return shifted(file.times_s, np.where(is_possible, values, np.nan), file.times_s, _AIR_LASTS_S)

    air_c = filled("temp_air", _USUAL_AIR_C, "°C", -70, 55)
    wind = np.nan_to_num(filled("wind_speed", _USUAL_WIND_M_PER_S, "m/s", 0, 60), nan=_USUAL_WIND_M_PER_S)
    dry_c = pvlib.temperature.faiman(light, air_c, wind)
    return Weather(file.times_s, light, air_c, dry_c, [*assumptions, "the water is as warm as the air"])


def estimate(settings: CoolingSettings, weather: Weather) -> Iterator[Table]:
    """Rows of history.COLUMNS, a day at a time, with NaN where the file has a hole."""
    panel, rig, (first_s, last_s) = (
        fit_panel(settings.panel),
        _Rig(settings, weather),
        weather.times_s[[0, -1]],
    )
    bridge_s = _LONGEST_BRIDGE_S if np.median(np.diff(weather.times_s)) > 600 else _LONGEST_STEP_S
    for day in np.unique(weather.times_s // 86400).tolist():
        times_s = int(day * 86400) + np.arange(0, 86400, STEP_S, dtype=np.int64)
        if not len(times_s := times_s[(times_s >= first_s) & (times_s <= last_s)]):
            continue
        near = slice(*np.searchsorted(weather.times_s, [times_s[0] - bridge_s, times_s[-1] + bridge_s]))
        columns = [shifted(weather.times_s[near], v[near], times_s, bridge_s) for v in weather[1:4]]
        rows = [rig.step(*row) for row in zip(*(c.tolist() for c in (times_s, *columns)), strict=True)]
        light, (cooled_c, uncooled_c, pump) = columns[0], np.array(rows, dtype=np.float64).T
        powers = power_columns(
            panel.power_w(light, cooled_c), panel.power_w(light, uncooled_c), pump * settings.pump_w
        )
        yield Table(times_s, np.zeros_like(times_s), np.column_stack([light, cooled_c, uncooled_c, *powers]))


class _Rig:
    def __init__(self, settings: CoolingSettings, weather: Weather) -> None:
        self._settings, self._table = settings, fit_panel(settings.panel).table()
        self._thermostat = Thermostat(settings, weather.times_s[0])
        self._cooled_c = self._uncooled_c = float(next((c for c in weather.dry_c if not isnan(c)), 0))

    def step(self, time_s: float, w_per_m2: float, air_c: float, dry_c: float) -> tuple[float, float, float]:
        """The two panels' mean temperatures over the step, and whether the pump ran."""
        if isnan(w_per_m2 + air_c + dry_c):
            return nan, nan, nan
        cooled_c, uncooled_c = self._cooled_c, self._uncooled_c
        seen = {
            "cooled": [cooled_c],
            "uncooled": [uncooled_c] if self._settings.uncooled else [],
            "air": [air_c] if self._settings.air else [],
        }
        is_on = self._thermostat.decide(time_s, seen, partial(self._table.power_w, w_per_m2))
        self._cooled_c += (air_c - cooled_c) * _COOLING if is_on else (dry_c - cooled_c) * _WARMING
        self._uncooled_c += (dry_c - uncooled_c) * _WARMING
        return (cooled_c + self._cooled_c) / 2, (uncooled_c + self._uncooled_c) / 2, is_on


def _on_plane(file: Measurements, site: Site, plane: FixedPlane | str) -> tuple[Floats, str]:
    columns = {name: np.maximum(v, 0) for name, v in file.columns.items() if not np.isnan(v).all()}
    if plane != "horizontal" and (measured := columns.pop("poa_global", None)) is not None:
        if "ghi" in columns and np.isnan(measured).any():
            measured = np.where(
                np.isnan(measured), _on_plane(replace(file, columns=columns), site, plane)[0], measured
            )
        return measured, "the panel has the file's poa_global"
    if "ghi" not in columns:
        raise InputError("the weather file needs ghi, or poa_global for a tilted panel")
    if plane == "horizontal":
        return columns["ghi"], "the panel lies flat"
    east, north, up = sun_vectors(site, file.times_s).T
    zenith, azimuth = np.degrees(np.arccos(np.clip(up, -1, 1))), np.degrees(np.arctan2(east, north)) % 360
    split = pvlib.irradiance.erbs(columns["ghi"], zenith, file.times_s // 86400 % 365.25 + 1)
    dni = np.where(np.isnan(columns.get("dni", np.nan)), split["dni"], columns.get("dni", np.nan)) * (up > 0)
    dhi = np.maximum(columns["ghi"] - dni * up, 0)
    facing = (
        (plane.tilt_deg, plane.azimuth_deg)
        if isinstance(plane, FixedPlane)
        else (np.minimum(zenith, 90), azimuth)
    )
    total = pvlib.irradiance.get_total_irradiance(
        *facing, zenith, azimuth, dni, columns["ghi"], dhi, albedo=_ALBEDO
    )
    how = (
        "faces the sun"
        if isinstance(plane, str)
        else f"is tilted {plane.tilt_deg:g}° toward {plane.azimuth_deg:g}°"
    )
    return np.asarray(total["poa_global"]), f"the panel {how}, under an isotropic sky"
