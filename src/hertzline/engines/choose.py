"""Picks the engine for a problem and runs it."""

from hertzline.engines.milp import solve_milp
from hertzline.engines.race import Race
from hertzline.engines.search.scope import can_enumerate, obstacle
from hertzline.errors import InputError
from hertzline.model.problem import Problem


def choose_engine(problem: Problem, engine: str, solver: str) -> str:
    """Return `search` or `milp`."""
    reason = obstacle(problem) or (None if solver == "highs" else f"it does not use {solver}")
    if engine == "search" and reason:
        raise InputError(f"The search engine cannot take this case: {reason}. Use the engine auto or milp.")
    return "milp" if engine == "milp" or reason else "search"


def run_engine(problem: Problem, race: Race, engine: str, solver: str) -> None:
    """Run until the race is over. What the search cannot settle goes on to the MILP, with its schedule and bound."""
    if engine == "search" and can_enumerate(problem):
        from hertzline.engines.search.engine import search

        search(problem, race)
    if not race.over:
        solve_milp(problem, race, solver)
