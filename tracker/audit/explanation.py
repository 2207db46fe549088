"""Tries each possible cause on a disagreement. An explanation is a repair after which the readings agree."""

from itertools import count
from math import gcd
from typing import NamedTuple

import numpy as np

from tracker.arrays import Booleans, Floats, Integers
from tracker.audit import level, offset, scale, site, swapped
from tracker.audit.disagreement import Disagreement, failing
from tracker.audit.evidence import Episode, episodes, marked
from tracker.audit.hypothesis import Diagnosis, Hypothesis, fitted
from tracker.audit.relations import LOWEST_SUN, Misses, cost, misses
from tracker.audit.scene import Scene

_CAUSES = (offset, swapped, scale, level, site)
TELLING = 0.5  # a gain or a loss of this much in one block's cost
_ENOUGH, _ENOUGH_TO_NAME, _LASTS_S = 25.0, 80.0, 3 * 3600
_WORTH_TRYING, _STILL_FAILING = 0.7, 0.12  # what a repair may leave: of the cost, and of the failing blocks
_CLEARLY_BETTER, _MODELS_OWN_ERROR = 0.1, 0.15  # as a lead; and in cost, for each block
_COMPARED_ON_BLOCKS = 15_000
_FITTED_ON_BLOCKS, _DAYLIGHT_W_PER_M2, _GOLDEN_RATIO = 100, 50.0, 0.6180339887


class Explanation(NamedTuple):
    """A fitted hypothesis, and for each block of the scene by how much its repair lowers the cost."""

    hypothesis: Hypothesis
    sizes: tuple[float, ...]
    gains: Floats
    episode: Episode

    @property
    def diagnosis(self) -> Diagnosis:
        return self.hypothesis.diagnose(*self.sizes)

    def repaired(self, scene: Scene) -> Scene:
        return self.hypothesis.repair(scene, *self.sizes)

    def is_proven(self, scene: Scene) -> bool:
        """Much fits for an hour or two. A cause is named once it has held for long, and not mended itself."""
        there = self.repaired(scene.rows(self.episode.rows))
        days = there.days[there.sun.up > 0]
        lasts_days = self.hypothesis.lasts_days
        has_lasted = len(days) * scene.step_s >= _LASTS_S and (
            self.episode.is_open or np.ptp(days) >= lasts_days
        )
        return self.episode.weight > _ENOUGH_TO_NAME and bool(has_lasted or not lasts_days)


