"""Array types used across the package."""

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def frozen_array(values: ArrayLike, dtype: DTypeLike = float) -> np.ndarray:
    """Return a read-only copy, with no negative zero in it."""
    array = np.array(values, dtype=dtype)
    if array.dtype.kind == "f":
        array += 0.0
    array.flags.writeable = False
    return array
