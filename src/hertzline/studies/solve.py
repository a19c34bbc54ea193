"""Schedule a case."""

import time
from collections.abc import Callable
from typing import Any

from hertzline.case import Case
from hertzline.case.curves import Curves
from hertzline.case.fitting import fit_curves
from hertzline.engines.supervise import Clock
from hertzline.frequency.certified import limit_planes
from hertzline.solution import Progress, Solution
from hertzline.studies.attempt import Attempt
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
    learned: Any = None,
    as_trained: bool = False,
    allow_shortfall: bool = False,
    progress: Callable[[Progress], None] | None = None,
) -> Solution:
    """Return the cheapest schedule that keeps the case's limits, to within `gap`, with its audit."""
    options = Options(
        engine=engine,
        gap=gap,
        time_limit_s=time_limit_s,
        degree=degree,
        solver=solver,
        threads=threads,
        allow_shortfall=allow_shortfall,
    )
    return solve_curves(case, fit_curves(case), options, learned, as_trained, progress)


def solve_curves(
    case: Case,
    curves: Curves,
    options: Options,
    learned: Any = None,
    as_trained: bool = False,
    progress: Callable[[Progress], None] | None = None,
) -> Solution:
    """Like `solve`, on curves that are already fitted."""
    attempt = Attempt(case, curves, options, Clock(time.monotonic(), options.time_limit_s), progress)
    return attempt.run(limit_planes(case))
