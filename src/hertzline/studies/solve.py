"""Schedule a case."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hertzline.case import Case
from hertzline.case.curves import Curves
from hertzline.engines.supervise import Clock
from hertzline.errors import InfeasibleError, InputError
from hertzline.frequency.certified import limit_planes
from hertzline.frequency.learned import LearnedLimit
from hertzline.schedule import Schedule
from hertzline.solution import Progress, Solution
from hertzline.studies.attempt import Attempt, with_notes
from hertzline.studies.carry import continue_from, curves_from_initial_state
from hertzline.studies.diagnosis import diagnose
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
    if after is None:
        curves = curves_from_initial_state(case, options.degree)
    elif (after.degree == 0) != (options.degree == 0):
        raise InputError("Hourly blocks can only follow hourly blocks, and curves only curves.")
    else:
        case, curves = continue_from(case, after)
    return solve_attempt(Attempt(case, curves, options, clock, progress))


def solve_curves(case: Case, curves: Curves, options: Options) -> Solution:
    """Like `solve`, on curves that are already fitted."""
    return solve_attempt(Attempt(case, curves, options, Clock(time.monotonic(), options.time_limit_s)))


def solve_attempt(attempt: Attempt) -> Solution:
    options, planes = attempt.options, limit_planes(attempt.case)
    try:
        solution = solve_learned(attempt) if options.learned else attempt.run(planes)
    except InfeasibleError as error:
        if options.as_trained:
            raise
        diagnosis = diagnose(attempt)
        message = "\n".join([str(error), *diagnosis.sentences])
        if not options.allow_shortfall:
            raise InfeasibleError(message) from None
        near = diagnosis.nearest
        hint = None if near is None else np.array([plan.online for plan in near.units.values()])
        try:
            solution = attempt.run(planes, shortfall=True, hint=hint)
        except InfeasibleError:
            raise InfeasibleError(f"{message}\nAllowing a shortfall does not mend this.") from None
        note = "INSECURE: this is the least-violating schedule that was found, not one that keeps the rules."
        solution = with_notes(solution, note, *diagnosis.sentences)
    return replace(solution, seconds=attempt.clock.seconds)
