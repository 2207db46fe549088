"""Tells from the run of clear days which sensor is getting dirty.

Dirt on the tube lowers the beam and leaves the cells; haze lowers both, and passes. Dirt on a cell takes it
below what the beam implies, which no sky can.
"""

from collections.abc import Sequence
from contextlib import suppress
from math import exp
from pathlib import Path
from statistics import median
from typing import Literal, NamedTuple

import msgspec

from tracker.irradiance.clear_spells import ClearDay

FILE_NAME = "dirt.json"
_DAY_S = 86400
_LOSS, _LOSS_OF_ALL, _HAZE_TAKES_OF_A_CELL = 0.035, 0.07, 0.1
_HAZE_LASTS_S, _WEATHER_LASTS_S, _COMPARED_WITH_S = 8 * _DAY_S, 12 * _DAY_S, 45 * _DAY_S


class Dirt(NamedTuple):
    since_s: float
    loss: float


class History(msgspec.Struct):
    """As `dirt.json` keeps it."""

    version: Literal[1]
    judged_until_s: float = 0.0
    days: list[ClearDay] = []
    dirty: dict[str, Dirt] = {}


def read_history(data_dir: Path) -> History:
    """It only sums the samples up, so one that is lost or damaged is begun again."""
    with suppress(OSError, msgspec.DecodeError):
        return msgspec.json.decode((data_dir / FILE_NAME).read_bytes(), type=History)
    return History(1)


def dirt_on(name: str, days: Sequence[ClearDay], known: Dirt | None) -> Dirt | None:
    """`days` are those since the last cleaning. Known dirt lasts until a clear day shows half of it gone."""
    if not (days := [day for day in days if name in day.over_clean_sky]):
        return known
    if known:
        clean = [day for day in days if known.since_s - _COMPARED_WITH_S < day.noon_s < known.since_s]
        if len(clean) < 2:
            return known
        loss = max(
            _loss_beside_the_others(name, clean, days[-1:], is_known=True),
            _loss_of_all(name, clean, days[-1:]),
        )
        return known._replace(loss=1 - exp(-loss)) if loss > _LOSS / 2 else None
    own_span_s = _HAZE_LASTS_S if name == "beam" else 0
    for measure, span_s, least in (
        (_loss_beside_the_others, own_span_s, _LOSS),
        (_loss_of_all, _WEATHER_LASTS_S, _LOSS_OF_ALL),
    ):
        first = min(len(days) - 3, sum(day.noon_s <= days[-1].noon_s - span_s + 3600 for day in days) - 1)
        clean = [day for day in days[: max(first, 0)] if day.noon_s > days[-1].noon_s - _COMPARED_WITH_S]
        if len(clean) >= 2 and measure(name, clean, days[first:]) > least:
            return Dirt(days[first].noon_s - _DAY_S / 2, 1 - exp(-measure(name, clean, days[-1:])))
    return None


def _loss_beside_the_others(
    name: str, clean: Sequence[ClearDay], lately: Sequence[ClearDay], is_known: bool = False
) -> float:
    """On the best of the late days."""
    losses = []
    for day in lately:
        shifts = [
            (
                day.over_beam[cell] - sorted(then)[len(then) // (5 if name == "beam" else 2)],
                day.over_clean_sky[cell] - _usual(cell, clean),
            )
            for cell in day.over_beam
            if name in ("beam", cell)
            and (then := [old.over_beam[cell] for old in clean if cell in old.over_beam])
        ]
        if name != "beam":
            losses += [min(-over_beam, 0.015 - over_sky) for over_beam, over_sky in shifts]
        elif shifts:
            rise, dimming = min(shift[0] for shift in shifts), -max(shift[1] for shift in shifts)
            losses.append(rise if is_known or dimming < 0.01 + _HAZE_TAKES_OF_A_CELL * rise else 0.0)
    return min(losses, default=0.0)


def _loss_of_all(name: str, clean: Sequence[ClearDay], lately: Sequence[ClearDay]) -> float:
    """Against the clean sky alone, for dust on every sensor, or a sensor with no other beside it."""

    def loss(day: ClearDay) -> float:
        losses = {other: _usual(other, clean) - ratio for other, ratio in day.over_clean_sky.items()}
        is_even = min(losses.values()) > 0.6 * max(losses.values())  # haze takes far more from the beam
        return losses[name] if is_even else 0.0

    return min(map(loss, lately))


def _usual(name: str, days: Sequence[ClearDay]) -> float:
    return median([day.over_clean_sky[name] for day in days if name in day.over_clean_sky] or [0.0])
