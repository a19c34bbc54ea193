"""One solve of a case on given curves under given planes, ending in an audit."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from hertzline.audit.judge import audit_on
from hertzline.case import Case
from hertzline.case.curves import Curves
from hertzline.engines.choose import choose_engine, run_engine
from hertzline.engines.race import Race
from hertzline.engines.supervise import Clock, supervise
from hertzline.errors import InfeasibleError, InputError, NoScheduleError
from hertzline.frequency.rows.plane import Plane
from hertzline.model.problem import Problem, problem_of
from hertzline.planning.options import Options, usable_cores
from hertzline.planning.prices import prices_of
from hertzline.solution import Progress, Solution

MOST_INTERVALS_A_SOLVE = 2_000


@dataclass(frozen=True)
class Attempt:
    """Every run of one attempt draws on the same clock."""

    case: Case
    curves: Curves
    options: Options
    clock: Clock
    progress: Callable[[Progress], None] | None = None

    def run(self, planes: tuple[Plane, ...], shortfall: bool = False) -> Solution:
        """Return the best schedule found, whether or not it passes the audit."""
        options = self.options
        if self.case.intervals > MOST_INTERVALS_A_SOLVE:
            raise InputError(
                f"One solve takes at most {MOST_INTERVALS_A_SOLVE:,} intervals, not {self.case.intervals:,}. "
                "Choose a window with a start and hours, or use run."
            )
        problem = problem_of(self.case, self.curves, planes, options.degree, shortfall)
        engine = choose_engine(problem, options.engine, options.solver)
        race = Race(options.gap, options.threads or usable_cores())
        work = partial(run_engine, problem, race, engine, options.solver)
        interrupted = supervise(work, race, self.clock, self.progress)
        best, bound, settled = race.best, race.bound, race.settled
        if best is None or best.optimum is None:
            if interrupted:
                raise KeyboardInterrupt
            if settled:
                raise InfeasibleError("No schedule keeps every rule of this case.")
            raise NoScheduleError(
                f"No schedule was found in {self.clock.seconds:.1f} s. One may exist: allow more time."
            )
        schedule = best.formulation.schedule(best.optimum.solution)
        # The engines' bound includes the price of any shortfall, so then it says nothing about the cost alone.
        bound = min(max(least_conceivable_cost(problem), -np.inf if shortfall else bound), schedule.cost)
        schedule = replace(
            schedule,
            status="optimal" if settled and not shortfall else "feasible",
            bound=bound,
            notes=self.curves.notes,
        )
        audit = audit_on(self.case, schedule, self.curves)
        return Solution(self.case, schedule, audit, prices_of(best), engine, self.clock.seconds, interrupted)


def least_conceivable_cost(problem: Problem) -> float:
    """Return a bound that needs no engine: 0, unless some costs are negative."""
    fleet = problem.fleet
    parts = (fleet.below_min, fleet.above_min)
    energy_per_h = sum((part.width_mw * np.minimum(part.cost_per_mwh, 0)).sum(1) for part in parts)
    # A negative no-load cost comes only together with the minimum output.
    online_per_h = fleet.no_load_cost_per_h + (fleet.below_min.width_mw * fleet.below_min.cost_per_mwh.clip(0)).sum(1)
    return float((energy_per_h + np.minimum(online_per_h, 0)).sum() * problem.case.series.hours) + 0.0


def with_notes(solution: Solution, *notes: str) -> Solution:
    return replace(solution, schedule=replace(solution.schedule, notes=(*solution.schedule.notes, *notes)))
