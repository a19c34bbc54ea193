"""Hands a matrix to HiGHS. HiGHS has no callback for lazy rows, so they are added in an outer loop."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from hertzline.arrays import Bools, Floats, Ints
from hertzline.solvers.matrix import Matrix

_STATUS = highspy.HighsModelStatus
_NO_SOLUTION_EXISTS = (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible)  # every model here is bounded
FEASIBILITY_TOLERANCE = 1e-7


class StoppedError(Exception):
    """The solver ended with neither an optimum nor a proof that there is none."""


@dataclass(frozen=True, eq=False)
class Optimum:
    """`row_duals` covers every row of the matrix, and means nothing if it has whole-number variables."""

    objective: float
    solution: Floats
    row_duals: Floats


class Session:
    """One matrix in one HiGHS instance, which stays warm from solve to solve."""

    def __init__(self, matrix: Matrix, loaded: Bools | None = None, **options: Any) -> None:
        self.matrix = matrix
        self.loaded = matrix.lazy_group < 0 if loaded is None else loaded | (matrix.lazy_group < 0)
        self._row_order = np.flatnonzero(self.loaded)
        self.highs = highspy.Highs()
        defaults = {"output_flag": False, "mip_rel_gap": 1e-7, "mip_feasibility_tolerance": FEASIBILITY_TOLERANCE}
        for name, value in (defaults | options).items():
            self.highs.setOptionValue(name, value)
        rows = matrix.rows.take(self._row_order)
        self.highs.passModel(
            len(matrix.cost),
            len(rows),
            len(rows.weights),
            int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMinimize),
            matrix.offset,
            matrix.cost,
            matrix.lower,
            matrix.upper,
            rows.lower,
            rows.upper,
            rows.starts[:-1].astype(np.int32),
            rows.columns,
            rows.weights,
            matrix.integer.astype(np.int32),
        )

    def stop_when(self, should_stop: Callable[[], bool]) -> None:
        def poll(event: highspy.HighsCallbackEvent) -> None:
            if should_stop():
                event.interrupt()

        for hook in (
            [self.highs.cbMipInterrupt]
            if self.matrix.integer.any()
            else [self.highs.cbSimplexInterrupt, self.highs.cbIpmInterrupt]
        ):
            hook.subscribe(poll)

    def set_bounds(self, columns: np.ndarray, lower: Floats, upper: Floats) -> None:
        self.highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def start_from(self, columns: np.ndarray, values: Floats) -> None:
        self.highs.setSolution(len(columns), columns.astype(np.int32), values.astype(float))

    def load(self, numbers: Ints) -> None:
        rows = self.matrix.rows.take(numbers)
        starts = rows.starts[:-1].astype(np.int32)
        self.highs.addRows(len(rows), rows.lower, rows.upper, len(rows.weights), starts, rows.columns, rows.weights)
        self.loaded[numbers] = True
        self._row_order = np.concatenate([self._row_order, numbers])

    def solve(self, on_bound: Callable[[float], None] | None = None) -> Optimum | None:
        """Return the optimum under all rows, or `None` if there is no solution. Each round gives a bound on it."""
        if not len(self.matrix.cost):
            fails = (self.matrix.rows.violation(np.zeros(0)) > FEASIBILITY_TOLERANCE).any()
            return None if fails else Optimum(self.matrix.offset, np.zeros(0), np.zeros(len(self.matrix.rows)))
        while self.run():
            if on_bound:
                on_bound(self.highs.getObjectiveValue())
            found = self.highs.getSolution()
            solution = np.array(found.col_value)
            violated = self.matrix.worst_violated(solution, ~self.loaded)
            if not len(violated):
                duals = np.zeros(len(self.matrix.rows))
                duals[self._row_order] = found.row_dual
                return Optimum(self.highs.getObjectiveValue(), solution, duals)
            self.load(violated)
        return None

    def run(self) -> bool:
        """Solve under the rows loaded so far, and tell whether there is a solution."""
        self.highs.run()
        if self.highs.getModelStatus() not in (_STATUS.kOptimal, _STATUS.kInterrupt, *_NO_SOLUTION_EXISTS):
            # A warm start sometimes ends undecided where a cold one does not.
            self.highs.clearSolver()
            self.highs.run()
        status = self.highs.getModelStatus()
        if status != _STATUS.kOptimal and status not in _NO_SOLUTION_EXISTS:
            raise StoppedError(self.highs.modelStatusToString(status))
        return status == _STATUS.kOptimal
