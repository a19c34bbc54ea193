"""Schedule a case."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hertzline.case import Case
from hertzline.engines.supervise import Clock
from hertzline.errors import InfeasibleError
from hertzline.frequency.certified import limit_planes
from hertzline.frequency.learned import LearnedLimit
from hertzline.schedule import Schedule
from hertzline.solution import Progress, Solution
from hertzline.studies.attempt import Attempt, with_notes
from hertzline.studies.carry import as_continuation, starting_point
from hertzline.studies.diagnosis import Diagnosis, diagnose
from hertzline.studies.learning import solve_learned
from hertzline.studies.options import Options


def solve(
    case: Case,
    *,
    engine: str = "auto",
    gap: float = 0.001,
    time_limit_s: float | None = None,
    degree: int = 3,
    solver: str = "highs",
    threads: int | None = None,
    learned: LearnedLimit | bool = False,
    as_trained: bool = False,
    allow_shortfall: bool = False,
    after: Schedule | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Solution:
    """Return the cheapest schedule that keeps the case's limits, to within `gap`, with its audit.

    Raises `InfeasibleError` if there is none, and `NoScheduleError` if time runs out before one is found. Ctrl-C
    returns the best schedule so far. docs/python.md describes the arguments.
    """
    options = Options(
        engine=engine,
        gap=gap,
        time_limit_s=time_limit_s,
        degree=degree,
        solver=solver,
        threads=threads,
        learned=learned,
        as_trained=as_trained,
        allow_shortfall=allow_shortfall,
    )
    clock = Clock(time.monotonic(), time_limit_s)
    case, curves = starting_point(case, options.degree, after)
    solution = solve_attempt(Attempt(case, curves, options, clock, progress))
    return solution if after is None else as_continuation(solution)


def solve_attempt(attempt: Attempt) -> Solution:
    """Solve, and explain a failure or, if allowed, make the best of it."""
    try:
        solution = solve_securely(attempt)
    except InfeasibleError as error:
        if attempt.options.as_trained:
            raise
        diagnosis = diagnose(attempt)
        if not attempt.options.allow_shortfall:
            raise InfeasibleError("\n".join([str(error), *diagnosis.sentences])) from None
        solution = least_violating(attempt, diagnosis)
    return replace(solution, seconds=attempt.clock.seconds)


def solve_securely(attempt: Attempt) -> Solution:
    return solve_learned(attempt) if attempt.options.learned else attempt.run(limit_planes(attempt.case))


def least_violating(attempt: Attempt, diagnosis: Diagnosis) -> Solution:
    hints = [np.array([plan.online for plan in near.units.values()]) for near in diagnosis.nearest]
    try:
        solution = attempt.run(limit_planes(attempt.case), shortfall=True, hints=hints)
    except InfeasibleError as error:
        raise InfeasibleError(
            "\n".join([str(error), *diagnosis.sentences, "Allowing a shortfall does not mend it."])
        ) from None
    note = "No schedule keeps every rule; this is the least-violating one that was found."
    return with_notes(solution, note, *diagnosis.sentences)
