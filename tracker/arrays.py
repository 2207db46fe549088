"""Names for numpy's arrays, and their runs of equal values."""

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
