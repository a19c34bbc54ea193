"""The guide of the search: a Lagrangian split into one path of line-ups and one path for each unit.

The line-ups know security but not minimum times or start tiers; the units know the reverse. The line-ups are charged
for each unit that is online, starts or helps, and the units earn the same. Any charges give a true bound, and a
subgradient method moves them toward the best one. They do because a real path is both kinds of path at once, so what
it is charged and what it earns cancel.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hertzline.arrays import Bools, Floats, Ints
from hertzline.compiling.kernels import kernel
from hertzline.engines.search.bounds.nodes import Nodes
from hertzline.engines.search.guide.lineup_paths import Dense, LineupPaths, carry, charge_nodes, follow_lineups
from hertzline.engines.search.guide.unit_paths import CHARGES, HELP, ONLINE, START, UnitPaths, solve_unit_paths
from hertzline.engines.search.tables.choices import Choices
from hertzline.solvers.work import spend

# The charges are left as they are once so many steps have raised the bound by less than this share.
IDLE_STEPS = 80
LEAST_GAIN = 2e-5
# They go on past their allowance while so many steps raise it by this share.
BRISK_STEPS = 20
BRISK_GAIN = 1e-3
FIRST_PACE = 0.3
MOST_STEPS = 1500


class Guide(NamedTuple):
    """`through` bounds every path through a node, and `by_promise` lists each interval's nodes in its order."""

    charges: Floats
    lineups: LineupPaths
    units: UnitPaths
    through: Floats
    by_promise: np.ndarray


def first_charges(choices: Choices) -> Floats:
    """Spread each group's cheapest start and stop over the start itself and the help that comes with it.

    A line-up can do without help, so what is charged for it beyond its value would never be paid.
    """
    units, groups = choices.units, choices.groups

    def by_group(values: Floats) -> Floats:
        return np.bincount(units["group"], values, len(groups)) / groups["members"]

    cheapest = choices.restart_cost[np.arange(len(units)), units["min_down"]]
    stop_cost = choices.stop_cost[:, 0]
    cheapest = cheapest + choices.rise_cost[:, -1] + stop_cost
    halves = (2 * (units["rise"] + units["fall"]) - 2).clip(0)
    per_half = np.minimum(cheapest / 2 / halves.clip(1), groups["help_value"][units["group"]]) * (halves > 0)
    charges = np.zeros((choices.must_be_on.shape[1], CHARGES, len(groups)))
    charges[1:, START], charges[:, HELP:] = by_group(cheapest - per_half * halves).clip(0), by_group(per_half)
    charges[:, ONLINE] = [by_group(surcharge) for surcharge in choices.surcharge.T]
    # Stops are starts, plus the units online at first, less those online at last. This leaves the units no profit.
    charges[0, ONLINE] -= by_group(per_half * (2 * units["fall"] - 1) - stop_cost)
    charges[-1, ONLINE] += by_group(per_half * (2 * units["fall"] - 1) - stop_cost)
    return charges


def guide_step_work(members: Ints, intervals: int, nodes: int) -> float:
    """Return the work of one evaluation, for groups of these sizes."""
    return float(2e-4 + 6e-9 * len(members) * nodes + 1e-9 * (members + 1).sum() * (members + 1).prod() * intervals)


