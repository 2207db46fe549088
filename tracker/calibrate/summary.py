"""A calibration's result as plain values, for the certificate and for `--json`."""

from typing import Any

import msgspec
import numpy as np

from tracker.calibrate.comparison import Result
from tracker.calibrate.scoring import Candidate, Model, figures, spread_of
from tracker.irradiance.response import Response
from tracker.sky.times import iso_utc


def summarise(result: Result, earlier: Model | None, reference_uncertainty_percent: float) -> dict[str, Any]:
    drift_percent, pairs, chosen = None, result.pairs, result.ranking[0]
    if earlier:
        old, new = (np.nansum(model.irradiance(pairs.conditions)) for model in (earlier, chosen.model))
        drift_percent = round(float(100 * (old / new - 1)), 3)
    spread = spread_of(pairs, chosen.held_out, reference_uncertainty_percent)
    listed = [c for rank, c in enumerate(result.ranking) if rank < 6 or c.name == "scale"]
    return {
        "start": iso_utc(result.pairs.times_s[0]),
        "end": iso_utc(result.pairs.times_s[-1]),
        "step_s": result.step_s,
        "model": chosen.name,
        **_described(chosen.model),
        "held_out": figures(pairs, chosen.held_out, reference_uncertainty_percent),
        "sample_uncertainty_percent": spread.percent,
        "covered": {
            "air_mass": spread.air_mass,
            "temp_c": spread.temp_c,
            "w_per_m2": [round(float(end(pairs.reference[pairs.kept]))) for end in (np.min, np.max)],
        },
        "reference_uncertainty_percent": reference_uncertainty_percent,
        "drift_percent": drift_percent,
        "models": [_ranked(result, candidate) for candidate in listed],
        "notes": [*result.conflicts, *result.notes],
        "reconciled": not result.conflicts,
    }


def _described(model: Model) -> dict[str, Any]:
    if isinstance(model, Response):
        terms = msgspec.to_builtins(model.terms)
        return {"w_per_m2_per_mv": model.w_per_m2_per_mv, "dark_mv": model.dark_mv, "terms": terms}
    names = model.curve.start or [f"w{index + 1}" for index in range(len(model.coefficients))]
    return {"formula": model.curve.text, "coefficients": dict(zip(names, model.coefficients, strict=True))}


def _ranked(result: Result, candidate: Candidate) -> dict[str, Any]:
    judged, described = figures(result.pairs, candidate.held_out, 0), _described(candidate.model)
    return {
        "name": candidate.name,
        **({"terms": [term["name"] for term in described["terms"]]} if "terms" in described else described),
        "score_percent": round(100 * candidate.score, 3),
        **{name: judged[name] for name in ("rmse_w_per_m2", "mae_w_per_m2", "r2")},
    }
