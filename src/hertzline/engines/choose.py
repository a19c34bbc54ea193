"""Picks the engine for a problem and runs it."""

from contextlib import suppress

from hertzline.engines.milp import solve_milp
from hertzline.engines.race import Race
from hertzline.engines.search.scope import obstacle
from hertzline.errors import InputError
from hertzline.model.problem import Problem
from hertzline.solvers.highs import StoppedError

FEW_STATUSES = 100


def choose_engine(problem: Problem, engine: str, solver: str) -> str:
    """Return `search` or `milp`."""
    reason = obstacle(problem) or (None if solver == "highs" else f"it does not use {solver}")
    if engine == "search" and reason:
        raise InputError(f"The search engine cannot take this case: {reason}. Use the engine auto or milp.")
    return "milp" if engine == "milp" or reason else "search"


def run_engine(problem: Problem, race: Race, engine: str, solver: str) -> None:
    """Run until the race is over. What the search cannot settle goes on to the MILP, with its schedule and bound."""
    with suppress(StoppedError):
        if engine == "search":
            from hertzline.engines.search.strategy import search

            search(problem, race)
    with suppress(StoppedError):
        # A large MILP seldom improves on the search's least-violating schedule, and never proves it.
        hopeless = problem.allow_shortfall and race.best is not None and problem.fleet.must_be_on.size > FEW_STATUSES
        if not race.over and not hopeless:
            solve_milp(problem, race, solver)
