"""Each unit's cheapest run of statuses on its own, under minimum times and start tiers.

A unit's state is its age: the intervals online if positive, offline if negative, and 0 if it has been offline since
before the horizon. An age stops counting once nothing depends on it.
"""

from typing import NamedTuple

import numpy as np

from hertzline.arrays import Floats
from hertzline.engines.search.compiled import inner
from hertzline.engines.search.tables import Choices
from hertzline.model.fleet import FREE

ONLINE, START, HELP = range(3)
CHARGES = 4  # being online, starting, and helping in each half of the interval


class UnitPaths(NamedTuple):
    """`to_go[i, t, age]` is what unit `i` has yet to pay once interval `t` is chosen; negative ages wrap round.

    The credits are what a trajectory earns by helping, for a start or a stop at each knot, by group.
    """

    to_go: Floats
    start_credit: Floats
    stop_credit: Floats


@inner
def aged(choices: Choices, i: int, age: int) -> int:
    group = choices.groups[choices.group_of[i]]
    return min(age + 1, group.min_up) if age > 0 else (max(age - 1, -group.coldest) if age else 0)


@inner
def first_age(choices: Choices, i: int) -> int:
    """Time still owed at the first instant is in the status rules, so the unit may count as old."""
    return choices.groups[choices.group_of[i]].min_up if choices.was_online[i] == 1 else 0


@inner
def step(choices: Choices, paths: UnitPaths, i: int, t: int, age: int, online: bool) -> tuple[int, float]:
    """Return the unit's age in interval `t` with that status, and its start cost less credits; infinite if barred."""
    g = choices.group_of[i]
    group = choices.groups[g]
    if not (choices.may_be_on[i, t] if online else not choices.must_be_on[i, t]):
        return 0, np.inf
    if t == 0 and choices.was_online[i] == FREE:
        return (group.min_up if online else 0), 0.0
    if online == (age > 0):
        return aged(choices, i, age), 0.0
    if not online:
        return -1, -paths.stop_credit[t, g] if age >= group.min_up else np.inf
    if age == 0:
        return 1, choices.first_start_cost[i, t] - paths.start_credit[t, g]
    return 1, choices.restart_cost[g, -age] - paths.start_credit[t, g] if -age >= group.min_down else np.inf


@inner
def _outlook(
    choices: Choices, charges: Floats, paths: UnitPaths, i: int, t: int, age: int, online: bool
) -> tuple[int, float]:
    """The units earn what the line-ups are charged."""
    g = choices.group_of[i]
    next_age, cost = step(choices, paths, i, t, age, online)
    if online:
        cost -= charges[t, ONLINE, g] + (charges[t, START, g] if age <= 0 and _has_past(choices, i, t) else 0.0)
    return next_age, cost + paths.to_go[i, t, next_age]


@inner
def _has_past(choices: Choices, i: int, t: int) -> bool:
    return t > 0 or choices.was_online[i] != FREE


@inner
def _rise_before(group: np.void, knot: int) -> tuple[int, int]:
    """Return the half intervals in which a start-up helps. The half at the foot of a trajectory gives no power."""
    return 2 * (knot - group["rise"]) + 1, 2 * knot


@inner
def _fall_after(group: np.void, knot: int) -> tuple[int, int]:
    return 2 * knot, 2 * (knot + group["fall"]) - 1


@inner
def _initial_fall(choices: Choices, i: int) -> tuple[int, int]:
    if choices.was_online[i] != 0 or choices.history[i] == 0:
        return 0, 0
    offline = 0
    while not (choices.history[i] >> offline) & 1:
        offline += 1
    return _fall_after(choices.groups[choices.group_of[i]], -offline)


@inner
def initial_credit(choices: Choices, charges: Floats, i: int) -> float:
    """Return what a shut-down that began before the horizon earns."""
    return _help_charges(charges, choices.group_of[i], _initial_fall(choices, i))


@inner
def _help_charges(charges: Floats, g: int, halves: tuple[int, int]) -> float:
    total = 0.0
    for half in range(max(halves[0], 0), min(halves[1], 2 * len(charges))):
        total += charges[half // 2, HELP + half % 2, g]
    return total


@inner
def _supply_help(imbalance: Floats, g: int, halves: tuple[int, int]) -> None:
    for half in range(max(halves[0], 0), min(halves[1], 2 * len(imbalance))):
        imbalance[half // 2, HELP + half % 2, g] -= 1


@inner
def solve_unit_paths(choices: Choices, charges: Floats, paths: UnitPaths, imbalance: Floats) -> float:
    """Fill `paths`, take what the cheapest runs do from `imbalance`, and return their total cost."""
    for g in range(len(choices.groups)):
        for t in range(len(charges)):
            paths.start_credit[t, g] = _help_charges(charges, g, _rise_before(choices.groups[g], t))
            paths.stop_credit[t, g] = _help_charges(charges, g, _fall_after(choices.groups[g], t))
    total = 0.0
    for i in range(len(choices.group_of)):
        group = choices.groups[choices.group_of[i]]
        for t in range(len(charges) - 1, 0, -1):
            for age in range(-group.coldest, group.min_up + 1):
                off = _outlook(choices, charges, paths, i, t, age, False)[1]
                paths.to_go[i, t - 1, age] = min(off, _outlook(choices, charges, paths, i, t, age, True)[1])
        total += _follow(choices, charges, paths, i, imbalance) - initial_credit(choices, charges, i)
    return total


@inner
def _follow(choices: Choices, charges: Floats, paths: UnitPaths, i: int, imbalance: Floats) -> float:
    g, age, cost = choices.group_of[i], first_age(choices, i), 0.0
    _supply_help(imbalance, g, _initial_fall(choices, i))
    for t in range(len(charges)):
        off_age, off = _outlook(choices, charges, paths, i, t, age, False)
        on_age, on = _outlook(choices, charges, paths, i, t, age, True)
        if t == 0:
            cost = min(off, on)
        if on < off:
            imbalance[t, ONLINE, g] -= 1
            if age <= 0 and _has_past(choices, i, t):
                imbalance[t, START, g] -= 1
                _supply_help(imbalance, g, _rise_before(choices.groups[g], t))
        elif age > 0:
            _supply_help(imbalance, g, _fall_after(choices.groups[g], t))
        age = on_age if on < off else off_age
    return cost
