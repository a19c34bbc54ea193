"""The cheapest dispatch of a commitment. Every schedule that an engine offers comes from here."""

from collections.abc import Callable
from dataclasses import dataclass

from hertzline.arrays import Ints
from hertzline.model.formulation import Formulation, formulate
from hertzline.model.problem import Problem
from hertzline.solvers.highs import Optimum, Session
from hertzline.solvers.work import spend

# These programs are nearly whole already, so the costly heuristics only slow them down.
QUICK_MIP = {f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "feasibility_jump", "root_reduced_cost")}
# The work of stating the model, for each entry of its matrix.
STATING_WORK = 1e-6


@dataclass(frozen=True, eq=False)
class Dispatch:
    """`optimum` is `None` if the commitment cannot be dispatched."""

    online: Ints
    formulation: Formulation
    optimum: Optimum | None

    @property
    def objective(self) -> float:
        return float("inf") if self.optimum is None else self.optimum.objective


def dispatch(
    problem: Problem, online: Ints, gap: float = 0.0, should_stop: Callable[[], bool] | None = None
) -> Dispatch:
    """Batteries, and units that can idle at 0 MW, leave a few whole-number choices; `gap` applies to those."""
    formulation = formulate(problem, online)
    matrix = formulation.matrix
    spend(0.02 + STATING_WORK * len(matrix.rows.weights))
    relaxation = Session(matrix.relaxed())
    optimum = relaxation.solve()
    if optimum is not None and matrix.integer.any():
        session = Session(matrix, relaxation.loaded, mip_rel_gap=gap, **QUICK_MIP)
        if should_stop:
            session.stop_when(should_stop)
        optimum = session.solve()
    return Dispatch(online, formulation, optimum)
