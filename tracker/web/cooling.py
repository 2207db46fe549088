"""What cooling gained, or would gain: by day, in plots, and as a page."""

from collections.abc import Iterable
from datetime import UTC, datetime, tzinfo
from typing import Any

import numpy as np

from tracker.cooling.history import COLUMNS, energies
from tracker.cooling.panel import Panel
from tracker.irradiance.converter import Table
from tracker.irradiance.geometry import mean_solar_days, sun_vectors
from tracker.irradiance.intervals import coarsened, statistics
from tracker.sky import Site
from tracker.web import charts
from tracker.web.pages import render_page
from tracker.web.words import place_of


def describe_cooling(tables: Iterable[Table], site: Site, zone: tzinfo) -> dict[str, Any] | None:
    """`tables` have history.COLUMNS. `hottest` is the minute when the dry panel was."""
    minutes = list(statistics(tables, 60))
    width = minutes[0].mean.shape[1] if minutes else len(COLUMNS)
    recorded_s, recorded = coarsened(minutes, 60, width)
    if not len(recorded_s):
        return None
    times_s = (np.unique(recorded_s // 86400)[:, None] * 86400 + np.arange(30, 86400, 60)).ravel()
    times_s = times_s[
        (times_s >= recorded_s[0]) & (times_s <= recorded_s[-1])
    ]  # with the missing minutes too
    values, is_daylight = np.full((len(times_s), width), np.nan), sun_vectors(site, times_s)[:, 2] > 0
    values[np.searchsorted(times_s, recorded_s)] = recorded
    is_daylight |= values[:, 0] > 20
    numbers, starts = np.unique(mean_solar_days(site, times_s), return_index=True)
    days = [
        {"date": datetime.fromtimestamp(number * 86400, UTC).date().isoformat(), **energies(rows, lit)}
        for number, rows, lit in zip(
            numbers.tolist(), np.split(values, starts[1:]), np.split(is_daylight, starts[1:]), strict=True
        )
        if lit.any()
    ]
    span_s = (times_s[0] - 30, times_s[-1] + 30)
    middles_s, means = coarsened(
        minutes, 60 * int((span_s[1] - span_s[0]) / 60 / charts.MOST_POINTS + 1), width
    )
    series = dict(zip(COLUMNS, means.T, strict=False))
    temperatures = {"Uncooled": series["uncooled_temp_c"], "Cooled": series["cooled_temp_c"]}
    powers = {
        "Uncooled": series["uncooled_w"],
        "Cooled": series["cooled_w"],
        "Net gain": series["net_gain_w"],
    }
    totals = energies(values, is_daylight)
    gain, base = totals["net_gain_wh"], totals["uncooled_wh"]
    return {
        **totals,
        "net_gain_percent": round(100 * gain / base, 2) if gain is not None and base else None,
        "days": days,
        "hottest": dict(
            zip(
                COLUMNS[:3],
                values[np.argmax(np.nan_to_num(values[:, 2], nan=-99))].round(1).tolist(),
                strict=False,
            )
        ),
        "period": f"{days[0]['date']} to {days[-1]['date']}" if days else "",
        "plots": [
            charts.lines(
                title, charts.time_axis(span_s, zone), {name: (middles_s, v) for name, v in lines.items()}
            )
            for title, lines in (
                ("Panel temperature, °C", temperatures),
                ("Panel power, by the model, W", powers),
            )
        ],
    }


def render_estimate(title: str, site: Site, cooling: dict[str, Any], panel: Panel, notes: list[str]) -> str:
    light, cooled_c, uncooled_c = cooling["hottest"].values()
    cases = {
        f"Uncooled: {light:.0f} W/m², {uncooled_c:.0f} °C": (light, uncooled_c),
        f"Cooled: {light:.0f} W/m², {cooled_c:.0f} °C": (light, cooled_c),
        "Rated: 1000 W/m², 25 °C": (1000, 25),
    }
    curves = {label: panel.iv_curve(*case) for label, case in cases.items() if case[0] > 0}
    x = charts.number_axis(np.concatenate([volts for volts, _ in curves.values()]), "Volts")
    plots = [
        charts.lines("Current against voltage at the hottest minute, A", x, curves),
        charts.lines("Power against voltage, W", x, {label: (v, v * i) for label, (v, i) in curves.items()}),
    ]
    return render_page(
        "cooling.html", title=title, place=place_of(site), cooling=cooling, curves=plots, notes=notes
    )
