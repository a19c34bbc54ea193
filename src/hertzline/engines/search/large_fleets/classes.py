"""A bound for a large fleet that falls into a few classes of alike units.

The linear relaxation runs a fifth of five large units, and so covers only a fifth of a loss. Whole counts of each class
cannot. Only the forward pass needs groups to be small, so the nodes and the guide can take a class as one group. Its
model unit is at least as good as any member, which keeps the bound true.
"""

from hertzline.engines.race import Race
from hertzline.engines.search.bounds.nodes import nodes_work
from hertzline.engines.search.engine import Search
from hertzline.engines.search.large_fleets.near_guide import search_near_guide
from hertzline.engines.search.scope import UNLIKE, finer_lineups, group_units, lineup_count
from hertzline.engines.search.tables.build import tables_of
from hertzline.model.problem import Problem

CLASS_LINEUPS = (40_000, 80_000, 200_000)
MOST_NODES_WORK = 30.0
# The finest classes get further efforts while each closes this share of what is left to prove.
MOST_EFFORTS = 5
LEAST_GAIN = 0.1


def bound_by_classes(problem: Problem, race: Race) -> None:
    """Each finer set of classes looks only at the line-ups that the one before has left."""
    coarser, search = list[list[int]](), None
    for budget in CLASS_LINEUPS:
        classes = group_units(problem.fleet, budget, UNLIKE, largest=problem.fleet.size)
        if race.over or lineup_count(classes) > budget or classes == coarser:
            continue
        tables = tables_of(problem, classes)
        among = finer_lineups(coarser, classes, search.lagrangian.nodes.lineups()) if search else None
        if nodes_work(tables, among) > MOST_NODES_WORK:
            break
        coarser, search = classes, Search(tables, race, among=among)
        search_near_guide(search, classes)
        if not search.over:
            search.tighten(effort=0)
    for effort in range(1, MOST_EFFORTS):
        if search is None or race.over:
            return
        before = search.bound
        search.tighten(effort)
        if search.bound - before < LEAST_GAIN * (search.cutoff - before):
            return
