"""Sharpens the line-ups' costs to go with the bound of each edge, where trajectories last one interval.

The nodes alone miss what a switch asks at the knot: units that stop and units that start are all at their minimum
there, and both line-ups must be secure. Under tight limits that is several percent of the cost. Every edge out of
a node is bounded, or passed over only when its promise is no better than the best, so the costs to go stay true bounds.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from hertzline.arrays import Floats, Ints
from hertzline.compiling.kernels import inner, kernel
from hertzline.engines.search.bounds.knots import IDLE, RUNS, STARTS, STOPS, knot_cost
from hertzline.engines.search.bounds.nodes import Nodes, count_in
from hertzline.engines.search.bounds.point import Scratch, Supply
from hertzline.engines.search.digits import next_digits
from hertzline.engines.search.guide.lineup_paths import LineupPaths
from hertzline.engines.search.guide.unit_paths import HELP, START
from hertzline.engines.search.pricing.strips import Strips, find_strip, member_key, place_key
from hertzline.engines.search.tables.build import Tables
from hertzline.engines.search.tables.choices import Choices
from hertzline.engines.search.tables.supply import new_scratch
from hertzline.solvers.work import spend

# With no schedule to beat, and with one, which spares most edges.
MOST_NODES_AN_INTERVAL = 1500, 6000
BEST_FIRST = 16


def can_sharpen(tables: Tables, nodes: Nodes, has_cutoff: bool) -> bool:
    """Two line-ups must decide every role at the knot between them, and what each unit that switches gives there."""
    choices = tables.choices
    units, min_mw = choices.units, tables.supply.sources["min_mw"]
    alike = (min_mw[: len(units)] == min_mw[_leaders(choices)]).all()
    short = (units["rise"] <= 1).all() and (units["fall"] <= 1).all()
    few = np.mean(np.diff(nodes.first) ** 2) <= MOST_NODES_AN_INTERVAL[has_cutoff] ** 2  # the work goes by pairs
    return bool(alike and short and few)


def _leaders(choices: Choices) -> Ints:
    return choices.groups["first"][choices.units["group"]]


def sharpen(
    tables: Tables,
    strips: Strips,
    threads: int,
    stop: np.ndarray,
    nodes: Nodes,
    charges: Floats,
    paths: LineupPaths,
    too_dear: Floats | None = None,
) -> None:
    """Raise `paths.to_go`, from the last knot back, and to infinity for a node where it is `too_dear`."""
    supply, choices, kind = tables.model_supply, tables.choices, tables.choices.units["kind"]
    scratches = [new_scratch(supply) for _ in range(threads)]
    limits = np.full(len(nodes.all), np.inf) if too_dear is None else too_dear
    if (kind != kind[_leaders(choices)]).any():  # a strip's price is then not that of every choice of members
        strips = strips._replace(keys=strips.keys[:0])

    def share(thread: int) -> int:
        own = np.arange(nodes.first[knot - 1] + thread, nodes.first[knot], threads)
        return _sharpen(
            supply, choices, strips, scratches[thread], nodes, charges, paths, knot, own, successors, limits
        )

    with ThreadPoolExecutor(threads) as pool:
        for knot in range(len(charges) - 1, 0, -1):
            if stop[0]:
                return
            after = slice(nodes.first[knot], nodes.first[knot + 1])
            onward = paths.cost[after] + paths.to_go[after]
            successors = after.start + np.argsort(onward, kind="stable")[: np.isfinite(onward).sum()]
            edges = sum(pool.map(share, range(threads)))
            pairs = len(successors) * (nodes.first[knot] - nodes.first[knot - 1])
            spend(2e-4 + 3 * tables.point_work * edges + 1e-9 * len(choices.groups) * pairs)


@kernel
def _sharpen(
    supply: Supply,
    choices: Choices,
    strips: Strips,
    scratch: Scratch,
    nodes: Nodes,
    charges: Floats,
    paths: LineupPaths,
    knot: int,
    own: Ints,
    successors: Ints,
    too_dear: Floats,
) -> int:
    """Sharpen these nodes, given their successors by rising cost onward. Return how many edges that took."""
    edges = 0
    groups = choices.groups
    counts, before = np.empty((len(successors), len(groups)), np.int64), np.empty(len(groups), np.int64)
    swaps, limits = np.zeros(len(groups), np.int64), np.zeros(len(groups), np.int64)
    roles, promises = choices.held_roles[knot].copy(), np.empty(len(successors))
    for s in range(len(successors)):
        for g in range(len(groups)):
            counts[s, g] = count_in(choices, nodes.all[successors[s]].lineup, g)
    room_mw = supply.most_load_mw[3 * knot]
    for n in own:
        best, near = too_dear[n], 0
        if paths.to_go[n] >= best:
            paths.to_go[n] = np.inf
            continue
        for g in range(len(groups)):
            before[g] = count_in(choices, nodes.all[n].lineup, g)
        for s in range(len(successors)):
            promises[s], at_min_mw = paths.cost[successors[s]] + paths.to_go[successors[s]], 0.0
            if promises[s] >= best:
                break
            near += 1
            for g in range(len(groups)):
                promises[s] += charges[knot, START, g] * max(counts[s, g] - before[g], 0)
                at_min_mw += groups[g].knot_min_mw * max(counts[s, g], before[g])
            promises[s] = promises[s] if at_min_mw <= room_mw else np.inf
        for turn in range(near + BEST_FIRST):
            # The most promising few settle most of `best`; to order the rest would cost more than it saves.
            s = _least(promises[:near]) if turn < BEST_FIRST else turn - BEST_FIRST
            if not near or (turn < BEST_FIRST and promises[s] >= best):
                break
            promise, promises[s] = promises[s], np.inf
            if promise >= best:
                continue
            paid = paths.half_cost[n, 1] + paths.half_cost[successors[s], 0]
            for g in range(len(groups)):
                limits[g] = min(before[g], counts[s, g], groups[g].members - max(before[g], counts[s, g])) + 1
            more = True
            while more:
                cost, help_charges, at_min_mw = promise, 0.0, 0.0
                rising_mw = falling_mw = rising_gain = falling_gain = 0.0
                for g in range(len(groups)):
                    starts, stops = _set_roles(groups[g], before[g], counts[s, g], swaps[g], roles)
                    cost += charges[knot, START, g] * swaps[g]
                    help_charges += starts * charges[knot - 1, HELP + 1, g] + stops * charges[knot, HELP, g]
                    at_min_mw += groups[g].knot_min_mw * (before[g] + starts)
                    rising_mw, falling_mw = (
                        rising_mw + starts * groups[g].help_mw,
                        falling_mw + stops * groups[g].help_mw,
                    )
                    rising_gain += starts * groups[g].help_gain
                    falling_gain += stops * groups[g].help_gain
                rough = _half_with(nodes.all[n], 1, rising_mw, rising_gain)
                rough += _half_with(nodes.all[successors[s]], 0, falling_mw, falling_gain)
                promising = cost < best and at_min_mw <= room_mw
                if promising and cost + rough + help_charges - paid < best:
                    edges += 1
                    known = max(_edge_cost(supply, choices, strips, scratch, roles, knot), rough)
                    best = min(best, cost + max(known + help_charges - paid, 0.0))
                more = next_digits(swaps, limits, promising)
        paths.to_go[n] = best if best < too_dear[n] else np.inf
    return edges


@inner
def _half_with(node: np.void, side: int, help_mw: float, gain: float) -> float:
    """Bound half a node, given the most that its helpers give and gain."""
    if help_mw == 0:
        return node["alone"][side]
    return node["helped"][side] - gain if help_mw >= node["need_mw"][side] else np.inf


@inner
def _edge_cost(
    supply: Supply, choices: Choices, strips: Strips, scratch: Scratch, roles: np.ndarray, knot: int
) -> float:
    """Return the knot's exact price if it has one, and else its bound."""
    if len(strips.keys):
        key = place_key(knot, 1)
        for i in range(len(choices.units)):
            key += member_key(choices, i, roles[i], False)
        found = find_strip(strips, key)
        if found >= 0 and strips.costs[found] > -np.inf:
            return strips.costs[found]
    return knot_cost(supply, scratch, roles, knot, 0)


@inner
def _least(values: Floats) -> int:
    least = 0
    for i in range(len(values)):
        least = i if values[i] < values[least] else least
    return least


@inner
def _set_roles(group: np.void, before: int, after: int, swaps: int, roles: np.ndarray) -> tuple[int, int]:
    """Set a group's roles, where so many of its units trade places. Return how many start and how many stop."""
    runs = min(before, after) - swaps
    for m in range(group["members"]):
        roles[group["first"] + m] = (
            RUNS if m < runs else STOPS if m < before else STARTS if m < before + after - runs else IDLE
        )
    return after - runs, before - runs
