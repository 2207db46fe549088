"""Sensors that read the same amount too much, or too little, by night and by day."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from tracker.audit.hypothesis import Diagnosis, Hypothesis
from tracker.audit.record import sensors_in_words
from tracker.audit.scene import DARK_BEAM_W_PER_M2, Scene
from tracker.store.findings import Effect

_DEEP_NIGHT, _FEWEST_BLOCKS, _WORTH_NAMING_SIGMAS = -0.07, 4, 2.5
_FALSE_FROM_W_PER_M2, _LARGEST_W_PER_M2 = 100.0, 200.0


def hypotheses(scene: Scene, suspects: tuple[str, ...]) -> Iterator[Hypothesis]:
    """The night gives each size, if there is one. One fault often shifts every input."""
    if not (scene.sun.up < _DEEP_NIGHT).any():
        for names in (*((name,) for name in suspects), tuple(scene.light)):
            yield _of_any_size(names)
    offsets = {}
    for name, values in scene.light.items():
        night = values[(scene.sun.up < _DEEP_NIGHT) & ~np.isnan(values)]
        least = _WORTH_NAMING_SIGMAS * scene.channels[name].dark_w_per_m2
        if len(night) * scene.weight >= _FEWEST_BLOCKS and abs(level := float(np.median(night))) > least:
            offsets[name] = level
    if offsets.keys() & set(suspects):
        repair, diagnose = partial(_shifted, offsets), partial(_diagnose, offsets)
        yield Hypothesis(tuple(offsets), repair, diagnose, lasts_days=0, clears=True)


def _of_any_size(names: tuple[str, ...]) -> Hypothesis:
    return Hypothesis(
        names,
        lambda scene, size: _shifted(dict.fromkeys(names, size), scene),
        lambda size: _diagnose(dict.fromkeys(names, float(size))),
        ((-_LARGEST_W_PER_M2, _LARGEST_W_PER_M2),),
        clears=True,
        handicap=0.2,
    )


def _shifted(offsets: dict[str, Any], scene: Scene) -> Scene:
    scene = scene.with_light({name: scene.light[name] - offset for name, offset in offsets.items()})
    if "dni" not in offsets:
        return scene
    is_lit = scene.light["dni"] > DARK_BEAM_W_PER_M2
    return replace(scene, is_lit=is_lit, steady=scene.steady | {"dni": scene.steady["dni"] & is_lit})


def _diagnose(offsets: dict[str, float]) -> Diagnosis:
    seen = ", ".join(f"{sensors_in_words([name])} by {level:+.0f} W/m²" for name, level in offsets.items())
    return Diagnosis(
        "offset",
        f"The zero is offset, by night and by day: {seen}. Look for damp in the wiring, a bad ground or a "
        "stray light.",
        Effect.FALSE if max(map(abs, offsets.values())) > _FALSE_FROM_W_PER_M2 else Effect.SUSPECT,
        {name: round(level, 1) for name, level in offsets.items()},
    )
