"""The cheapest path through the line-ups, when starts and help are paid for by charges alone.

A start charge is a sum over the groups, so the best successor is found one group at a time: a pass costs
line-ups x groups, not line-ups squared.
"""

from typing import NamedTuple

import numpy as np

from hertzline.arrays import Floats
from hertzline.compiling.kernels import inner
from hertzline.engines.search.bounds.nodes import Nodes, count_in
from hertzline.engines.search.guide.unit_paths import HELP, ONLINE, START
from hertzline.engines.search.tables.choices import Choices


class LineupPaths(NamedTuple):
    """By node: the cost of each half with its best help, the node's whole charged cost, and the cost after it."""

    half_cost: Floats
    cost: Floats
    to_go: Floats


class Dense(NamedTuple):
    """Working memory: two arrays over all line-ups, and a table by group and count."""

    values: Floats
    spare: Floats
    by_count: Floats


@inner
def add_up(choices: Choices, by_count: Floats, first_group: int, end_group: int, totals: Floats) -> int:
    """Tabulate a sum over some groups for every combination of their counts, and return how many there are."""
    totals[0], size = 0.0, 1
    for g in range(first_group, end_group):
        for count in range(choices.groups[g].members, -1, -1):
            for rest in range(size):
                totals[count * size + rest] = totals[rest] + by_count[g, count]
        size *= choices.groups[g].members + 1
    return size


@inner
def _tabulate(choices: Choices, per_unit: Floats, dense: Dense, totals: Floats) -> None:
    for g in range(len(choices.groups)):
        for count in range(choices.groups[g].members + 1):
            dense.by_count[g, count] = count * per_unit[g]
    add_up(choices, dense.by_count, 0, len(choices.groups), totals)


@inner
def starts_between(size: int, before: int, after: int, charge: float) -> int:
    """Return the cheapest number of starts. Identical units may swap places, which pays if the charge is negative."""
    return max(after - before, 0) if charge >= 0 else min(after, size - before)


@inner
def _rough_help(choices: Choices, node: np.void, side: int, charges: Floats, taken: Floats, weight: float) -> float:
    """Bound the cost with help: it takes one helper at least, and enough of them to meet the need."""
    cost, need_mw, any_taken = node["helped"][side], node["need_mw"][side], False
    cheapest, best_value = -1, -1
    for g in range(len(choices.groups)):
        group = choices.groups[g]
        offline = group.members - count_in(choices, node["lineup"], g)
        if not offline or group.help_mw == 0:
            continue
        net = charges[g] - group.help_gain
        if net <= 0:
            cost, need_mw, any_taken = cost + offline * net, need_mw - offline * group.help_mw, True
            taken[g] += weight * offline
            continue
        if cheapest < 0 or net < charges[cheapest] - choices.groups[cheapest].help_gain:
            cheapest = g
        rival = choices.groups[max(best_value, 0)]
        if best_value < 0 or net * rival.help_mw < (charges[best_value] - rival.help_gain) * group.help_mw:
            best_value = g
    if any_taken and need_mw <= 0:
        return cost
    if cheapest < 0:
        return cost if any_taken else np.inf
    share = need_mw / choices.groups[best_value].help_mw
    by_need = share * (charges[best_value] - choices.groups[best_value].help_gain)
    by_one = charges[cheapest] - choices.groups[cheapest].help_gain
    taken[best_value if by_need > by_one else cheapest] += weight * (share if by_need > by_one else 1.0)
    return cost + max(by_need, by_one)


@inner
def charge_nodes(choices: Choices, nodes: Nodes, charges: Floats, t: int, dense: Dense, paths: LineupPaths) -> None:
    """Set the cost of the nodes of one interval."""
    for side in range(2):
        helping = charges[t, HELP + side]
        if len(nodes.first_option):
            _tabulate(choices, helping, dense, dense.spare)
        for n in range(nodes.first[t], nodes.first[t + 1]):
            node = nodes.all[n]
            if len(nodes.first_option):
                cost = np.inf
                for o in range(nodes.first_option[2 * n + side], nodes.first_option[2 * n + side + 1]):
                    cost = min(cost, nodes.options[o].cost + dense.spare[nodes.options[o].helpers])
            else:
                cost = min(node.alone[side], _rough_help(choices, node, side, helping, dense.by_count[:, 0], 0.0))
            paths.half_cost[n, side] = cost
    _tabulate(choices, charges[t, ONLINE], dense, dense.spare)
    for n in range(nodes.first[t], nodes.first[t + 1]):
        node = nodes.all[n]
        paths.cost[n] = node.online_cost + dense.spare[node.lineup] + paths.half_cost[n, 0] + paths.half_cost[n, 1]


