"""Among the dispatches that cost next to the same, the one that moves least and shares alike units evenly."""

from collections.abc import Callable

import numpy as np

from hertzline.arrays import Floats
from hertzline.engines.dispatch import Dispatch
from hertzline.engines.search.scope import kinds
from hertzline.model.formulation import formulate
from hertzline.solvers.highs import Session, StoppedError
from hertzline.solvers.linear import Linear

# As a share of the cost: the most that calm may add.
ALLOWANCE = 1e-4
# A MW of difference between alike units for an hour weighs as much as this many MW of travel.
UNEVENNESS = 0.05
# The cost breaks ties, lest the allowance be spent for nothing: all of it weighs this share of the peak in travel.
THRIFT = 1e-3


def calmed(best: Dispatch, most_cost: float, should_stop: Callable[[], bool]) -> Floats:
    """Return a solution of the same formulation that costs no more than the allowance, nor than `most_cost`."""
    assert best.optimum is not None
    formulation, found = formulate(best.formulation.problem, best.online), best.optimum.solution
    problem, program, matrix, grid = (
        formulation.problem,
        formulation.program,
        formulation.matrix,
        formulation.problem.grid,
    )
    cost = Linear(np.arange(len(found), dtype=np.int32)[None], matrix.cost[None], np.array([matrix.offset]))
    allowance = ALLOWANCE * abs(best.objective)
    program.require("cost", cost, upper=best.objective + np.clip(most_cost - best.objective, 0, allowance))
    program.minimise(
        cost * (THRIFT * problem.central.demand_mw.max() / max(allowance, 1e-6) - 1)
    )  # in place of the cost

    def keep_small(amount_mw: Linear, weight: Floats) -> None:
        counts = amount_mw.varies & (weight > 0)
        above, below = (program.variables(np.where(counts, np.inf, 0)) for _ in range(2))
        program.require("calm", amount_mw - above + below, lower=0, upper=0, where=counts)
        program.minimise((above + below) * weight)

    power_mw = formulation.operations[0].sources.power_mw
    keep_small(power_mw[:, 1:] - power_mw[:, :-1], np.ones(1))
    # Each unit is compared with the one before it that is alike and online.
    kind, online = kinds(problem.fleet), grid.at_points(np.repeat(best.online[..., None], grid.degree + 1, -1)) > 0
    for number in np.flatnonzero(np.bincount(kind) > 1):
        units = np.flatnonzero(kind == number)
        before = np.maximum.accumulate(np.where(online[units], units[:, None], -1))[:-1]
        apart_mw = power_mw[units[1:]] - power_mw[before, np.arange(grid.points)]
        keep_small(apart_mw, UNEVENNESS * grid.hours * (online[units[1:]] & (before >= 0)))
    whole = np.flatnonzero(matrix.integer)
    calm = program.matrix().fixed(whole, found[whole].round())
    session = Session(calm, np.pad(matrix.rows.violation(found) > -1e-6, (0, len(calm.rows) - len(matrix.rows))))
    session.stop_when(should_stop)
    try:
        optimum = session.solve()
    except StoppedError:
        optimum = None
    return found if optimum is None else optimum.solution[: len(found)]
