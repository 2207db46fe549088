"""Where the relations fail for long enough to be no accident of the weather."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tracker.arrays import Booleans, Floats
from tracker.audit.evidence import Episode, episodes
from tracker.audit.relations import USUAL, Misses, Relation
from tracker.audit.scene import Scene

_FAILS_SIGMAS = 2.5
_MOST_FOR_A_BLOCK, _MOST_AGAINST, _ENOUGH = 1.5, 0.5, 9.0  # so half an hour of gross disagreement will do
_TWILIGHT = -0.15
# Good stations have dew on their domes for an hour on many mornings. Two relations are fine enough to show
# it, so under a lower sun or a dimmer sky than this their evidence counts for less.
_HIGH_SUN, _BRIGHT_W_PER_M2, _LEAST_WEIGHT = 0.55, 250.0, 0.16
# Most of a cloudless sky's spread is the day's own water and each sensor's scale, which hold all day.
_A_DAYS_OWN_SIGMAS, _WITHIN_A_DAY = 1.5, 0.45


class Disagreement(NamedTuple):
    relation: Relation
    episode: Episode
    evidence: Floats  # for every block of the scene


def find(scene: Scene, found: Misses, is_told: dict[str, Booleans]) -> list[Disagreement]:
    """The weightiest first. Blocks in which a sensor `is_told` of already do not count."""
    every = []
    for relation, evidence in _evidence(scene, found):
        evidence[np.logical_or.reduce([is_told[name] for name in relation.quantities])] = np.nan
        every += [Disagreement(relation, episode, evidence) for episode in episodes(evidence, _ENOUGH)]
    return sorted(every, key=lambda one: -one.episode.weight)


def failing(scene: Scene, found: Misses, names: tuple[str, ...]) -> Booleans:
    """The blocks in which a relation of any of these sensors fails."""
    theirs = {relation: miss for relation, miss in found.items() if set(names) & set(relation.quantities)}
    is_failing = np.zeros(len(scene.times_s), dtype=bool)
    for _, evidence in _evidence(scene, theirs):
        is_failing |= evidence > 0
    return is_failing


def _evidence(scene: Scene, found: Misses) -> Iterator[tuple[Relation, Floats]]:
    for relation, miss in found.items():
        for view in _views(scene, relation, miss):
            if (np.abs(view) > _FAILS_SIGMAS).any():
                evidence = np.clip(np.abs(view) - _FAILS_SIGMAS, -_MOST_AGAINST, _MOST_FOR_A_BLOCK)
                if relation.kind in ("closure", "planes"):
                    brightest = np.fmax.reduce(
                        [scene.light[name] for name in relation.quantities if name != "dni"]
                    )
                    at_stake = np.fmin((scene.sun.height / _HIGH_SUN) ** 2, brightest / _BRIGHT_W_PER_M2)
                    evidence *= np.clip(at_stake, _LEAST_WEIGHT, 1)
                yield relation, evidence * scene.weight


def _views(scene: Scene, relation: Relation, miss: Floats) -> Iterator[Floats]:
    if relation.kind != USUAL:
        yield miss
    if relation.kind == "dark":  # a wrong sun shows at dawn or dusk, and the night must not hide that
        is_twilight, is_east = scene.sun.up > _TWILIGHT, scene.sun.east > 0
        yield from (np.where(is_twilight & side, miss, np.nan) for side in (is_east, ~is_east))
    elif relation.kind in ("cloudless", "clear", "planes"):
        is_steady = np.logical_and.reduce([scene.steady[name] for name in relation.quantities])
        if (rows := np.flatnonzero(is_steady & ~np.isnan(miss))).size:
            view = np.full(len(miss), np.nan)
            own = np.clip(_medians(scene.days[rows], miss[rows]), -_A_DAYS_OWN_SIGMAS, _A_DAYS_OWN_SIGMAS)
            view[rows] = np.minimum(np.abs(miss[rows] - own), np.abs(miss[rows])) / _WITHIN_A_DAY
            yield view


def _medians(days: np.ndarray, values: Floats) -> Floats:
    """Of each value's day."""
    _, starts, counts = np.unique(days, return_index=True, return_counts=True)
    return np.repeat(values[np.lexsort((values, days))][starts + counts // 2], counts)
