"""What a restriction costs: the difference of two solves, and the range that their gaps leave open."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from hertzline.case import Case, Limits
from hertzline.case.curves import Curves
from hertzline.engines.supervise import Clock
from hertzline.errors import InfeasibleError, NoScheduleError
from hertzline.planning.attempt import MOST_INTERVALS_A_SOLVE, Attempt
from hertzline.planning.carry import starting_point
from hertzline.planning.options import Options
from hertzline.planning.solve import solve_securely
from hertzline.schedule import Schedule
from hertzline.solution import Progress, Solution

SECOND_SOLVE_S = 60.0


@dataclass(frozen=True, eq=False)
class Premium:
    """What one thing costs more than another. `cost` compares the schedules found; the optima differ by `least` to
    `most`. `other` is the second solve. Without one, `cost` is `None` and `obstacle` says why.
    """

    cost: float | None = None
    least: float = -math.inf
    most: float = math.inf
    other: "Solution | None" = None
    obstacle: str = ""

    def in_words(self, of: Solution) -> str:
        """Return the end of a sentence that begins with what is paid for. `of` is the first solve."""
        if self.cost is None:
            return self.obstacle
        whole = abs(of.schedule.cost)

        def money(amount: float) -> str:
            return f"{amount:z,.{0 if whole >= 10_000 else 2}f} {of.case.currency}".rstrip()

        share = f" ({abs(self.cost) / whole:.2%} of the schedule's cost)" if whole else ""
        found = f"{'costs' if round(self.cost, 6) >= 0 else 'saves'} {money(abs(self.cost))}{share}"
        if money(self.least) == money(self.most):
            return f"{found}; both solves are proven optimal"
        ends = [f"{word} {money(end)}" for word, end in (("at least", self.least), ("at most", self.most))]
        known = [text for text, end in zip(ends, (self.least, self.most), strict=True) if math.isfinite(end)]
        doubt = ", so it may cost nothing" * (self.least <= 0 <= self.most)
        proven = f"the two gaps leave {' and '.join(known)}{doubt}" if known else "nothing is proven about the optima"
        return f"{found} between the schedules found; {proven}"


def premium_between(tighter: Schedule, looser: Schedule, other: Solution, nested: bool = True) -> Premium:
    """If `nested`, each schedule of the tighter case also serves the looser one, so the premium is not negative."""
    # A bound of 0 is how a schedule says that it has none.
    low, loose_low = (each.bound if each.bound or not each.cost else -math.inf for each in (tighter, looser))
    cost, least, most = tighter.cost - looser.cost, low - looser.cost, tighter.cost - loose_low
    if not nested:
        return Premium(cost, least, most, other)
    # A schedule below the looser case's bound shows that this bound was proven for some other case.
    return Premium(cost, max(least, 0.0), max(most, 0.0) if most > -1e-5 * abs(tighter.cost) else math.inf, other)


def solved_again(
    solution: Solution,
    change: Callable[[Case], Case],
    options: Options,
    progress: Callable[[Progress], None] | None = None,
) -> Solution | str:
    """Solve a changed case from the same state and on the same curves and band, or else say why not."""
    schedule = solution.schedule
    if not solution.audit.passed:
        return "is not priced, as the schedule fails the audit"
    if schedule.intervals > MOST_INTERVALS_A_SOLVE:
        return f"is not priced, as one solve takes at most {MOST_INTERVALS_A_SOLVE:,} intervals"
    case, curves = starting_point(solution.case, schedule.degree, schedule if schedule.continues else None)
    band = {name: _curves_of(own) for name, own in schedule.scenarios.items() if name not in curves.scenarios}
    curves = replace(curves, scenarios={**curves.scenarios, **band})
    clock = Clock(time.monotonic(), options.time_limit_s)
    try:
        other = solve_securely(Attempt(change(case), curves, options.replace(degree=schedule.degree), clock, progress))
    except InfeasibleError:
        return "leaves the model with no schedule at all"
    except NoScheduleError as error:
        if type(error) is not NoScheduleError:  # its subclasses are breakdowns
            raise
        return f"is not priced: the second solve found no schedule in {clock.seconds:.0f} s, though one may exist"
    if other.audit.uncovered_mw or solution.audit.uncovered_mw:
        return "is not priced, as one of the two schedules serves a scenario only in part"
    return other if other.audit.passed else "is not priced, as the second schedule failed the audit"


def _curves_of(own: Schedule) -> Curves:
    return Curves(own.demand_mw, own.renewable_mw, {name: plan.available_mw for name, plan in own.plants.items()})


def security_premium(
    solution: Solution, options: Options, progress: Callable[[Progress], None] | None = None
) -> Premium:
    """Return what the frequency limits cost. The operator's own rules stay in force."""
    if all(worst.limit is None for worst in solution.audit.worst.values()):
        return Premium(obstacle="is not priced, as no frequency limit was on")
    free = Limits(nadir_formula=solution.case.limits.nadir_formula)
    other = solved_again(solution, lambda case: case.replace(limits=free), options, progress)
    if isinstance(other, str):
        return Premium(obstacle=other)
    premium = premium_between(solution.schedule, other.schedule, other)
    # The first schedule is one without limits too, so a dearer second one shows no saving.
    return replace(premium, cost=max(premium.cost or 0.0, 0.0))
