"""A scan's fit, against the simulator's tube, scipy, and a real beam."""

import random

import numpy as np
import pytest
from scipy.optimize import minimize

from tests.scan_rig import SENSORS, TUBE_SETTINGS, davos_starts, on_davos, scan_trace, scanned
from tracker.acquisition import scan_fit
from tracker.acquisition.procedure import ProcedureError
from tracker.acquisition.procedures import require_usable
from tracker.acquisition.scan import NoEdgeError

CENTRE = (0.3, -0.2)


@pytest.mark.parametrize("slope_deg", [None, 1.0], ids=["tube", "pyrheliometer"])
@pytest.mark.parametrize(("lag_s", "play_deg"), [(0, 0.05), (0.5, 0), (0, 1), (6, 0), (3, 0.6)])
def test_centre_view_lag_and_backlash_are_told_apart(slope_deg, lag_s, play_deg):
    fit = scanned(centre=CENTRE, slope_deg=slope_deg, lag_s=lag_s, play_deg=(play_deg, play_deg))
    assert fit.centre == pytest.approx(CENTRE, abs=0.02 if slope_deg else 0.01)
    assert fit.optics.lag_s.value == pytest.approx(lag_s, abs=0.3)
    assert fit.optics.hour_backlash_deg.value == pytest.approx(play_deg, abs=0.04)
    assert fit.optics.radius_deg.value == pytest.approx(2.48, abs=0.2 if slope_deg else 0.03)


@pytest.mark.parametrize(
    "sky",
    [lambda s: 900 - 0.3 * s, lambda s: 900 + 20 * np.sin(s / 20), lambda s: np.nan if s % 7 == 3 else 900],
    ids=["fading", "hazy", "missed readings"],
)
def test_a_changing_sky_does_not_move_the_centre(sky):
    assert scanned(centre=CENTRE, sky=sky).centre == pytest.approx(CENTRE, abs=0.01)


def test_spikes_do_not_matter():
    trace = scan_trace(centre=CENTRE)
    trace.beam[random.Random(1).sample(range(len(trace.beam)), 10)] = -100
    assert scan_fit.fit_scan(trace, TUBE_SETTINGS).centre == pytest.approx(CENTRE, abs=0.01)


def test_a_rough_scan_counts_for_less():
    calm, rough = scanned(), scanned(wobble_deg=0.1)
    require_usable(rough)
    assert rough.sigma_deg > 10 * calm.sigma_deg and np.hypot(*rough.centre) < 3 * rough.sigma_deg


def test_a_tube_that_swings_gives_no_point():
    with pytest.raises(ProcedureError):
        require_usable(scanned(wobble_deg=1.5))


def test_an_axis_that_does_not_turn_is_named():
    with pytest.raises(NoEdgeError) as raised:
        scan_trace(jammed=(1,))
    assert raised.value.axis_index == 1


def test_scipy_finds_no_better_minimum():
    model = scan_fit.ScanModel(scan_trace(centre=CENTRE, slope_deg=1.0, lag_s=2.0), TUBE_SETTINGS)
    start = model.starts()[1]
    problem = model.problem(start, scan_fit.Noise(0.01, 0.01, (0.05, 0.05)))
    ours, cost = scan_fit.least_squares(problem, start, 50)
    bounds = [(0, None) if scan_fit.LAG <= i < scan_fit.COUNT else (None, None) for i in range(len(ours))]
    theirs = minimize(lambda at: problem.cost(at, problem.residuals(at)), ours, bounds=bounds)
    assert cost - theirs.fun < 0.5 and ours[:2] == pytest.approx(theirs.x[:2], abs=0.002)


@pytest.mark.parametrize(
    ("sensor", "within_deg"), list(zip(SENSORS, (0.007, 0.007, 0.09, 0.04, 0.04), strict=True))
)
def test_on_the_real_beam_of_davos(shared, sensor, within_deg):
    """The method was chosen on 2 October, and this is the cloudier 3rd. A scan must know how rough it is."""
    shared("davos_1s_2025-10-02_03.csv")
    starts = davos_starts(3, 240)
    errors_deg, sigmas_deg = on_davos(starts, **SENSORS[sensor]).T
    print(
        f"{len(errors_deg)} of {len(starts)} kept; 50 and 95 %: "
        f"{np.percentile(errors_deg, [50, 95]).round(3)}°"
    )
    assert len(errors_deg) >= 0.75 * len(starts) > 10 and np.median(errors_deg) < within_deg
    assert (errors_deg < 4 * sigmas_deg + 0.005).mean() >= 0.9
