"""The report's plots, as SVG."""

import base64
import io
from collections.abc import Mapping
from datetime import datetime, tzinfo
from itertools import cycle

import matplotlib
import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tracker.arrays import Floats

# Colour-blind readers can tell these apart too.
_COLOURS = (
    "#d55e00",
    "#0072b2",
    "#009e73",
    "#8a5fa8",
    "#cc79a7",
    "#8c7a00",
    "#56b4e9",
)


def time_plot(
    times_s: Floats,
    series: Mapping[str, Floats],
    unit: str,
    span_s: tuple[float, float],
    zone: tzinfo,
    dots: bool = False,
    is_logarithmic: bool = False,
) -> str:
    """A data URL. Lines break where rows are missing."""
    with matplotlib.rc_context({"font.size": 10, "svg.hashsalt": "suntrack", "text.parse_math": False}):
        figure = Figure(figsize=(9, 2.5))
        figure.subplots_adjust(left=0.1, right=0.96, top=0.88, bottom=0.12)
        axes = figure.add_subplot()
        steps_s = np.diff(times_s)
        gaps = np.flatnonzero(steps_s > (3 * np.median(steps_s) if len(steps_s) and not dots else np.inf)) + 1
        moments = np.insert(times_s, gaps, times_s[gaps]).astype("datetime64[s]")
        for (label, values), colour in zip(series.items(), cycle(_COLOURS), strict=False):
            if not np.isnan(values).all():
                style = "o" if dots or len(values) == 1 else "-"
                axes.plot(
                    moments, np.insert(values, gaps, np.nan), style, color=colour, lw=1.2, ms=4, label=label
                )
        if is_logarithmic:
            axes.set(yscale="log", ylim=(0.001, 10))
            axes.yaxis.set_major_formatter("{x:g}")
        locator = dates.AutoDateLocator(tz=zone)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=zone, show_offset=False))  # type: ignore[no-untyped-call]
        axes.set(xlim=[datetime.fromtimestamp(time_s, zone) for time_s in span_s], ylabel=unit)
        return _finished(figure, axes)


def curve_plot(curves: Mapping[str, tuple[Floats, Floats]], x_label: str, y_label: str) -> str:
    figure = Figure(figsize=(9, 3))
    figure.subplots_adjust(left=0.1, right=0.96, top=0.88, bottom=0.17)
    axes = figure.add_subplot()
    for (label, (x, y)), colour in zip(curves.items(), cycle(_COLOURS), strict=False):
        axes.plot(x, y, color=colour, lw=1.5, label=label)
    axes.set(xlabel=x_label, ylabel=y_label, xlim=(0, None), ylim=(0, None))
    return _finished(figure, axes)


def scatter_plot(x: Floats, y: Floats, x_label: str, y_label: str) -> str:
    figure = Figure(figsize=(9, 2.6))
    figure.subplots_adjust(left=0.1, right=0.96, top=0.96, bottom=0.2)
    axes = figure.add_subplot()
    axes.plot(x, y, ".", color=_COLOURS[1], ms=2, alpha=0.4, rasterized=True)
    axes.axhline(0, color="#333", lw=0.8)
    axes.set(xlabel=x_label, ylabel=y_label)
    return _finished(figure, axes)


def _finished(figure: Figure, axes: Axes) -> str:
    axes.grid(color="#e4e4e4")
    axes.spines[["top", "right"]].set_visible(False)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 0.98), ncols=7, frameon=False, columnspacing=1)
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
