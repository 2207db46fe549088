"""A calibration's certificate: one HTML file."""

from datetime import tzinfo
from typing import Any

import numpy as np

from tracker.calibrate.comparison import Result
from tracker.calibrate.scoring import daily_errors
from tracker.web.pages import render_page
from tracker.web.plots import scatter_plot, time_plot


def render_certificate(summary: dict[str, Any], result: Result, zone: tzinfo) -> str:
    pairs, kept = result.pairs, result.pairs.kept
    misses = result.ranking[0].held_out - pairs.reference
    percent, unit = 100 * (misses / pairs.reference)[kept], "residual, %"
    zenith_deg = np.degrees(np.arccos(pairs.conditions.sun[kept, 2]))
    _, days = np.unique(pairs.days[kept], return_inverse=True)
    middles_s = (np.bincount(days, pairs.times_s[kept]) / np.bincount(days)).astype(np.float64)
    daily = {"Held-out day": 100 * daily_errors(pairs, result.ranking[0].held_out)}
    span_s = (pairs.times_s[0] - 21600, pairs.times_s[-1] + 21600)
    plots = {
        "Error of each daily total": time_plot(middles_s, daily, "%", span_s, zone, dots=True),
        "Residuals by irradiance": scatter_plot(pairs.reference[kept], percent, "reference, W/m²", unit),
        "Residuals by the sun's height": scatter_plot(zenith_deg, percent, "zenith angle, degrees", unit),
    }
    return render_page(
        "certificate.html", title=f"Calibration of {summary['channel']}", plots=plots, **summary
    )
