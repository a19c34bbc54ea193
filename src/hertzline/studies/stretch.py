"""A case with its curves and its past, from which shorter stretches are cut and solved."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from hertzline.case import Battery, Case
from hertzline.case.curves import Curves
from hertzline.engines.supervise import Clock
from hertzline.errors import InfeasibleError, NoScheduleError
from hertzline.frequency.certified import limit_planes
from hertzline.model.fleet import fleet_of
from hertzline.schedule import Schedule
from hertzline.solution import Progress, Solution
from hertzline.studies import opening
from hertzline.studies.attempt import Attempt
from hertzline.studies.carry import carried_into
from hertzline.studies.diagnosis import diagnose
from hertzline.studies.learning import solve_learned
from hertzline.studies.options import Options

# The share of its power at which a battery is counted on to charge, when its target is set.
CHARGING_SHARE = 0.5
ANY_SCHEDULE = 0.99


@dataclass(frozen=True, eq=False)
class Stretch:
    """`case` holds the state at its first instant, and `past` the schedule and knot that it came from.

    `beyond_h` is how much of the whole span lies after it. With a `deadline`, all solves share that clock; without
    one, each has the time limit to itself.
    """

    case: Case
    curves: Curves
    options: Options
    progress: Callable[[Progress], None] | None = None
    past: tuple[Schedule, int] | None = None
    beyond_h: float = 0.0
    deadline: Clock | None = None

    @property
    def intervals(self) -> int:
        return self.case.intervals

    def between(self, first: int, end: int) -> "Stretch":
        """Return a part, still with this stretch's state; `after` gives it another."""
        series, interval_h = self.case.series, self.case.interval_h
        if self.case.interval_minutes % series.step_minutes:
            series = series.regrouped(self.intervals)
        case = self.case.replace(series=series.window(first * interval_h, (end - first) * interval_h))
        beyond_h = self.beyond_h + (self.intervals - end) * interval_h
        return replace(self, case=case, curves=self.curves.between(first, end), beyond_h=beyond_h)

    def after(self, previous: Schedule, knot: int) -> "Stretch":
        return replace(self, case=carried_into(self.case, previous, knot), past=(previous, knot))

    def from_free_state(self) -> "Stretch":
        units = tuple(unit.replace(initial=None) for unit in self.case.units)
        storage = tuple(each.replace(initial_power_mw=None, initial_slope_mw_per_h=None) for each in self.case.storage)
        return replace(self, case=self.case.replace(units=units, storage=storage), past=None)

    def least_lookahead(self) -> int:
        """Return how many intervals past a seam must be seen, for no start or stop there to be ruled out."""
        fleet = fleet_of(self.between(0, 1).case, self.options.degree > 0)
        return int(max(fleet.rise.max(), fleet.fall.max())) + (self.options.degree > 0)

    def solve(self, *, may_drain: bool = False, shortfall: bool = False) -> Solution:
        """Solve with no diagnosis of a failure. With `may_drain`, batteries keep only what cannot be made up later."""
        case = self.case.replace(storage=tuple(self._aimed(each, may_drain) for each in self.case.storage))
        curtailed = self.past and opening.curtailment_under_way(case, self.curves, *self.past)
        curves = opening.less(self.curves, curtailed) if curtailed else self.curves
        if self.past and self.options.degree:
            curves = opening.without_round_off(case, curves)
        attempt = Attempt(case, curves, self.options, self.clock(), self.progress)
        if self.options.learned and not shortfall:
            solution = solve_learned(attempt)
        else:
            solution = attempt.run(limit_planes(case), shortfall)
        return opening.with_curtailment(solution, self.curves, curtailed) if curtailed else solution

    def solution_if_any(self, *, may_drain: bool = False) -> Solution | None:
        try:
            return self.solve(may_drain=may_drain)
        except InfeasibleError:
            return None

    def state_is_at_fault(self) -> bool:
        """Tell whether a stretch that is infeasible would have a schedule from a free state."""
        free = replace(self.from_free_state(), options=self.options.replace(gap=ANY_SCHEDULE))
        try:
            solution = free.solution_if_any(may_drain=True)
        except NoScheduleError:
            return False
        return solution is not None and bool(finished(solution))

    def diagnosis(self, most_s: float) -> list[str]:
        options = self.options.replace(allow_shortfall=False)
        case = self.case.replace(storage=tuple(self._aimed(each, True) for each in self.case.storage))
        clock = Clock(time.monotonic(), min(most_s, self.clock().left_s()))
        return diagnose(Attempt(case, self.curves, options, clock)).sentences

    def clock(self) -> Clock:
        return self.deadline or Clock(time.monotonic(), self.options.time_limit_s)

    def _aimed(self, battery: Battery, may_drain: bool) -> Battery:
        """Every stretch aims at the case's final level, unless it is too short to get there and others follow."""
        if not self.beyond_h:
            return battery
        rate_mw = CHARGING_SHARE * battery.power_mw * battery.charge_efficiency
        target_mwh = battery.required_final_mwh - may_drain * rate_mw * self.beyond_h
        reachable_mwh = battery.initial_mwh + rate_mw * self.case.series.hours
        return battery.replace(final_mwh=max(min(target_mwh, reachable_mwh), battery.min_mwh))


def finished(solution: Solution) -> Solution:
    """A piece that was cut short by Ctrl-C is not built upon."""
    if solution.interrupted:
        raise KeyboardInterrupt
    return solution
