"""How the kernels are compiled, and the small tools that they share."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# Infinity marks what is infeasible, so the optimiser may not assume that it never occurs.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"nnan", "nsz", "contract", "reassoc"}}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder to keep it in: compile in each process instead
        return cast(Function, numba.njit(**_OPTIONS)(function))


def inner(function: Function) -> Function:
    """Compile a function that only kernels call and that allocates nothing.

    Without reference counting, passing it a tuple of arrays costs nothing; with it, that would be most of the run time.
    """
    return cast(Function, numba.njit(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function))


@inner
def scramble(kind: int, value: int) -> int:
    """Hash a pair to 64 bits. Sums of such hashes identify a multiset, whatever its order."""
    mixed = np.uint64(value) + np.uint64(kind + 1) * np.uint64(0x9E3779B97F4A7C15)
    for multiplier in (np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB), np.uint64(0xD6E8FEB86659FD93)):
        mixed = (mixed ^ (mixed >> np.uint64(31))) * multiplier + np.uint64(kind)
    return np.int64(mixed ^ (mixed >> np.uint64(32)))  # type: ignore[return-value]


@inner
def next_digits(digits: np.ndarray, limits: np.ndarray, promising: bool) -> bool:
    """Count on through combinations whose cost rises with every digit, and tell whether there is another.

    After one that was not promising, skip those that differ from it only by higher digits at the low end.
    """
    for place in range(len(digits)):
        if promising and digits[place] + 1 < limits[place]:
            digits[place] += 1
            return True
        promising |= digits[place] > 0
        digits[place] = 0
    return False
