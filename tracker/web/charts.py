"""Charts that stretch to any width: the marks are a picture, and the labels are the page's own text."""

import base64
import io
from collections.abc import Mapping, Sequence
from math import floor, log10
from typing import NamedTuple

import numpy as np
from PIL import Image

from tracker.arrays import Floats

Ticks = Sequence[tuple[float, str]]  # each a share of the way along, or up
# From dark to bright with no dip, so that it reads in sunlight, in grey, and to colour-blind eyes.
_SHADES = np.array([(20, 20, 60), (90, 30, 120), (190, 60, 100), (245, 140, 40), (252, 240, 150)])
_MISSING = (205, 205, 205)


class Mark(NamedTuple):
    path: str  # in a square of 1000
    colour: str
    width_px: float = 0  # with none, it is filled


class Chart(NamedTuple):
    title: str
    x_ticks: Ticks
    y_ticks: Ticks
    marks: Sequence[Mark] = ()
    legend: Sequence[tuple[str, str]] = ()  # a label, and a CSS background
    image: str = ""
    height_rem: float = 8


def picture(title: str, x_ticks: Ticks, y_ticks: Ticks, values: Floats, top: float, unit: str) -> Chart:
    """The first row of `values` is at the bottom."""
    shares, stops = np.nan_to_num(values[::-1]) / top, np.linspace(0, 1, len(_SHADES))
    pixels = np.stack([np.interp(shares, stops, channel) for channel in _SHADES.T], axis=-1)
    pixels[np.isnan(values[::-1])] = _MISSING
    Image.fromarray(pixels.astype(np.uint8)).save(png := io.BytesIO(), "png")
    ramp = ", ".join(f"rgb{tuple(shade)}" for shade in _SHADES.tolist())
    legend = [(f"0 to {top:g} {unit}", f"linear-gradient(90deg, {ramp})"), ("No data", f"rgb{_MISSING}")]
    return Chart(
        title,
        x_ticks,
        y_ticks,
        (),
        legend,
        f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}",
    )


def bars(title: str, x_ticks: Ticks, series: Mapping[str, tuple[Floats, str]]) -> Chart:
    """Each series is drawn over the one before."""
    _, top, y_ticks = scale(np.concatenate([values for values, _ in series.values()]))
    marks = []
    for values, colour in series.values():
        width = 1000 / len(values)
        filled = width * (0.8 if len(values) <= 62 else 1)
        path = "".join(
            f"M{(index + 0.5) * width - filled / 2:.2f} 1000v{-1000 * value / top:.0f}h{filled:.2f}V1000z"
            for index, value in enumerate(values.tolist())
            if value == value
        )
        marks.append(Mark(path, colour))
    return Chart(title, x_ticks, y_ticks, marks, _legend(series))


def dots(title: str, x_ticks: Ticks, series: Mapping[str, tuple[Floats, str]], least_span: float) -> Chart:
    """Each series has two columns: the share of the way along, and the value."""
    every = np.concatenate([points[:, 1] for points, _ in series.values()])
    bottom, top, y_ticks = scale(np.append(every, least_span))
    marks = [
        Mark(
            "".join(f"M{1000 * x:.1f} {1000 * (top - y) / (top - bottom):.0f}h.01" for x, y in points),
            colour,
            6,
        )
        for points, colour in series.values()
    ]
    return Chart(title, x_ticks, y_ticks, marks, _legend(series))


def scale(values: Floats) -> tuple[float, float, Ticks]:
    """Round ends that hold the values and zero."""
    low, high = float(np.nanmin(np.append(values, 0))), float(np.nanmax(np.append(values, 1e-3)))
    power = 10.0 ** floor(log10((high - low) / 4))
    step = next(power * n for n in (1, 2, 5, 10, 20) if power * n >= (high - low) / 4)
    first, last = floor(low / step), -floor(-high / step)
    ticks = [((n - first) / (last - first), f"{n * step:g}") for n in range(first, last + 1)]
    return first * step, last * step, ticks


def _legend(series: Mapping[str, tuple[Floats, str]]) -> list[tuple[str, str]]:
    return [(label, colour) for label, (_, colour) in series.items()] * (len(series) > 1)
