"""One solve of a case on given curves under given planes, ending in an audit."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hertzline.audit import check
from hertzline.case import Case
from hertzline.case.curves import Curves
from hertzline.engines.choose import choose_engine, run_engine
from hertzline.engines.race import Race
from hertzline.engines.supervise import Clock, supervise
from hertzline.errors import InfeasibleError, NoScheduleError
from hertzline.frequency.rows import Plane
from hertzline.model.problem import Problem, problem_of
from hertzline.solution import Progress, Solution
from hertzline.studies.options import Options, usable_cores


@dataclass(frozen=True)
class Attempt:
    """Every run of one attempt draws on the same clock."""

    case: Case
    curves: Curves
    options: Options
    clock: Clock
    progress: Callable[[Progress], None] | None = None

    def problem(self, planes: tuple[Plane, ...]) -> Problem:
        return problem_of(self.case, self.curves, planes, self.options.degree, self.options.allow_shortfall)

    def run(self, planes: tuple[Plane, ...]) -> Solution:
        """Return the best schedule found, whether or not it passes the audit."""
        options, problem = self.options, self.problem(planes)
        engine = choose_engine(problem, options.engine, options.solver)
        race = Race(options.gap, options.threads or usable_cores())
        interrupted = supervise(
            lambda: run_engine(problem, race, engine, options.solver), race, self.clock, self.progress
        )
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
        # The engines' bound includes the price of any shortfall, so with one it says nothing about the cost alone.
        has_shortfall = best.objective > schedule.cost + 1e-6 * max(abs(schedule.cost), 1.0)
        schedule = replace(
            schedule,
            status="optimal" if settled else "feasible",
            bound=min(max(_least_conceivable_cost(problem), -np.inf if has_shortfall else bound), schedule.cost),
            notes=self.curves.notes,
        )
        return Solution(self.case, schedule, check(self.case, schedule), engine, self.clock.seconds, interrupted)


def _least_conceivable_cost(problem: Problem) -> float:
    """Return a bound that needs no engine: 0, unless some costs are negative."""
    fleet = problem.fleet
    energy_per_h = sum(
        (part.width_mw * np.minimum(part.cost_per_mwh, 0)).sum(1) for part in (fleet.below_min, fleet.above_min)
    )
    return float((energy_per_h + np.minimum(fleet.no_load_cost_per_h, 0)).sum() * problem.case.series.hours) + 0.0
