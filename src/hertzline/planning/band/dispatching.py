"""The engines leave a scenario of probability 0 at any secure dispatch. An operator needs a sensible one."""

import numpy as np

from hertzline.arrays import Floats
from hertzline.engines.dispatch import Dispatch
from hertzline.model.formulation import formulate
from hertzline.model.shortfall import PENALTY, shortfall_price_per_mwh
from hertzline.schedule import Schedule
from hertzline.solvers.highs import Session

# Moving off the central dispatch costs this share of the dearest unit's price, so that alike units do not swap loads.
MOVING_SHARE = 0.02


def final_schedule(best: Dispatch, solution: Floats | None = None) -> Schedule:
    """Return the schedule, with the scenarios that cost nothing dispatched cheaply and near the central one.

    `solution` stands in for the dispatch's own.
    """
    assert best.optimum is not None
    problem, found = best.formulation.problem, best.optimum.solution if solution is None else solution
    if all(forecast.probability for forecast in problem.forecasts):
        return best.formulation.schedule(found)
    formulation = formulate(problem, best.online, least_weight=1.0)
    program, central_mw = formulation.program, best.formulation.operations[0].sources.power_mw.value(found)
    price = MOVING_SHARE * shortfall_price_per_mwh(problem, "band") / PENALTY["band"]
    for operation in formulation.operations if problem.central.probability else ():
        if operation.forecast is problem.central or not operation.forecast.probability:
            power_mw = operation.sources.power_mw
            moved_mw = program.variables(np.where(power_mw.varies, np.inf, 0))
            program.within("moved", power_mw - central_mw, moved_mw, where=power_mw.varies)
            program.penalise(moved_mw * (price * problem.grid.hours))
    matrix = program.matrix()
    whole = np.flatnonzero(matrix.integer)
    optimum = Session(matrix.fixed(whole, found[whole].round())).solve()
    return best.formulation.schedule(found) if optimum is None else formulation.schedule(optimum.solution)
