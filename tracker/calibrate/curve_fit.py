"""Fits each curve that a kind of sensor brings, and ranks them by their held-out error."""

import warnings

import msgspec
import numpy as np
from scipy.optimize import least_squares

from sensors.instrument import STANDARD_C, Curve
from tracker.arrays import Booleans, Floats
from tracker.calibrate.scoring import Candidate, Pairs, held_out, relative_rmse
from tracker.irradiance.curves import FittedCurve

_MOST_POINTS = 12_000  # a fit of so few numbers gains nothing from more
_RANGE_PERCENTILES = (0.5, 50, 99.9)


def curve_candidates(pairs: Pairs) -> list[Candidate]:
    def candidate(name: str) -> Candidate:
        predicted = held_out(pairs, lambda rows: _fit(pairs, name, rows).irradiance(pairs.conditions))
        return Candidate(name, _fit(pairs, name, pairs.kept), predicted, relative_rmse(pairs, predicted))

    return sorted(map(candidate, pairs.conditions.sensor.curves()), key=lambda tried: tried.score)


def _fit(pairs: Pairs, name: str, rows: Booleans) -> FittedCurve:
    rows = rows & (np.cumsum(rows) % (rows.sum() // _MOST_POINTS + 1) == 0)
    conditions, reference = pairs.conditions.of_rows(rows), pairs.reference[rows]
    curve = conditions.sensor.curves()[name]
    (low, middle, high), *others = (_range(conditions.inputs[item]) for item in curve.inputs)
    ranges = ((max(low, pairs.dark + 0.01 * (middle - pairs.dark)), middle, high), *others)
    unfitted = FittedCurve(name, msgspec.to_builtins(conditions.sensor), (), ranges, pairs.dark)
    solve = _train_network if curve.hidden_units else _solve
    return msgspec.structs.replace(unfitted, coefficients=solve(curve, unfitted.held(conditions), reference))


def _range(values: Floats) -> tuple[float, float, float]:
    known = values[~np.isnan(values)]
    low, middle, high = np.percentile(known, _RANGE_PERCENTILES).tolist() if len(known) else [STANDARD_C] * 3
    return low, middle, high


def _solve(curve: Curve, inputs: list[Floats], reference: Floats) -> tuple[float, ...]:
    with np.errstate(all="ignore"):  # a trial step may cross a pole
        start = list(curve.start.values())
        solution = least_squares(lambda c: curve.formula(c, *inputs) - reference, start, x_scale="jac")
    return tuple(solution.x.tolist())


def _train_network(curve: Curve, inputs: list[Floats], reference: Floats) -> tuple[float, ...]:
    """The scaling is folded into the weights, so that they take the inputs as they are."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPRegressor

    features = np.column_stack(inputs)
    centre, spread = features.mean(axis=0), np.where(np.ptp(features, axis=0) > 0, features.std(axis=0), 1)
    network = MLPRegressor(
        hidden_layer_sizes=(curve.hidden_units,),
        activation="logistic",
        solver="lbfgs",
        tol=1e-6,
        random_state=0,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the held-out days judge it
        network.fit((features - centre) / spread, (reference - reference.mean()) / reference.std())
    weights = network.coefs_[0] / spread[:, None]
    units = np.vstack(
        [weights, network.intercepts_[0] - centre @ weights, network.coefs_[1].T * reference.std()]
    )
    return (*units.T.ravel().tolist(), float(network.intercepts_[1][0] * reference.std() + reference.mean()))
