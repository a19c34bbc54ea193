"""The forward pass: paths of line-ups that keep minimum times and pay their true start costs.

A label is the beginning of a path. A knot's roles are known only `delay` intervals later, when it is clear which
units were already rising. Until then the label pays the bounds of the knot's two nodes, and then the difference.
"""

from typing import NamedTuple

import numpy as np

from hertzline.arrays import Bools, Floats, Ints
from hertzline.engines.search.beam import COUNT, LABEL, Beam, admit, sort_members, trim
from hertzline.engines.search.compiled import inner, kernel
from hertzline.engines.search.knots import IDLE, ROLE_BITS, RUNS, STARTS, STOPS, knot_cost, role_of
from hertzline.engines.search.lineup_paths import add_up
from hertzline.engines.search.nodes import Nodes, count_in
from hertzline.engines.search.point import Scratch, System
from hertzline.engines.search.relaxation import Guide
from hertzline.engines.search.scope import LARGEST_GROUP
from hertzline.engines.search.tables import Choices, Tables
from hertzline.engines.search.unit_paths import HELP, ONLINE, first_age, initial_credit, step
from hertzline.engines.search.windows import MEMBER, Windows, find_window, window_key
from hertzline.model.fleet import FREE

MOVE = np.dtype([("online", "i8"), ("cost", "f8"), ("outlook", "f8")])


class Workspace(NamedTuple):
    """`moves[g, count]` lists the ways in which a group of one label can come to have that many units online."""

    moves: np.ndarray
    move_counts: Ints
    best_outlook: Floats
    low_outlook: Floats
    high_outlook: Floats
    chosen: Ints
    counts: Ints
    orders: Ints
    roles: np.ndarray


class Outcome(NamedTuple):
    """The best commitment found, if any, and its bound. No path that was dropped promises less than `floor`."""

    online: Ints | None
    value: float
    floor: float


