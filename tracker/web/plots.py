"""The report's plots, as SVG."""

import base64
import io
from collections.abc import Mapping
from datetime import datetime, tzinfo

import matplotlib
import numpy as np
from matplotlib import dates
from matplotlib.figure import Figure

from tracker.data.reader import Floats

_COLOURS = ("#d55e00", "#0072b2", "#009e73", "#8a5fa8")  # told apart by colour-blind readers too


def time_plot(
    times_s: Floats,
    series: Mapping[str, Floats],
    unit: str,
    span_s: tuple[float, float],
    zone: tzinfo,
    dots: bool = False,
) -> str:
    """A data URL. Lines break where rows are missing."""
    with matplotlib.rc_context({"font.size": 10, "svg.hashsalt": "suntrack"}):
        figure = Figure(figsize=(9, 2.5))
        figure.subplots_adjust(left=0.1, right=0.96, top=0.88, bottom=0.12)
        axes = figure.add_subplot()
        steps_s = np.diff(times_s)
        gaps = np.flatnonzero(steps_s > (3 * np.median(steps_s) if len(steps_s) and not dots else np.inf)) + 1
        moments = np.insert(times_s, gaps, times_s[gaps]).astype("datetime64[s]")
        for (label, values), colour in zip(series.items(), _COLOURS, strict=False):
            if not np.isnan(values).all():
                style = "o" if dots or len(values) == 1 else "-"
                axes.plot(
                    moments, np.insert(values, gaps, np.nan), style, color=colour, lw=1.2, ms=4, label=label
                )
        locator = dates.AutoDateLocator(tz=zone)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=zone, show_offset=False))  # type: ignore[no-untyped-call]
        axes.set(xlim=[datetime.fromtimestamp(time_s, zone) for time_s in span_s], ylabel=unit)
        axes.grid(color="#e4e4e4")
        axes.spines[["top", "right"]].set_visible(False)
        if axes.lines:
            axes.legend(loc="lower left", bbox_to_anchor=(0, 0.98), ncols=4, frameon=False)
        return _data_url(figure)


def scatter_plot(x: Floats, y: Floats, x_label: str, y_label: str) -> str:
    figure = Figure(figsize=(9, 2.6))
    figure.subplots_adjust(left=0.1, right=0.96, top=0.96, bottom=0.2)
    axes = figure.add_subplot()
    axes.plot(x, y, ".", color=_COLOURS[1], ms=2, alpha=0.4, rasterized=True)
    axes.axhline(0, color="#333", lw=0.8)
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.grid(color="#e4e4e4")
    axes.spines[["top", "right"]].set_visible(False)
    return _data_url(figure)


def _data_url(figure: Figure) -> str:
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