def explain(scene: Scene, seen: Disagreement, found: Misses) -> list[Explanation]:
    """Those that fit, and that no other clearly beats. The best comes first."""
    every = next(step for step in count(len(scene.times_s) // _COMPARED_ON_BLOCKS + 1) if gcd(step, 6) == 1)
    episode = seen.episode._replace(first=-(-seen.episode.first // every), end=-(-seen.episode.end // every))
    if every == 1 or episode.end - episode.first < _FITTED_ON_BLOCKS:
        return _best(scene, seen, found)
    # Months of it are as well judged on a part of the blocks, taken at every time of day.
    part = slice(None, None, every)
    thinned = Disagreement(seen.relation, episode, seen.evidence[part])
    best, costs = _best(scene.rows(part), thinned, {r: m[part] for r, m in found.items()}), cost(found)
    return [one for e in best if (one := _tried(e.hypothesis, e.sizes, scene, costs, seen.episode))]


def _best(scene: Scene, seen: Disagreement, found: Misses) -> list[Explanation]:
    costs, sample, tried = cost(found), _to_fit_on(scene, seen.episode, seen.evidence > 0), []
    sample_cost = float(cost(misses(sample)).sum())
    for cause in _CAUSES:
        for hypothesis in cause.hypotheses(scene.rows(seen.episode.rows), seen.relation.quantities):
            sizes = fitted(hypothesis, sample)
            if not _is_worth_trying(hypothesis.repair(sample, *sizes), sample_cost):
                continue
            one = _tried(hypothesis, sizes, scene, costs, seen.episode)
            if one and sizes and one.episode[:2] != seen.episode[:2]:  # fit again, on all that it reaches
                sizes = fitted(hypothesis, _to_fit_on(scene, one.episode, one.gains > 2 * TELLING))
                one = _tried(hypothesis, sizes, scene, costs, seen.episode)
            tried += [one] if one else []
    ranked = sorted(tried, key=lambda one: -min((_lead(one, o) for o in tried if o is not one), default=0))
    return [
        one for one in ranked if _lead(ranked[0], one) < _CLEARLY_BETTER and _fits(scene, seen, one, found)
    ]


def few_of(rows: Booleans) -> Integers:
    """Spread evenly, but in step with no time of day."""
    chosen = np.flatnonzero(rows)
    if len(chosen) <= _FITTED_ON_BLOCKS:
        return chosen
    return np.unique(chosen[(np.arange(_FITTED_ON_BLOCKS) * _GOLDEN_RATIO % 1 * len(chosen)).astype(int)])


def _to_fit_on(scene: Scene, episode: Episode, is_failing: Booleans) -> Scene:
    """The failing blocks, and the daylight among them, which a repair must not spoil."""
    inside = marked(len(scene.times_s), episode.rows)
    return scene.rows(np.union1d(few_of(inside & is_failing), few_of(inside & (scene.sun.up > LOWEST_SUN))))


def _is_worth_trying(repaired: Scene, cost_before: float) -> bool:
    """Readings that are all next to nothing would fit a polar night, which explains nothing."""
    has_light = any((values > _DAYLIGHT_W_PER_M2).any() for values in repaired.light.values())
    is_night = not (repaired.sun.up > LOWEST_SUN).any() and np.ptp(repaired.times_s) < 86400 / 2
    return bool((has_light or is_night) and cost(misses(repaired)).sum() < _WORTH_TRYING * cost_before)


def _tried(
    hypothesis: Hypothesis, sizes: tuple[float, ...], scene: Scene, costs: Floats, seen: Episode
) -> Explanation | None:
    gains = (costs - cost(misses(hypothesis.repair(scene, *sizes)))) * scene.weight
    met = [e for e in episodes(gains, _ENOUGH) if e.first < seen.end and e.end > seen.first]
    if not met or not (telling := np.flatnonzero(gains[met[0].first : met[-1].end] > TELLING)).size:
        return None
    first, end = met[0].first + int(telling[0]), met[0].first + int(telling[-1]) + 1
    return Explanation(
        hypothesis, sizes, gains, Episode(first, end, float(gains[first:end].sum()), met[-1].is_open)
    )


def _lead(one: Explanation, other: Explanation) -> float:
    """From about -1 to 1: the share of all that they differ in, by which the first is better."""
    ours, theirs = (np.where(marked(len(e.gains), e.episode.rows), e.gains, 0) for e in (one, other))
    blocks = np.count_nonzero(np.maximum(ours, theirs) > TELLING)
    lead = (ours - theirs).sum() / (np.abs(ours - theirs).sum() + _MODELS_OWN_ERROR * (blocks + 1))
    return float(lead) - one.hypothesis.handicap + other.hypothesis.handicap


def _fits(scene: Scene, seen: Disagreement, one: Explanation, found: Misses) -> bool:
    rows, names = one.episode.rows, one.hypothesis.quantities
    there = scene.rows(rows)
    before = failing(there, {relation: miss[rows] for relation, miss in found.items()}, names)
    after = failing(repaired := one.repaired(there), misses(repaired), names)
    is_seen = marked(len(scene.times_s), seen.episode.rows) & (seen.evidence > 0)
    return bool(
        after.sum() <= _STILL_FAILING * before.sum()
        and is_seen[rows].sum() >= (1 - _STILL_FAILING) * is_seen.sum()
    )
