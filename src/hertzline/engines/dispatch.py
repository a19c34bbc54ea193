"""The cheapest dispatch of a commitment. Every schedule that an engine offers comes from here."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hertzline.arrays import Floats, Ints
from hertzline.model.formulation import Formulation, formulate
from hertzline.model.problem import Problem
from hertzline.solvers.highs import Optimum, Session
from hertzline.solvers.matrix import Matrix
from hertzline.solvers.work import spend

# These programs are nearly whole already, so the costly heuristics only slow them down.
QUICK_MIP: dict[str, Any] = {
    f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "feasibility_jump", "root_reduced_cost")
}
# The work of stating the model, for each entry of its matrix.
STATING_WORK = 5e-7
# Branching on a program with this many entries takes seconds, so its rounding may miss by some multiples of the gap.
MANY_ENTRIES = 100_000
LARGE_LEEWAY = 4
ROUND_OFF = 1e-9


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
        least, optimum = optimum.objective, _rounded(matrix, relaxation, optimum)
        allowed = gap * (LARGE_LEEWAY if len(matrix.rows.weights) > MANY_ENTRIES else 1) + ROUND_OFF
        if optimum is None or optimum.objective - least > allowed * abs(least):
            session = Session(matrix, relaxation.loaded, mip_rel_gap=gap, **QUICK_MIP)
            if optimum is not None:
                session.start_from(np.arange(len(optimum.solution)), optimum.solution)
            if should_stop:
                session.stop_when(should_stop)
            optimum = session.solve()
    return Dispatch(online, formulation, optimum)


def _rounded(matrix: Matrix, relaxation: Session, optimum: Optimum) -> Optimum | None:
    """Hold each switch on the side where it breaks the rows least, and solve again."""
    rows, switches = matrix.rows, np.flatnonzero(matrix.integer)
    entries = np.flatnonzero(matrix.integer[rows.columns])
    row, column = rows.row_of_entry[entries], rows.columns[entries]
    activity = rows.total(rows.weights * optimum.solution[rows.columns])[row]

    def broken(value: int) -> Floats:
        moved = activity + rows.weights[entries] * (value - optimum.solution[column])
        excess = np.maximum(moved - rows.upper[row], rows.lower[row] - moved).clip(0)
        return np.bincount(column, excess, len(matrix.cost))[switches].astype(float)

    values = (broken(1) <= broken(0) + ROUND_OFF).astype(float)
    relaxation.set_bounds(switches, values, values)
    return relaxation.solve()
