"""A panel's power by pvlib's single-diode model, in PVsyst's form, fitted to its data sheet."""

from functools import lru_cache
from typing import Any

import numpy as np
from pvlib import pvsystem
from scipy.optimize import least_squares

from tracker.arrays import Floats
from tracker.config.cooling import PanelSettings
from tracker.cooling.power_table import IRRADIANCES_W_PER_M2, TEMPERATURES_C, PowerTable
from tracker.errors import InputError

_THERMAL_V = 0.025693  # kT/q at 25 °C
_DARK_SHUNT_RATIO = 4  # PVsyst's rule for crystalline silicon
_USUAL_IDEALITY, _WORST_MISFIT = 1.1, 0.03


class Panel:
    def __init__(self, sheet: PanelSettings, parameters: dict[str, float]) -> None:
        self.sheet, self.parameters = sheet, parameters

    def key_points(self, w_per_m2: Floats, celsius: Floats) -> Any:
        """By name: i_sc, v_oc, i_mp, v_mp and p_mp."""
        return pvsystem.singlediode(*self._circuit(w_per_m2, celsius), method="newton")

    def power_w(self, w_per_m2: Floats, celsius: Floats) -> Floats:
        """At the maximum power point; NaN where either input is."""
        power_w = 0 * np.abs(w_per_m2 * celsius)
        if (lit := (w_per_m2 > 0.5) & ~np.isnan(celsius)).any():
            circuit = self._circuit(w_per_m2[lit], celsius[lit])
            power_w[lit] = pvsystem.max_power_point(*circuit, method="newton")["p_mp"]
        return power_w

    def iv_curve(self, w_per_m2: float, celsius: float) -> tuple[Floats, Floats]:
        circuit = self._circuit(w_per_m2, celsius)
        volts = np.linspace(0, float(pvsystem.v_from_i(0, *circuit)), 200, dtype=np.float64)
        return volts, np.asarray(pvsystem.i_from_v(volts, *circuit))

    def table(self) -> PowerTable:
        celsius, w_per_m2 = np.meshgrid(
            np.array(TEMPERATURES_C, float), np.array(IRRADIANCES_W_PER_M2, float)
        )
        return PowerTable(1, self.sheet, self.power_w(w_per_m2, celsius).round(3).tolist())

    def _circuit(self, w_per_m2: Floats | float, celsius: Floats | float) -> Any:
        return pvsystem.calcparams_pvsyst(w_per_m2, celsius, **self.parameters)


@lru_cache(maxsize=8)
def fit_panel(sheet: PanelSettings) -> Panel:
    """pvlib's own fits need a coefficient of Voc or several curves; this needs what every label states."""
    rated = np.array([sheet.isc_a, sheet.voc_v, sheet.imp_a, sheet.vmp_v, sheet.imp_a * sheet.vmp_v])

    def misfits(unknowns: Floats) -> Floats:
        points = _panel(sheet, *unknowns).key_points(np.full(3, 1000.0), np.array([25.0, 15.0, 35.0]))
        model = np.array([points[name][0] for name in ("i_sc", "v_oc", "i_mp", "v_mp", "p_mp")])
        percent_per_c = 100 * (points["p_mp"][2] - points["p_mp"][1]) / 20 / rated[-1]
        heat = unknowns[5] if sheet.power_percent_per_c is None else percent_per_c - sheet.power_percent_per_c
        return np.array([*(model / rated - 1), heat, 1e-3 * (unknowns[4] - _USUAL_IDEALITY)])

    bounds = ([0.9, 0.9, 0, 1e-5, 0.8, -3], [1.2, 1.1, 0.3, 0.3, 2.5, 3])
    try:
        with np.errstate(all="ignore"):
            solution = least_squares(
                misfits, [1, 1, 0.02, 0.01, _USUAL_IDEALITY, 0], bounds=bounds, x_scale="jac"
            )
        is_a_junction = 0.4 < sheet.voc_v / sheet.cells / sheet.band_gap_ev < 1
        if is_a_junction and np.abs(solution.fun).max() < _WORST_MISFIT:
            return _panel(sheet, *solution.x)
    except (ValueError, RuntimeError):  # no such diode
        pass
    raise InputError(
        "cooling.panel: no single-diode model has these values; check them against the data sheet, "
        "count only the cells in series (half of a half-cut panel's), and try without `ideality`"
    )


def _panel(
    sheet: PanelSettings, light: float, voc: float, series: float, shunt: float, ideality: float, mu: float
) -> Panel:
    """The unknowns are scaled by the data sheet's values, so that one start suits every panel."""
    ideality, ohms = sheet.ideality or ideality, sheet.voc_v / sheet.isc_a
    parameters = {
        "alpha_sc": sheet.isc_a_per_c,
        "gamma_ref": ideality,
        "mu_gamma": mu / 1000,
        "I_L_ref": light * sheet.isc_a,
        "I_o_ref": sheet.isc_a * np.exp(-voc * sheet.voc_v / (ideality * sheet.cells * _THERMAL_V)),
        "R_sh_ref": ohms / shunt,
        "R_sh_0": _DARK_SHUNT_RATIO * ohms / shunt,
        "R_s": series * ohms,
        "cells_in_series": sheet.cells,
        "EgRef": sheet.band_gap_ev,
    }
    return Panel(sheet, {name: float(value) for name, value in parameters.items()})
