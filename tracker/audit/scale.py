"""A sensor that reads a steady share of the truth, or one that slides."""

from collections.abc import Iterator
from functools import partial
from math import exp, log
from typing import Any

import numpy as np

from tracker.audit.hypothesis import GROSS, Diagnosis, Hypothesis
from tracker.audit.record import sensors_in_words, sentence
from tracker.audit.relations import LOWEST_SUN
from tracker.audit.scene import Scene
from tracker.store.findings import Effect
from tracker.store.samples import channel_of

DEAD_BELOW = 0.05
_DIRT_LEAVES_AT_LEAST = 0.65
_SLIDES_OVER_S, _SLIDES_BY = 4 * 86400, 0.06
_MOST = log(20)


def hypotheses(scene: Scene, suspects: tuple[str, ...]) -> Iterator[Hypothesis]:
    """Each suspect alone; and the cells together, since they often share a wrong setting."""
    cells, from_s, to_s = tuple(scene.cells), float(scene.times_s[0]), float(scene.times_s[-1])
    groups = [(name,) for name in suspects] + [cells] * (len(cells) > 1 and bool(set(cells) & set(suspects)))
    for names in groups:
        yield steady_share(names)._replace(ranges=((_least(names), 0.0),))
        # A gain is the rarer fault; and anything that is made small enough looks like a dull day.
        yield steady_share(names)._replace(ranges=((0.0, _MOST),), handicap=0.15 * len(names) ** 2)
    for name in suspects if to_s - from_s > _SLIDES_OVER_S else ():
        repair = partial(_slid_back, name, from_s, to_s)
        yield Hypothesis(
            (name,), repair, partial(_sliding, name), ((-1, 1), (-1, 1)), first_trials=9, handicap=0.25
        )


def steady_share(names: tuple[str, ...]) -> Hypothesis:
    """Its one size is the logarithm of the share."""
    shares = (_least(names), _MOST)
    return Hypothesis(names, partial(_rescaled, names), partial(_steady, names), (shares,), first_trials=25)


def _least(names: tuple[str, ...]) -> float:
    return log(0.08 if names == ("dni",) else 0.01)  # a tube that is off the sun can read nearly as much


def _rescaled(names: tuple[str, ...], scene: Scene, log_share: Any) -> Scene:
    share = np.where(scene.sun.up > LOWEST_SUN, np.exp(log_share), 1)  # in the dark it would only scale noise
    return scene.with_light({name: scene.light[name] / share for name in names})


def _slid_back(name: str, from_s: float, to_s: float, scene: Scene, first: Any, last: Any) -> Scene:
    """Before `from_s` the slide goes back to nothing, and no further. After `to_s` it has stopped."""
    log_share = first + (last - first) * np.minimum((scene.times_s - from_s) / (to_s - from_s), 1)
    return _rescaled((name,), scene, np.where(log_share * last < 0, 0, log_share))


def _steady(names: tuple[str, ...], log_share: float) -> Diagnosis:
    share, sensors = exp(log_share), sentence(sensors_in_words(names))
    if share < DEAD_BELOW:
        return dead(names)
    seen = f"{sensors} read{'s' * (len(names) == 1)} {share:.0%} of what the other sensors and the sky imply."
    if names == ("dni",) and _DIRT_LEAVES_AT_LEAST <= share < 1:
        return Diagnosis(
            "soiling", f"{seen} Clean its window; if it is clean, check its scale.", Effect.SUSPECT
        )
    settings = " and ".join(f"sensors.{channel_of(name)}" for name in names if name != "dhi")
    advice = "Look for dirt, and check" if share < 1 else "Check"
    advice += f" the wiring and the scale{f' in {settings}' * bool(settings)}, or calibrate."
    return Diagnosis(
        "scale", f"{seen} {advice}", Effect.SUSPECT if 1 / GROSS < share < GROSS else Effect.FALSE
    )


def _sliding(name: str, first: float, last: float) -> Diagnosis:
    if last > first - _SLIDES_BY or last > 0:
        return _steady((name,), last if abs(last) > abs(first) else (first + last) / 2)
    return soiled(name, 1 - exp(last))


def soiled(name: str, loss: float) -> Diagnosis:
    return Diagnosis(
        "soiling",
        f"Clean {sensors_in_words([name])}: dirt or drift has taken about {loss:.0%} of its signal. Then run "
        "`suntrack note cleaned --cleaned`.",
        Effect.SUSPECT,
    )


def dead(names: tuple[str, ...]) -> Diagnosis:
    seen = "is dead: it reads" if len(names) == 1 else "are dead: they read"
    message = f"{sentence(sensors_in_words(names))} {seen} next to nothing in daylight."
    return Diagnosis("scale", f"{message} Check the wiring, and look for a cover.", Effect.FALSE)
