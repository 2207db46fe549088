"""A loss that is too small to disagree with any sky, and shows only against the station's own earlier days.

Dirt on a cell takes it below what the beam implies. Dirt on the tube lowers the beam and leaves the cells,
where haze would lower both.
"""

from collections.abc import Iterator, Sequence
from math import exp
from statistics import median
from typing import NamedTuple

import numpy as np

from tracker.audit.relations import under_a_cloudless_sky
from tracker.audit.scale import soiled
from tracker.audit.scene import Scene
from tracker.irradiance.dirt import ClearDay
from tracker.sky.sun import SECONDS_PER_DEGREE
from tracker.store.findings import Finding
from tracker.store.samples import channel_of

_DAY_S, _LOWEST_SUN, _LEAST_FACING, _CLEAR_FOR_S = 86400, 0.3, 0.4, 3600
_FEWEST_DAYS, _COMPARED_WITH_S, _REMEMBERED_S = 3, 45 * _DAY_S, 400 * _DAY_S
_LEAST_LOSS, _TIMES_THE_SCATTER, _SCATTER_OF_DAYS = 0.06, 3.5, 40
_LEAST_LOSS_ALONE, _WEATHER_LASTS_S, _HAZE_LASTS_S = 0.1, 12 * _DAY_S, 3 * _DAY_S
_BEAM_SHOWS_IN_A_CELL = 0.38  # the share of its loss by which a cell then stands above what the beam implies
_HAZE_TAKES_OF_A_CELL = 0.15  # of what it takes from the beam, at the least
_DUST_TAKES_OF_A_CELL = 0.7


class Dirt(NamedTuple):
    """It `has_grown` if it came by degrees, as dirt does, and not in one step."""

    finding: Finding
    has_grown: bool


def clear_days(scene: Scene) -> list[ClearDay]:
    """For each day with an hour of cloudless sky."""
    sun, days, found = scene.sun, scene.days, dict[int, ClearDay]()
    is_clear = (sun.up > _LOWEST_SUN) & scene.steady.get("dni", True)
    for name in scene.light.keys() - {"dhi"}:
        values, plane = scene.light[name], scene.planes[name]
        rows = np.flatnonzero(
            is_clear & scene.steady[name] & (sun.facing(plane) > _LEAST_FACING) & (values > 1)
        )
        there = scene.rows(rows)
        over_sky = np.log(values[rows] / (there.sun.clear[0] if name == "dni" else there.sun.clear_on(plane)))
        has_beam = name != "dni" and "dni" in scene.light
        over_beam = (
            np.log(values[rows] / under_a_cloudless_sky(there, name)) if has_beam else over_sky * np.nan
        )
        for part in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(days[rows])) + 1):
            if len(part) * scene.step_s >= _CLEAR_FOR_S:
                day = int(days[rows[part[0]]])
                noon_s = (day + 0.5) * _DAY_S - scene.site.longitude * SECONDS_PER_DEGREE
                entry = found.setdefault(day, ClearDay(noon_s, {}, {}))
                entry.over_clean_sky[channel_of(name)] = round(median(over_sky[part].tolist()), 4)
                if not np.isnan(over_beam[part]).any():
                    entry.over_beam[channel_of(name)] = round(median(over_beam[part].tolist()), 4)
    return [found[day] for day in sorted(found)]