class Lagrangian:
    """Holds the nodes that are still in play and the best charges so far."""

    def __init__(self, choices: Choices, nodes: Nodes, charges: Floats) -> None:
        self.choices, self.charges, self._pace = choices, charges, FIRST_PACE
        horizon, groups = len(charges), choices.groups
        ages = int(choices.units["coldest"].max(initial=0) + choices.units["min_up"].max(initial=0) + 1)
        credits = np.zeros((2, horizon, len(choices.units)))
        self._units = UnitPaths(np.zeros((len(choices.units), horizon, ages)), credits[0], credits[1])
        by_count = np.zeros((len(groups), groups["members"].max(initial=0) + 1))
        self._dense = Dense(np.zeros(choices.lineups), np.zeros(choices.lineups), by_count, np.arange(len(groups)))
        # A large unit's charges must move a hundred times as far as a small one's.
        stakes = np.abs(groups["online_cost"]) + charges[-1, START:].sum(0)
        self._scale = np.maximum(stakes / max(stakes.max(initial=0), 1e-9), 1e-3)
        self.use(nodes)

    def use(self, nodes: Nodes) -> None:
        count = len(nodes.all)
        self.nodes = nodes
        self._lineups = LineupPaths(np.zeros((count, 2)), np.zeros(count), np.zeros(count))

    def evaluate(self, charges: Floats) -> tuple[float, Floats]:
        """Return the bound at these charges, and by how much the line-ups use more than the units supply."""
        imbalance = np.zeros_like(charges)
        bound = _evaluate(self.choices, self.nodes, charges, self._lineups, self._units, self._dense, imbalance)
        spend(guide_step_work(self.choices.groups["members"], len(charges), len(self.nodes.all)))
        imbalance[0, START] = 0  # the line-ups do not know the state before the horizon
        return bound, imbalance

    def improve(self, steps: int, target: float, enough: float, stop: Bools) -> float:
        """Move the charges toward a target for the bound, by the volume method. Return the best bound."""
        best, direction = self.evaluate(self.charges)
        if best == np.inf:
            return best
        pace, stalled = min(4 * self._pace, FIRST_PACE), 0
        history = []
        for step in range(max(steps, MOST_STEPS)):
            history.append(best)
            converged = step >= IDLE_STEPS and best - history[step - IDLE_STEPS] < LEAST_GAIN * abs(best)
            spent = step >= steps and best - history[max(step - BRISK_STEPS, 0)] < BRISK_GAIN * abs(best)
            if best >= enough or converged or spent or stop[0]:
                break
            wanted = target - best if np.isfinite(target) else 0.03 * abs(best)
            direction[:, START:][(self.charges[:, START:] <= 0) & (direction[:, START:] < 0)] = 0
            move = self._scale * direction
            length = float((move * direction).sum())
            if length < 1e-9:
                break
            trial = self.charges + move * (pace * max(wanted, 1e-4 * abs(best)) / length)
            trial[:, START:] = np.maximum(trial[:, START:], 0)
            bound, imbalance = self.evaluate(trial)
            stalled = 0 if bound > best else stalled + 1
            if bound > best:
                best, self.charges = bound, trial
                pace = min(pace * 1.2, 2.0) if (imbalance * move).sum() >= 0 else pace
            elif stalled % 5 == 0:
                pace *= 0.7
            change = imbalance - direction
            share = np.clip(-(move * change).sum() / max((self._scale * change**2).sum(), 1e-12), 0.02, 0.2)
            direction += share * change
        self._pace = pace
        return best

    def guide(
        self, cutoff: float, sharpen: Callable[[Nodes, Floats, LineupPaths, Floats | None], None] | None = None
    ) -> tuple[float, Guide]:
        """Drop the nodes that no path under the cutoff can use. Return the bound and a guide to the rest.

        `sharpen` may raise the line-ups' costs to go, and is told from what cost on each node is of no use.
        """
        bound, _ = self.evaluate(self.charges)
        paths, nodes = self._lineups, self.nodes
        through = _cost_so_far(self.choices, nodes, self.charges, paths, self._dense) + paths.cost
        if np.isfinite(bound):
            through += bound - (through + paths.to_go)[: nodes.first[1]].min()
            if sharpen:
                sharpen(nodes, self.charges, paths, cutoff - through if cutoff < np.inf else None)
            through += paths.to_go
            bound = float(through[: nodes.first[1]].min())
        kept = (through < cutoff) & (bound < cutoff)
        self.use(nodes.keeping(kept))
        through, first = through[kept], self.nodes.first
        by_promise = [first[t] + np.argsort(through[first[t] : first[t + 1]]) for t in range(len(first) - 1)]
        units = UnitPaths(*(array.copy() for array in self._units))
        lineups = LineupPaths(*(array[kept] for array in paths))
        return bound, Guide(self.charges, lineups, units, through, np.concatenate(by_promise))


@kernel
def _evaluate(
    choices: Choices,
    nodes: Nodes,
    charges: Floats,
    lineups: LineupPaths,
    units: UnitPaths,
    dense: Dense,
    imbalance: Floats,
) -> float:
    for t in range(len(charges) - 1, -1, -1):
        charge_nodes(choices, nodes, charges, t, dense, lineups)
        if t:
            carry(choices, nodes, charges[t, START], t, t - 1, lineups.cost, lineups.to_go, dense)
    bound = follow_lineups(choices, nodes, charges, lineups, dense, imbalance)
    return bound + solve_unit_paths(choices, charges, units, imbalance)


@kernel
def _cost_so_far(choices: Choices, nodes: Nodes, charges: Floats, lineups: LineupPaths, dense: Dense) -> Floats:
    so_far = np.zeros(len(nodes.all))
    for t in range(1, len(charges)):
        carry(choices, nodes, charges[t, START], t - 1, t, lineups.cost, so_far, dense)
    return so_far