@inner
def carry(
    choices: Choices,
    nodes: Nodes,
    start_charges: Floats,
    source: int,
    target: int,
    cost: Floats,
    beyond: Floats,
    dense: Dense,
) -> None:
    """Set `beyond` for the target interval's nodes: the least of start charges, cost and `beyond` at the source."""
    values, spare = dense.values, dense.spare
    for lineup in range(choices.lineups):
        values[lineup] = np.inf
    for n in range(nodes.first[source], nodes.first[source + 1]):
        values[nodes.all[n].lineup] = cost[n] + beyond[n]
    for g in range(len(choices.groups)):
        # Each step takes the lowest digit and makes it the highest, so that the writes run straight through memory.
        size, charge = choices.groups[g].members, start_charges[g]
        rest = choices.lineups // (size + 1)
        for here in range(size + 1):
            row = spare[here * rest : (here + 1) * rest]
            for there in range(size + 1):
                before, after = (here, there) if source > target else (there, here)
                extra = charge * starts_between(size, before, after, charge)
                if there:
                    for other in range(rest):
                        row[other] = min(row[other], values[other * (size + 1) + there] + extra)
                else:
                    for other in range(rest):
                        row[other] = values[other * (size + 1)] + extra
        values, spare = spare, values
    for n in range(nodes.first[target], nodes.first[target + 1]):
        beyond[n] = values[nodes.all[n].lineup]


@inner
def follow_lineups(
    choices: Choices, nodes: Nodes, charges: Floats, paths: LineupPaths, dense: Dense, imbalance: Floats
) -> float:
    """Add what the cheapest path does to `imbalance`, and return its cost."""
    total, lineup = 0.0, 0
    for t in range(len(charges)):
        for g in range(len(choices.groups)):
            size, charge = choices.groups[g].members, charges[t, START, g]
            for count in range(size + 1):
                dense.by_count[g, count] = charge * starts_between(size, count_in(choices, lineup, g), count, charge)
        add_up(choices, dense.by_count, 0, len(choices.groups), dense.spare)
        best, least = -1, np.inf
        for n in range(nodes.first[t], nodes.first[t + 1]):
            cost = dense.spare[nodes.all[n].lineup] + paths.cost[n] + paths.to_go[n]
            if cost < least:
                best, least = n, cost
        if best < 0:
            return np.inf
        if t == 0:
            total = least
        for g in range(len(choices.groups)):
            before, after = count_in(choices, lineup, g), count_in(choices, nodes.all[best].lineup, g)
            imbalance[t, ONLINE, g] += after
            imbalance[t, START, g] += starts_between(choices.groups[g].members, before, after, charges[t, START, g])
        for side in range(2):
            _count_helpers(choices, nodes, best, side, charges[t, HELP + side], paths, imbalance[t, HELP + side])
        lineup = nodes.all[best].lineup
    return total


@inner
def _count_helpers(
    choices: Choices, nodes: Nodes, n: int, side: int, charges: Floats, paths: LineupPaths, taken: Floats
) -> None:
    if not len(nodes.first_option):
        if paths.half_cost[n, side] < nodes.all[n].alone[side]:
            _rough_help(choices, nodes.all[n], side, charges, taken, 1.0)
        return
    helpers, least = 0, np.inf
    for o in range(nodes.first_option[2 * n + side], nodes.first_option[2 * n + side + 1]):
        cost = nodes.options[o].cost
        for g in range(len(choices.groups)):
            cost += charges[g] * count_in(choices, nodes.options[o].helpers, g)
        if cost < least:
            helpers, least = nodes.options[o].helpers, cost
    for g in range(len(choices.groups)):
        taken[g] += count_in(choices, helpers, g)