def find(scene: Scene, name: str, days: Sequence[ClearDay], restarts_s: Sequence[float]) -> Iterator[Dirt]:
    """`days` may begin before the scene. At a restart, such as a cleaning, the sensor has a new normal."""
    channel, end_s = channel_of(name), float(scene.times_s[-1]) + scene.step_s / 2
    days = [
        day for day in days if channel in day.over_clean_sky and day.noon_s > scene.times_s[0] - _REMEMBERED_S
    ]
    edges_s = [-np.inf, *sorted(time_s for time_s in restarts_s if time_s < end_s), np.inf]
    for from_s, to_s in zip(edges_s, edges_s[1:], strict=False):
        spell = [day for day in days if from_s + _DAY_S / 2 < day.noon_s < to_s - _DAY_S / 2]
        for first, losses in _dirty_runs(channel, spell):
            end = first + len(losses)
            until_s = spell[end].noon_s - _DAY_S / 2 if end < len(spell) else min(to_s, end_s)
            span_s = (spell[first].noon_s - _DAY_S / 2, until_s)
            diagnosis = soiled(name, 1 - exp(-(losses[-1] if until_s == end_s else max(losses))))
            noons_s = np.array([spell[first].noon_s, spell[end - 1].noon_s])
            first_day, last_day = ((noons_s + scene.site.longitude * SECONDS_PER_DEGREE) // _DAY_S).astype(
                int
            )
            seen, is_open = tuple(range(first_day, last_day + 1)), until_s == end_s
            spans_s = ((span_s[0] // 60 * 60, span_s[1] // 60 * 60),)
            finding = Finding("soiling", (name,), spans_s, seen, diagnosis.message, diagnosis.effect, is_open)
            yield Dirt(finding, has_grown=losses[0] < 0.6 * max(losses))


def _dirty_runs(channel: str, days: Sequence[ClearDay]) -> Iterator[tuple[int, list[float]]]:
    """Each run's first day, and its days' losses as logarithms."""
    first = _FEWEST_DAYS
    while first < len(days):
        losses, least, lasts_s = _losses(
            channel, days[max(first - _SCATTER_OF_DAYS, 0) : first], days[first:]
        )
        over = np.flatnonzero(np.array(losses) > least)
        if len(over) < _FEWEST_DAYS or days[first + over[-1]].noon_s - days[first + over[0]].noon_s < lasts_s:
            first += 1
            continue
        yield first, losses
        days, first = days[first + len(losses) :], _FEWEST_DAYS


def _losses(
    channel: str, earlier: Sequence[ClearDay], later: Sequence[ClearDay]
) -> tuple[list[float], float, float]:
    """Of the later days, while each has half the loss that counts; that loss; and how long it must last."""
    lately = [day for day in earlier if day.noon_s > later[0].noon_s - _COMPARED_WITH_S]
    if len(lately) < _FEWEST_DAYS:
        return [], np.inf, 0
    clean, losses = lately[: max(_FEWEST_DAYS, len(lately) // 2)], []
    cells = [cell for cell in later[0].over_beam if channel in ("beam", cell)]
    cells = [cell for cell in cells if all(cell in day.over_beam for day in clean)]
    if cells:
        scatter = max(
            _scatter([day.over_beam[cell] for day in earlier if cell in day.over_beam]) for cell in cells
        )
        least = max(
            _LEAST_LOSS, _TIMES_THE_SCATTER * scatter / (_BEAM_SHOWS_IN_A_CELL if channel == "beam" else 1)
        )
        lasts_s = _HAZE_LASTS_S if channel == "beam" else 0
    else:
        scatter = _scatter([day.over_clean_sky[channel] for day in earlier])
        least = max(_LEAST_LOSS_ALONE, _TIMES_THE_SCATTER * scatter) if channel != "beam" else np.inf
        lasts_s = _WEATHER_LASTS_S
    for day in later:
        if (loss := _loss(channel, cells, clean, day)) <= least / 2:
            break
        losses.append(loss)
    return losses, least, lasts_s


def _loss(channel: str, cells: Sequence[str], clean: Sequence[ClearDay], day: ClearDay) -> float:
    """The least that the day's figures allow."""

    def fall(field: str, name: str) -> float:
        before = [getattr(old, field)[name] for old in clean if name in getattr(old, field)]
        return float(median(before) - getattr(day, field)[name])

    own, cells = fall("over_clean_sky", channel), [cell for cell in cells if cell in day.over_beam]
    if not cells:
        return own
    if channel != "beam":
        return min(own + _LEAST_LOSS / 3, fall("over_beam", channel))
    dimmed = min(fall("over_clean_sky", cell) for cell in cells)
    if dimmed > _DUST_TAKES_OF_A_CELL * own:  # it lies on them all
        return min(own, min(fall("over_beam", cell) for cell in cells) / (1 - _BEAM_SHOWS_IN_A_CELL))
    is_haze = dimmed > 0.005 + _HAZE_TAKES_OF_A_CELL * own
    return (
        0.0 if is_haze else min(own, -max(fall("over_beam", cell) for cell in cells) / _BEAM_SHOWS_IN_A_CELL)
    )


def _scatter(values: Sequence[float]) -> float:
    """The standard deviation, by the steps from day to day, so that a slow loss is no part of it."""
    steps = np.diff(values)
    return float(np.sqrt(np.mean((steps - np.median(steps)) ** 2) / 2)) * (1 + 2 / len(steps))
