"""The published coefficients, against values worked out with bc."""

import numpy as np
import pytest

from sensors.kinds import harvester, peltier
from sensors.kinds.solarmeter import Solarmeter
from sensors.settings import OutputSettings


@pytest.mark.parametrize(
    ("name", "coefficients", "w_per_m2"),
    [
        ("reciprocal", (0.000128743, 1.27942), 927.946),
        ("power", (-0.711554, 1.05461), 981.034),
        ("square", (9.80345, 0.0156715), 956.882),
    ],
)
def test_the_solarmeters_curves_at_7_v_and_125_ma(name, coefficients, w_per_m2):
    meter = Solarmeter(mosfet=OutputSettings(26))
    assert meter.x(125, 7000) == pytest.approx(1348.311, abs=0.001)
    assert meter.curves()[name].formula(coefficients, 125, 7000) == pytest.approx(w_per_m2, abs=0.001)


def test_the_harvesters_compensation():
    assert harvester.current_at_25_c_ma(30, 2.5, 0.7734, 0.2568, -0.6054, 0.3163) == pytest.approx(29.91955)


def test_the_fitted_harvester_can_take_the_published_shape():
    """The published α and β, recast so that I25 is I at the rated Voc, with the line absorbing the rest."""
    panel, denominator = harvester.Harvester(voc_v=2.7, imp_ma=40), 0.3163 + 0.2568 * 2.7
    offset, alpha_r = -0.6054 + 0.7734 * 2.7, 0.2568 / denominator
    coefficients = (1 / denominator, -offset / denominator, 0.7734 - offset * alpha_r, alpha_r)
    assert panel.curves()["compensated"].formula(coefficients, 30, 0.81 * 2500) == pytest.approx(29.91955)


def test_the_peltiers_bilinear_form():
    assert peltier.bilinear((10, 3, -2, 0.01), 200, 20) == 10 + 600 - 40 + 40


def test_a_first_order_lag_is_undone():
    before, now, after = 100 * (1 - np.exp(-np.array([3, 5, 7]) / 12))
    assert peltier.unlagged((0, 1, 0, 0, 12), now, 20, before, after) == pytest.approx(100, rel=0.005)


def test_the_network_is_a_sum_of_sigmoids():
    one_half, three_quarters = (0.01, -0.1, 0, 100), (0, 0, np.log(3), 40)
    assert peltier.network((*one_half, *three_quarters, 7), 200, 20) == pytest.approx(50 + 30 + 7)