def search_labels(
    tables: Tables, nodes: Nodes, guide: Guide, windows: Windows, width: int, hasty: bool, cutoff: float, stop: Bools
) -> Outcome:
    """Run the pass with a beam of this width. Costs here leave out the tables' held cost."""
    choices, horizon = tables.choices, tables.problem.grid.intervals
    groups, units = len(choices.groups), len(choices.group_of)
    delay = int(choices.groups["rise"].max(initial=1)) - 1
    split = int(np.searchsorted(choices.groups["stride"], np.sqrt(choices.lineups)))
    low_size = int(choices.groups["stride"][split]) if split < groups else choices.lineups
    work = Workspace(
        np.zeros((groups, LARGEST_GROUP + 1, 1 << (LARGEST_GROUP - 1)), MOVE),
        np.zeros((groups, LARGEST_GROUP + 1), np.int64),
        np.zeros((groups, LARGEST_GROUP + 1)),
        np.zeros(low_size),
        np.zeros(choices.lineups // low_size),
        *(np.zeros(size, np.int64) for size in (groups, groups, units)),
        np.zeros(tables.system.units, np.int8),
    )
    room = 2 * width
    buckets = np.empty(1 << room.bit_length(), np.int32)
    beam = Beam(
        hasty, np.zeros(room, LABEL), np.zeros((room, units), MEMBER), buckets, np.array([0, width]), *map(np.zeros, (1, room))
    )
    trail = np.empty(1 + (horizon + delay + 1) * width, LABEL)  # untouched pages take no memory
    members, scratch = np.zeros((1, units), MEMBER), tables.scratch()
    _begin(choices, guide.charges, trail, members[0])
    first, floor = 0, cutoff
    for t in range(horizon + delay + 1):
        beam.threshold[0] = cutoff
        _advance(
            tables.system, choices, nodes, guide, windows, scratch, work, beam, trail, first, members, t, delay, split, stop
        )
        if stop[0]:
            return Outcome(None, np.inf, -np.inf)
        floor, first = min(floor, float(beam.threshold[0])), first + len(members)
        best_first = np.argsort(beam.labels["promise"][: beam.sizes[COUNT]], kind="stable")
        members = beam.members[best_first]
        trail[first : first + len(members)] = beam.labels[best_first]
    if not len(members):
        return Outcome(None, np.inf, floor)
    return Outcome(_commitment(tables, trail, first), float(trail["cost"][first]), floor)


def _commitment(tables: Tables, trail: np.ndarray, label: int) -> Ints:
    masks = []
    while label:
        masks.append(trail["online"][label])
        label = trail["parent"][label]
    online = tables.problem.fleet.must_be_on.astype(np.int64)
    units = np.arange(len(tables.choices.group_of))
    online[tables.order[units]] = np.array(masks[::-1][: online.shape[1]]) >> units[:, None] & 1
    return online


@kernel
def _begin(choices: Choices, charges: Floats, trail: np.ndarray, members: np.ndarray) -> None:
    root = trail[0]
    root.cost, root.promise, root.knot_cost, root.parent, root.open_window = 0.0, -np.inf, 0.0, 0, 0
    for i in range(len(members)):
        members[i].unit, members[i].age, members[i].history = i, first_age(choices, i), choices.history[i]
        root.cost -= initial_credit(choices, charges, i)


@kernel
def _advance(
    system: System,
    choices: Choices,
    nodes: Nodes,
    guide: Guide,
    windows: Windows,
    scratch: Scratch,
    work: Workspace,
    beam: Beam,
    trail: np.ndarray,
    first: int,
    members: np.ndarray,
    t: int,
    delay: int,
    split: int,
    stop: Bools,
) -> None:
    """Fill the beam with the successors of the labels from `trail[first]` on."""
    beam.sizes[COUNT] = 0
    trim(beam)
    for p in range(len(members)):
        parent = trail[first + p]
        if parent.promise >= beam.threshold[0] or stop[0]:
            break
        if t >= len(guide.charges):
            # Past the horizon nothing switches, and the last knots become known.
            online = 0
            for m in range(members.shape[1]):
                online |= (members[p, m].age > 0) << m
            _extend(choices, guide, beam, members[p], t, online, first + p, parent.node, parent.cost, parent.cost)
            _settle(system, choices, guide, windows, scratch, work, beam, trail, t, delay)
            continue
        _list_moves(choices, guide, work, members[p], t)
        add_up(choices, work.best_outlook, 0, split, work.low_outlook)
        add_up(choices, work.best_outlook, split, len(choices.groups), work.high_outlook)
        for place in range(nodes.first[t], nodes.first[t + 1]):
            n = guide.by_promise[place]
            if guide.through[n] >= beam.threshold[0]:
                break
            lineup = nodes.all[n].lineup
            promise = parent.cost + guide.lineups.cost[n] + guide.lineups.to_go[n]
            high, low = divmod(np.uint32(lineup), np.uint32(len(work.low_outlook)))
            if promise + work.low_outlook[low] + work.high_outlook[high] >= beam.threshold[0]:
                continue
            for g in range(len(choices.groups)):
                work.counts[g], work.chosen[g] = count_in(choices, lineup, g), 0
            cost = parent.cost + nodes.all[n].online_cost + guide.lineups.half_cost[n, 0] + guide.lineups.half_cost[n, 1]
            more = True
            while more:
                online, extra, outlook = 0, 0.0, 0.0
                for g in range(len(choices.groups)):
                    move = work.moves[g, work.counts[g], work.chosen[g]]
                    online, extra, outlook = online | move.online, extra + move.cost, outlook + move.outlook
                if promise + outlook < beam.threshold[0]:
                    _extend(choices, guide, beam, members[p], t, online, first + p, n, cost + extra, promise + outlook)
                    _settle(system, choices, guide, windows, scratch, work, beam, trail, t, delay)
                more = _next_moves(work)
    trim(beam)


@inner
def _next_moves(work: Workspace) -> bool:
    for g in range(len(work.chosen)):
        work.chosen[g] += 1
        if work.chosen[g] < work.move_counts[g, work.counts[g]]:
            return True
        work.chosen[g] = 0
    return False


@inner
def _list_moves(choices: Choices, guide: Guide, work: Workspace, members: np.ndarray, t: int) -> None:
    for g in range(len(choices.groups)):
        group = choices.groups[g]
        for count in range(group.size + 1):
            work.move_counts[g, count], work.best_outlook[g, count] = 0, np.inf
        for online in range(1 << group.size):
            count, cost, outlook = 0, 0.0, 0.0
            for m in range(group.size):
                member, on = members[group.first + m], online >> m & 1
                if m and on and not online >> (m - 1) & 1 and _alike(choices, member, members[group.first + m - 1]):
                    outlook = np.inf  # of units that nothing tells apart, the first ones run
                age, extra = step(choices, guide.units, member.unit, t, member.age, on == 1)
                count, cost, outlook = count + on, cost + extra, outlook + guide.units.to_go[member.unit, t, age]
            outlook += cost - count * guide.charges[t, ONLINE, g]
            if outlook < np.inf:
                move = work.moves[g, count, work.move_counts[g, count]]
                move.online, move.cost, move.outlook = online << group.first, cost, outlook
                work.move_counts[g, count] += 1
                work.best_outlook[g, count] = min(work.best_outlook[g, count], outlook)


@inner
def _alike(choices: Choices, one: np.void, other: np.void) -> bool:
    same_past = one["history"] == other["history"] and one["age"] == other["age"]
    return same_past and choices.twin[one["unit"]] == choices.twin[other["unit"]]


@inner
def _extend(
    choices: Choices,
    guide: Guide,
    beam: Beam,
    members: np.ndarray,
    t: int,
    online: int,
    parent: int,
    node: int,
    cost: float,
    promise: float,
) -> None:
    """Write a successor just past the end of the beam. `online` has one bit for each member."""
    label, successors = beam.labels[beam.sizes[COUNT]], beam.members[beam.sizes[COUNT]]
    label.parent, label.node, label.cost, label.promise, label.online = parent, node, cost, promise, 0
    for m in range(len(members)):
        member, successor, on = members[m], successors[m], online >> m & 1
        has_past = t > 0 or choices.was_online[member.unit] != FREE
        successor.unit, successor.roles, successor.age = member.unit, member.roles, member.age
        successor.history = member.history << 1 | on if has_past else -on
        if t < len(guide.charges):
            successor.age = step(choices, guide.units, member.unit, t, member.age, on == 1)[0]
        label.online |= on << member.unit


@inner
def _settle(
    system: System,
    choices: Choices,
    guide: Guide,
    windows: Windows,
    scratch: Scratch,
    work: Workspace,
    beam: Beam,
    trail: np.ndarray,
    t: int,
    delay: int,
) -> None:
    """Charge the new label for the knot that has become known, and offer it to the beam."""
    label, members = beam.labels[beam.sizes[COUNT]], beam.members[beam.sizes[COUNT]]
    parent, knot = trail[label.parent], t - delay
    label.knot_cost, label.open_window = 0.0, 1
    if knot >= 0:
        for m in range(len(members)):
            group = choices.groups[choices.group_of[m]]
            role = role_of(members[m].history, delay, group.rise, group.fall)
            members[m].roles = members[m].roles << ROLE_BITS | role
            work.roles[m] = role
        paid = _paid_for_knot(choices, guide, work, trail, label, knot, delay)
        key = window_key(choices, members, knot, 1)
        slot = key & (len(windows.cached_keys) - 1)
        if windows.cached_keys[slot] != key:
            for i in range(len(members), system.units):
                work.roles[i] = choices.held_roles[knot, i]
            windows.cached_keys[slot], windows.cached_costs[slot] = key, knot_cost(system, scratch, work.roles, knot)
        label.knot_cost, label.open_window = parent.knot_cost + max(windows.cached_costs[slot], paid), 0
        before = parent
        for length in range(1, min(parent.open_window, knot) + 2):
            found = find_window(windows, key if length == 1 else window_key(choices, members, knot, length))
            if found >= 0:
                label.knot_cost = max(label.knot_cost, before.knot_cost + windows.costs[found])
                label.open_window = length if windows.continues[found] else label.open_window
            before = trail[before.parent]
        correction = label.knot_cost - parent.knot_cost - paid
        label.cost, label.promise = label.cost + correction, label.promise + correction
    if label.promise < beam.threshold[0]:
        label.key = sort_members(choices, members, t, delay, work.orders)
        admit(choices, beam, t)


@inner
def _paid_for_knot(
    choices: Choices, guide: Guide, work: Workspace, trail: np.ndarray, label: np.void, knot: int, delay: int
) -> float:
    """Return what the label has paid so far for the half intervals on both sides of a knot."""
    node_after, earlier = label["node"], trail[label["parent"]]
    for _ in range(delay):
        node_after, earlier = earlier.node, trail[earlier.parent]
    paid = 0.0
    for after in (False, True):
        if knot == (len(guide.charges) if after else 0):
            continue
        t, side = (knot, 0) if after else (knot - 1, 1)
        paid += guide.lineups.half_cost[node_after if after else earlier.node, side]
        for m in range(len(choices.group_of)):
            role = work.roles[m]
            if role != IDLE and role != RUNS and role != (STARTS if after else STOPS):
                paid -= guide.charges[t, HELP + side, choices.group_of[m]]
    return paid
