"""What is known of the cost of runs of knots, keyed by the units' roles in them."""

from typing import NamedTuple

import numpy as np

from hertzline.arrays import Floats, Ints
from hertzline.engines.search.compiled import inner, kernel, scramble
from hertzline.engines.search.knots import ROLE_BITS
from hertzline.engines.search.tables import Choices

LONGEST_WINDOW = 63 // ROLE_BITS
CACHE_SLOTS = 1 << 20
# One unit in a label. `roles` and `history` hold the newest entry in their lowest bits.
MEMBER = np.dtype([("roles", "i8"), ("history", "i8"), ("age", "i4"), ("unit", "i4")])


class Windows(NamedTuple):
    """`keys` is sorted. A window that `continues` is the beginning of a longer one that has a price.

    The cache keeps closed-form bounds of single knots; a newer entry may push out an older one.
    """

    keys: Ints
    costs: Floats
    continues: np.ndarray
    cached_keys: Ints
    cached_costs: Floats


@inner
def window_key(choices: Choices, members: np.ndarray, last_knot: int, length: int) -> int:
    """Identical units may trade places without changing the key, except where their initial states tell them apart."""
    key = scramble(-2 - length, last_knot)
    mask = ~(-1 << (ROLE_BITS * length))
    for m in range(len(members)):
        unit = members[m].unit
        kind = choices.twin[unit] if last_knot < length else choices.group_of[unit]
        key += scramble(kind, members[m].roles & mask)
    return key


@inner
def find_window(windows: Windows, key: int) -> int:
    """Return the window's place, or -1."""
    low, high = 0, len(windows.keys)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if windows.keys[middle] < key else (low, middle)
    return low if low < len(windows.keys) and windows.keys[low] == key else -1


@kernel
def path_keys(choices: Choices, roles: np.ndarray) -> Ints:
    """Return the key of every window of a path, by last knot and length. Roles are knot by unit."""
    members = np.zeros(len(choices.group_of), MEMBER)
    keys = np.zeros((len(roles), LONGEST_WINDOW + 1), np.int64)
    for knot in range(len(roles)):
        for unit in range(len(members)):
            members[unit].unit = unit
            members[unit].roles = members[unit].roles << ROLE_BITS | roles[knot, unit]
        for length in range(1, min(knot + 1, LONGEST_WINDOW) + 1):
            keys[knot, length] = window_key(choices, members, knot, length)
    return keys
