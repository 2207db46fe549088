"""Names for numpy's arrays, and their runs of equal values."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]


def runs(values: NDArray[Any]) -> tuple[NDArray[Any], Integers]:
    """Each run's value, and each row's run: of values in order, `np.unique` without its sort."""
    is_first = np.ones(len(values), dtype=bool)
    is_first[1:] = values[1:] != values[:-1]
    return values[is_first], np.cumsum(is_first) - 1


def stretches(is_set: Booleans) -> tuple[Integers, Integers]:
    """The first row of each stretch of set rows, and the row after its last."""
    edges = np.flatnonzero(np.diff(is_set, prepend=False, append=False))
    return edges[::2], edges[1::2]


def in_spans(times_s: Floats | Integers, spans_s: Sequence[tuple[float, float]] | Floats) -> Booleans:
    """The spans are in order, and do not overlap. Each holds its start, and not its end."""
    return np.asarray(np.searchsorted(np.ravel(spans_s), times_s, side="right") % 2 == 1)
