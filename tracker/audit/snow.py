"""Snow or frost: a cell that loses much of its light in the cold, and is never short of it in the warm."""

import numpy as np

from tracker.audit.hypothesis import GROSS, Diagnosis
from tracker.audit.record import sensors_in_words
from tracker.audit.scene import Scene
from tracker.store.findings import Effect

_THAWING_C, _MELTED_C, _MELTS_WITHIN_S = 2.0, 8.0, 3 * 3600
_LEAVES_AT_MOST, _FELL_WITHIN_S = 0.65, 2 * 3600


def diagnose(scene: Scene, names: tuple[str, ...], share: float) -> Diagnosis | None:
    """`scene` is the stretch in which these sensors read that `share` of what they should."""
    was_cold = (scene.temp_c[scene.times_s <= scene.times_s[0] + _FELL_WITHIN_S] < _THAWING_C).any()
    has_melted = np.sum(scene.temp_c > _MELTED_C) * scene.step_s > _MELTS_WITHIN_S
    if share > _LEAVES_AT_MOST or not was_cold or has_melted or "dni" in names:
        return None
    return Diagnosis(
        "snow",
        f"Snow or frost may cover {sensors_in_words(names)}: the reading is {max(share, 0):.0%} of what is "
        "expected, in freezing weather. Clear it; if it is clear, check its wiring.",
        Effect.SUSPECT if share > 1 / GROSS else Effect.FALSE,
    )
