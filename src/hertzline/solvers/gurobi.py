"""Hands the MILP to a commercial solver, through PyOptInterface."""

import math
from typing import Any

import numpy as np

from hertzline.errors import InputError
from hertzline.solvers.matrix import Matrix
from hertzline.solvers.task import Listener, Task


def gurobi_model() -> Any:
    """Return an empty model, or say what is missing."""
    try:
        from pyoptinterface import gurobi
    except ImportError:
        raise InputError("solver gurobi: install Hertzline with its `gurobi` extra") from None
    if not gurobi.is_library_loaded():
        raise InputError("solver gurobi: its library was not found; install gurobipy or set GUROBI_HOME")
    try:
        environment = gurobi.Env(empty=True)
        environment.set_raw_parameter("OutputFlag", 0)
        environment.start()
        return gurobi.Model(environment)
    except RuntimeError as error:
        raise InputError(f"solver gurobi: {error}") from None


def load_matrix(model: Any, matrix: Matrix) -> list[Any]:
    """Add the matrix to any model of PyOptInterface, and return its variables."""
    import pyoptinterface as poi

    kinds = (poi.VariableDomain.Continuous, poi.VariableDomain.Integer)
    bounds = zip(matrix.integer.tolist(), matrix.lower.tolist(), matrix.upper.tolist(), strict=True)
    variables = [model.add_variable(domain=kinds[whole], lb=low, ub=high) for whole, low, high in bounds]
    rows = matrix.rows
    starts, columns, weights = rows.starts.tolist(), rows.columns.tolist(), rows.weights.tolist()
    for first, end, low, high in zip(starts, starts[1:], rows.lower.tolist(), rows.upper.tolist(), strict=False):
        row = poi.ScalarAffineFunction(weights[first:end], columns[first:end])
        for sense, side in [(poi.Eq, low)] if low == high else [(poi.Geq, low), (poi.Leq, high)]:
            if math.isfinite(side):
                model.add_linear_constraint(row, sense, side)
    model.set_objective(poi.ScalarAffineFunction(matrix.cost.tolist(), list(range(len(variables))), matrix.offset))
    return variables


def solve_elsewhere(task: Task, listener: Listener) -> None:
    model = gurobi_model()
    from pyoptinterface import gurobi

    variables, grb = load_matrix(model, task.matrix), gurobi.GRB
    model.set_raw_parameter("MIPGap", task.gap)
    model.set_raw_parameter("DualReductions", 0)  # so that it tells infeasible from unbounded
    model.set_raw_parameter("Threads", task.options.get("threads", 0))
    reported = -math.inf

    def report(model: Any, where: int) -> None:
        nonlocal reported
        if where == grb.Callback.MIPSOL:
            listener.solution(np.array([model.cb_get_solution(variable) for variable in variables]))
        elif where == grb.Callback.MIP and reported < model.cb_get_info(grb.Callback.MIP_OBJBND) < grb.INFINITY:
            reported = model.cb_get_info(grb.Callback.MIP_OBJBND)
            listener.bound(reported)

    model.set_callback(report)
    try:
        model.optimize()
    except RuntimeError as error:
        raise InputError(f"solver gurobi: {error}") from None
    status = model.get_model_raw_attribute("Status")
    if status == grb.INFEASIBLE:
        listener.bound(math.inf)
    elif status == grb.OPTIMAL:
        listener.solution(np.array([model.get_value(variable) for variable in variables]))
        listener.bound(model.get_model_raw_attribute("ObjBound" if task.matrix.integer.any() else "ObjVal"))
