"""Picks the engine for a problem and runs it."""

import logging
import warnings
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager

from hertzline.engines.milp import solve_milp
from hertzline.engines.patience import MOST_WORK, Patience
from hertzline.engines.race import Race
from hertzline.engines.search.scope import obstacle
from hertzline.errors import InputError
from hertzline.model.problem import Problem
from hertzline.solvers.highs import SolverError, StoppedError, highs_threads
from hertzline.solvers.work import counting

FEW_STATUSES = 100
# The work that the search may do without a gain before the MILP takes over, at that many statuses. It grows with their
# square, since the MILP is quick only where they are few.
HAND_OVER = 5.0

log = logging.getLogger(__name__)


def choose_engine(problem: Problem, engine: str, solver: str) -> str:
    """Return `search` or `milp`."""
    reason = obstacle(problem) or (None if solver == "highs" else f"it does not use {solver}")
    if engine == "search" and reason:
        raise InputError(f"The search engine cannot take this case: {reason}. Use the engine auto or milp.")
    if reason:
        log.debug("the search cannot take this case: %s", reason)
    return "milp" if engine == "milp" or reason else "search"


def run_engine(problem: Problem, race: Race, engine: str, solver: str) -> None:
    """Run until the race is over. What the search cannot settle goes on to the MILP, with its schedule and bound."""
    failures: list[SolverError] = []
    beside: list[Future] = []

    def run_milp(threads: int) -> None:
        with highs_threads(threads), _stage(f"the MILP on {solver}", Patience(race), failures):
            solve_milp(problem, race, solver)
        if race.settled:
            race.stop()  # a search of a part would not notice

    def call_for_milp() -> None:
        # Which of two engines gets on faster depends on the machine, so only a solve that goes by the clock has both.
        if race.threads > 1 and not race.ends_by_itself:
            beside.append(pool.submit(run_milp, 1))

    with ThreadPoolExecutor(1) as pool:
        if engine == "search":
            from hertzline.engines.search.strategy import search

            hand_over = max(HAND_OVER * (problem.fleet.must_be_on.size / FEW_STATUSES) ** 2, 1.0)
            with highs_threads(race.threads), _stage("the search", Patience(race, hand_over), failures):
                search(problem, race, call_for_milp)
        # A large MILP seldom improves on the search's least-violating schedule, and never proves it.
        hopeless = problem.has_penalties and race.best is not None and problem.fleet.must_be_on.size > FEW_STATUSES
        spent = race.ends_by_itself and race.best is not None and race.work > MOST_WORK
        if beside:
            beside[0].result()
        elif not race.over and not hopeless and not spent:
            run_milp(race.threads)
    if failures and not race.settled:
        if race.best is None:
            raise failures[-1]
        warnings.warn(f"{failures[-1]} The best schedule so far is kept, with its gap.", RuntimeWarning, stacklevel=1)


@contextmanager
def _stage(name: str, patience: Patience, failures: list[SolverError]) -> Iterator[None]:
    """A solver's failure ends only its stage: the next may succeed, and a schedule in hand must not be lost."""
    race = patience.race
    log.debug("%s begins; threads: %d", name, race.threads)
    try:
        with counting(patience.spend):
            yield
    except StoppedError:
        pass
    except SolverError as failure:
        log.debug("%s fails: %s", name, failure)
        failures.append(failure)
    except BaseException:
        race.stop()  # or an engine beside this one would go on
        raise
    log.debug("%s ends: cost %.1f, bound %.1f, work %.1f", name, race.cost, race.bound, race.work)
