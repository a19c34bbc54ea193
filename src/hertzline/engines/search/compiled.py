"""How the kernels are compiled, and the small tools that they share."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

# Infinity marks what is infeasible, so the optimiser may not assume that it never occurs.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"nnan", "nsz", "contract", "reassoc"}}


@cache
def _sources_digest() -> str:
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return hashlib.sha256(b"".join(text for text in sources if b"@inner" in text or b"@kernel" in text)).hexdigest()


class _KernelCache(FunctionCache):
    """Numba's cache, with two changes.

    Numba notices edits only in a kernel's own file, but ours call each other across files. And before it loads
    finished code it sets up its whole compiler, which takes half a second and is not needed for that.
    """

    has_missed = False

    def _index_key(self, sig: Any, codegen: Any) -> tuple:
        return (*super()._index_key(sig, codegen), _sources_digest())

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):  # these are Numba's internals; if they change, its own way still works
            rtsys.initialize(target_context)
            loaded = self._load_overload(sig, target_context)
            _KernelCache.has_missed |= loaded is None
            return loaded
        return super().load_overload(sig, target_context)


def is_first_run() -> bool:
    """Tell whether this process has had to compile a kernel."""
    return _KernelCache.has_missed


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk."""
    dispatcher: Any = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # with no folder to keep it in, each process compiles it
        dispatcher._cache = _KernelCache(function)
    return cast(Function, dispatcher)


def inner(function: Function, inlined: bool = True) -> Function:
    """Compile a function that only kernels call and that allocates nothing.

    Passing a tuple of arrays copies and counts a reference to each, which would be most of the run time. So these
    functions count no references, and are compiled into their callers.
    """
    options = _OPTIONS | {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": inlined}
    return cast(Function, numba.njit(**options)(function))


def inner_call(function: Function) -> Function:
    """Like `inner`, for a function that is too large to copy into each caller."""
    return inner(function, inlined=False)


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
