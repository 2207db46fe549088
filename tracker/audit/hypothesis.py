"""A possible cause, as the repair that would undo it, and how its size is fitted."""

from collections.abc import Callable
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from tracker.arrays import Floats
from tracker.audit.relations import cost, misses
from tracker.audit.scene import Scene
from tracker.store.findings import Effect

_ZOOMS = 4
GROSS = 2.0  # a value that is out by this factor is false, and no longer only suspect


class Diagnosis(NamedTuple):
    test: str
    message: str
    effect: Effect
    offsets_w_per_m2: dict[str, float] = {}


class Hypothesis(NamedTuple):
    """`repair(scene, *sizes)` gives the scene as it would be without the fault.

    Each size lies within its `ranges`, and may be a column of trials. `diagnose(*sizes)` puts it in words.
    It is not believed to have come and gone within `lasts_days`. After one that `clears`, the repaired
    readings are good enough for the other tests. A rare or a pliant cause has a `handicap`: the share by
    which it must beat the others. `prior(*sizes)` is a cost in each block that favours the likelier sizes.
    """

    quantities: tuple[str, ...]
    repair: Callable[..., Scene]
    diagnose: Callable[..., Diagnosis]
    ranges: tuple[tuple[float, float], ...] = ()
    first_trials: int = 25  # across each range
    lasts_days: int = 1
    clears: bool = False
    handicap: float = 0.0
    prior: Callable[..., Any] = lambda *_: 0.0


def fitted(hypothesis: Hypothesis, scene: Scene) -> tuple[float, ...]:
    """The sizes that leave the least disagreement, on a grid that closes in on them."""
    spans, count, best = hypothesis.ranges, hypothesis.first_trials, tuple[float, ...]()
    for _ in range(_ZOOMS * bool(spans)):
        trials: Floats = np.array(list(product(*(np.linspace(low, high, count) for low, high in spans))))
        columns: list[Any] = [column[:, None] for column in trials.T]
        costs = cost(misses(hypothesis.repair(scene, *columns))) + hypothesis.prior(*columns)
        best = tuple(trials[costs.mean(axis=-1).argmin()].tolist())
        spans = tuple(
            (max(size - (high - low) / (count - 1), least), min(size + (high - low) / (count - 1), most))
            for size, (low, high), (least, most) in zip(best, spans, hypothesis.ranges, strict=True)
        )
        count = 7 if len(spans) == 1 else 5
    return best
