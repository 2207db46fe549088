"""What cooling would gain under a file's weather, with the service's own thermostat at the pump."""

from collections.abc import Iterator
from functools import partial
from math import exp
from typing import NamedTuple

import numpy as np
import pvlib

from sensors.settings import FixedPlane
from tracker.arrays import Floats
from tracker.config.cooling import CoolingSettings
from tracker.cooling.history import power_columns
from tracker.cooling.panel import fit_panel
from tracker.cooling.thermostat import Thermostat
from tracker.data.curves import shifted
from tracker.data.geometry import sun_vectors
from tracker.data.irradiance import Table
from tracker.data.station_file import StationFile
from tracker.errors import InputError
from tracker.sky import Site

STEP_S = 10
_WARMS_IN_S, _COOLS_IN_S = 420.0, 20.0  # time constants: a dry module's, and one under running water
_USUAL_AIR_C, _USUAL_WIND_M_PER_S, _ALBEDO = 25.0, 1.0, 0.2
_LONGEST_BRIDGE_S = 3600


class Weather(NamedTuple):
    times_s: Floats
    w_per_m2: Floats
    air_c: Floats
    dry_c: Floats  # where a panel without water settles
    assumptions: list[str]


def weather_on_panel(file: StationFile, site: Site, plane: FixedPlane | str) -> Weather:
    light, how = _on_plane(file, site, plane)
    assumptions = [how]

    def filled(name: str, usual: float, text: str) -> Floats:
        values = file.columns.get(name, np.array([np.nan]))
        if np.isnan(values).all():
            assumptions.append(text)
            return np.full(len(light), usual)
        return np.asarray(np.interp(file.times_s, file.times_s[~np.isnan(values)], values[~np.isnan(values)]))

    air_c = filled(
        "temp_air", _USUAL_AIR_C, f"the air is at {_USUAL_AIR_C:g} °C, since the file does not say"
    )
    wind = filled(
        "wind_speed",
        _USUAL_WIND_M_PER_S,
        f"the wind is {_USUAL_WIND_M_PER_S:g} m/s, since the file does not say",
    )
    if not -70 < np.median(air_c) < 55:
        raise InputError(f"the air's temperature is typically {np.median(air_c):.0f}; it must be in °C")
    dry_c = pvlib.temperature.faiman(light, air_c, np.maximum(wind, 0))
    return Weather(file.times_s, light, air_c, dry_c, [*assumptions, "the water is as warm as the air"])


def estimate(settings: CoolingSettings, weather: Weather) -> Iterator[Table]:
    """Rows of history.COLUMNS, a day at a time. Holes in the file are left out."""
    panel, first_s = fit_panel(settings.panel), int(weather.times_s[0])
    table, thermostat = panel.table(), Thermostat(settings, first_s)
    bridge_s = max(_LONGEST_BRIDGE_S, float(np.median(np.diff(weather.times_s))))
    warming, cooling = (1 - exp(-STEP_S / lag_s) for lag_s in (_WARMS_IN_S, _COOLS_IN_S))
    cooled_c = uncooled_c = float(np.nan_to_num(weather.dry_c[0], nan=weather.air_c[0]))
    for day in np.unique(weather.times_s // 86400).tolist():
        times_s = int(day * 86400) + np.arange(0, 86400, STEP_S, dtype=np.int64)
        near = slice(*np.searchsorted(weather.times_s, [times_s[0] - bridge_s, times_s[-1] + bridge_s]))
        columns = np.array([shifted(weather.times_s[near], v[near], times_s, bridge_s) for v in weather[1:4]])
        known, rows = ~np.isnan(columns).any(axis=0), []
        for time_s, light, air_c, dry_c in zip(
            times_s[known].tolist(), *columns[:, known].tolist(), strict=True
        ):
            seen = {
                "cooled": [cooled_c],
                "uncooled": [uncooled_c] * bool(settings.uncooled),
                "air": [air_c] * bool(settings.air),
            }
            is_on = thermostat.decide(time_s, seen, partial(table.power_w, light))
            before_c = (cooled_c, uncooled_c)
            cooled_c += (air_c - cooled_c) * cooling if is_on else (dry_c - cooled_c) * warming
            uncooled_c += (dry_c - uncooled_c) * warming
            rows.append((light, (before_c[0] + cooled_c) / 2, (before_c[1] + uncooled_c) / 2, is_on))
        if rows:
            lights, *celsius, pump = np.array(rows, dtype=np.float64).T
            powers = power_columns(
                panel.power_w(lights, celsius[0]), panel.power_w(lights, celsius[1]), pump * settings.pump_w
            )
            yield Table(
                times_s[known],
                np.zeros(len(rows), dtype=np.int64),
                np.column_stack([lights, *celsius, *powers]),
            )


def _on_plane(file: StationFile, site: Site, plane: FixedPlane | str) -> tuple[Floats, str]:
    columns = {name: np.maximum(v, 0) for name, v in file.columns.items() if not np.isnan(v).all()}
    if "poa_global" in columns and plane != "horizontal":
        return columns["poa_global"], "the panel has the file's poa_global"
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
