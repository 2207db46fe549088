"""Two sensors whose wires, or columns, are exchanged."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

from tracker.audit.hypothesis import Diagnosis, Hypothesis
from tracker.audit.record import sensors_in_words, sentence
from tracker.audit.scene import DARK_BEAM_W_PER_M2, Scene
from tracker.store.findings import Effect


def hypotheses(scene: Scene, suspects: tuple[str, ...]) -> Iterator[Hypothesis]:
    """A dead sensor would pass for a beam under cloud, so each of the two must have shown some light."""
    alive = [name for name, values in scene.light.items() if (values > DARK_BEAM_W_PER_M2).any()]
    for pair in combinations(alive, 2):
        if set(pair) & set(suspects):
            yield Hypothesis(pair, partial(_exchanged, *pair), partial(_diagnose, pair), clears=True)


def _exchanged(one: str, other: str, scene: Scene) -> Scene:
    has_both = ~np.isnan(scene.light[one] + scene.light[other])  # or a gap would excuse any reading
    pairs = ((one, other), (other, one))
    light = scene.light | {to: np.where(has_both, scene.light[of], scene.light[to]) for to, of in pairs}
    steady = scene.steady | {one: scene.steady[other], other: scene.steady[one]}
    is_lit = light["dni"] > DARK_BEAM_W_PER_M2 if "dni" in light else scene.is_lit
    return replace(scene, light=light, steady=steady, is_lit=is_lit)


def _diagnose(pair: tuple[str, str]) -> Diagnosis:
    return Diagnosis(
        "swapped",
        f"{sentence(sensors_in_words(pair))} are exchanged: each reads what the other should. Swap their "
        "wires, or their inputs in the configuration.",
        Effect.FALSE,
    )
