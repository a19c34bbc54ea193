"""Looks for the multipliers on reservoirs and daily energies under which the bound is highest.

Each path that is found gives a cut: a cost, and the energy that it uses. The next multipliers are those under which
the cheapest cut is dearest. Too low a worth gives paths that drain the reservoir, and too high a one dear schedules.
"""

from dataclasses import replace

import numpy as np

from hertzline.arrays import Floats, Ints
from hertzline.engines.race import Race
from hertzline.engines.search.engine import Search
from hertzline.engines.search.pricing.book import energy_costs
from hertzline.engines.search.stored_energy import first_worth
from hertzline.engines.search.tables.build import Tables, tables_of
from hertzline.engines.search.tables.worth import best_multipliers_program, multiplier_count, usage
from hertzline.model.formulation import formulate
from hertzline.model.parts.water import TIES
from hertzline.model.problem import Problem
from hertzline.solvers.highs import Session

MOST_ROUNDS = 14
# In multiples of the typical price: how far a multiplier moves in one round.
STEP = 0.4


def with_first_multipliers(problem: Problem) -> Problem:
    count = multiplier_count(problem)
    return replace(problem, multipliers=np.full(count, first_worth(problem)[0])) if count else problem


def with_best_multipliers(problem: Problem, groups: list[list[int]], race: Race) -> Problem:
    best, best_value, cuts, step = problem, -np.inf, [], STEP * first_worth(problem)[0]
    for _ in range(MOST_ROUNDS):
        tables = tables_of(problem, groups, first_worth(problem))
        search = Search(tables, race, whole=not problem.has_penalties)
        search.run(efforts=1, most_passes=2)
        if race.over or search.last_path is None:
            return problem
        online, value = search.last_path
        if value + tables.held_cost > best_value:
            best, best_value = problem, value + tables.held_cost
        if (cut := _cut(tables, online)) is None:
            break
        cuts.append(cut)
        assert best.multipliers is not None
        ends = np.maximum(best.multipliers - step, 0), best.multipliers + step
        program, multipliers = best_multipliers_program(problem, *ends, np.array(cuts))
        optimum = Session(program.matrix()).solve()
        if optimum is None or -optimum.objective - best_value < race.gap * abs(best_value) / 4:
            break
        problem = replace(problem, multipliers=multipliers.value(optimum.solution).clip(0))
    return best


def _cut(tables: Tables, online: Ints) -> Floats | None:
    """Dispatch a commitment with the multipliers in place of the limits. Return its cost, then its usage."""
    problem, formulation = tables.problem, formulate(tables.problem, online)
    matrix, grid = formulation.matrix.relaxed(), problem.grid
    kept = np.setdiff1d(np.arange(len(matrix.rows)), formulation.program.rows_named(TIES))
    cost = matrix.cost + energy_costs(replace(tables, stored_worth=0 * tables.stored_worth), formulation)
    optimum = Session(
        replace(matrix, cost=cost, rows=matrix.rows.take(kept), lazy_group=matrix.lazy_group[kept])
    ).solve()
    if optimum is None:
        return None
    power_mw = sum(
        each.forecast.probability * each.machine_mw.value(optimum.solution) for each in formulation.operations
    )
    energy_mwh = np.asarray(power_mw)[:, grid.point_of].mean(-1) * grid.interval_h
    return np.append(matrix.offset + matrix.cost @ optimum.solution, usage(problem, energy_mwh))
