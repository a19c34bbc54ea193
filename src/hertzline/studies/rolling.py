"""Solves a long case window by window, each from the state in which the one before it ends."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

from hertzline.case import Case
from hertzline.case.series import hours_between, time_label
from hertzline.errors import InputError, NoScheduleError
from hertzline.schedule import Schedule
from hertzline.solution import Prices, Progress, Solution
from hertzline.studies.bridge import bridge
from hertzline.studies.carry import curves_from_initial_state
from hertzline.studies.learning import model_for
from hertzline.studies.options import Options
from hertzline.studies.pieces import beginning, joined_prices, judged
from hertzline.studies.stretch import Stretch, finished

DIAGNOSIS_S = 10.0


@dataclass(frozen=True, eq=False)
class Plan:
    """A window as it was solved, look-ahead included. `cause` says why it has no secure schedule, if it has none."""

    schedule: Schedule
    prices: Prices | None
    faults: tuple[str, ...]
    engine: str
    seconds: float
    cause: str = ""


@dataclass(frozen=True, eq=False)
class Window:
    """`solution` is the part that is kept, with its own cost and worst values, and the faults of the whole plan."""

    number: int
    count: int
    solution: Solution
    plan: Plan
    resumed: bool = False

    @property
    def status(self) -> str:
        """`optimal`, `feasible`, or `infeasible` for a window that holds only a least-violating schedule."""
        return "infeasible" if self.plan.cause else self.plan.schedule.status

    @property
    def gap(self) -> float | None:
        """The gap proven for the window with its look-ahead, from the state that it was given."""
        return None if self.plan.cause else self.plan.schedule.gap


def roll(
    case: Case,
    options: Options | None = None,
    *,
    window_h: float = 24,
    lookahead_h: float = 6,
    saved: Iterable[Plan] = (),
    progress: Callable[[Progress], None] | None = None,
) -> Iterator[Window]:
    """Yield each window as it is finished. `saved` plans stand in for the first ones.

    An infeasible window does not end the run: it has a cause and a least-violating schedule. The time limit is for
    each solve, and `NoScheduleError` is raised if one ends with nothing.
    """
    options = options or Options()
    keep, ahead = window_intervals(case, window_h, lookahead_h)
    if options.learned:
        options = options.replace(learned=model_for(case, options.learned))
    span = Stretch(case, curves_from_initial_state(case, options.degree), options, progress)
    least, plans, plan = span.least_lookahead(), iter(saved), None
    notes = span.curves.notes
    if ahead < least and keep < case.intervals:
        notes += (f"The look-ahead is raised to {least * case.interval_h:g} h, to see starts and stops at the seams.",)
    if case.interval_minutes % case.series.step_minutes:
        span = span.between(0, case.intervals)  # regroups the series once, rather than for every window
    firsts = range(0, case.intervals, keep)
    for number, first in enumerate(firsts, 1):
        end = min(first + keep, case.intervals)
        seen = span.between(first, min(max(end + max(ahead, least), _outage_in_reach(case, end)), case.intervals))
        seen = seen if plan is None else seen.after(plan.schedule, keep)
        earlier = next(plans, None)
        try:
            plan = earlier or _plan(seen, end - first, least)
        except NoScheduleError as error:
            raise NoScheduleError(f"The window from {time_label(seen.case.series.start, 0)}: {error}") from None
        kept = _kept(seen.between(0, end - first), plan, notes if number == 1 else ())
        yield Window(number, len(firsts), kept, plan, earlier is not None)


def window_intervals(case: Case, window_h: float, lookahead_h: float) -> tuple[int, int]:
    """Return how many intervals are kept, and how many more are seen."""
    keep = window_h / case.interval_h
    if not 1 <= keep < math.inf or abs(keep - round(keep)) > 1e-9:
        raise InputError(
            f"A window must be a whole number of {case.interval_minutes}-minute intervals, not {window_h:g} h."
        )
    if not 0 <= lookahead_h < math.inf:
        raise InputError(f"The look-ahead must be 0 h or more, not {lookahead_h:g}.")
    return round(keep), math.ceil(lookahead_h / case.interval_h - 1e-9)


def _outage_in_reach(case: Case, seam: int) -> int:
    """A unit that starts around the seam must have time to stop again, so see any outage that could prevent it."""
    end = seam
    for unit in case.units:
        for outage in unit.outages:
            first = math.floor(hours_between(case.series.start, outage.start) / case.interval_h + 1e-9)
            reach = sum(math.ceil(h / case.interval_h) for h in (unit.startup_h, unit.min_up_h, unit.shutdown_h))
            if seam <= first < seam + reach:
                end = max(end, first + 1)
    return end


def _plan(seen: Stretch, keep: int, least: int) -> Plan:
    began = time.monotonic()
    solution, cause = _secure(seen, keep, least), ""
    if solution is None:
        solution = bridge(seen, keep)
        # The audit has the last word: a window that only round-off made infeasible passes it.
        cause = "" if solution.secure else _cause(seen.between(0, keep))
    faults = solution.audit.faults
    return Plan(solution.schedule, solution.prices, faults, solution.engine, time.monotonic() - began, cause)


def _secure(seen: Stretch, keep: int, least: int) -> Solution | None:
    """What is wrong only in the look-ahead belongs to the next window, so see less until the rest can be kept."""
    lengths = sorted({seen.intervals, min(keep + least, seen.intervals), min(keep + 1, seen.intervals), keep})
    for length in reversed(lengths):
        part = seen.between(0, length)
        for may_drain in (False, True) if part.case.storage and part.beyond_h else (False,):
            if solution := part.solution_if_any(may_drain=may_drain):
                ahead_h = (length - keep) * seen.case.interval_h
                notes = [f"The whole look-ahead has no schedule, so {ahead_h:g} h of it were seen."] * (
                    length < seen.intervals
                )
                notes += ["The batteries cannot reach their final level in this window."] * may_drain
                schedule = finished(solution).schedule
                return replace(solution, schedule=replace(schedule, notes=(*schedule.notes, *notes)))
    return None


def _cause(window: Stretch) -> str:
    sentences = window.diagnosis(DIAGNOSIS_S)
    if window.past and window.state_is_at_fault():
        carried = "The state carried from the window before is the cause: from a free state this window has a schedule."
        sentences = [f"{carried} A longer look-ahead may mend it.", *sentences]
    return " ".join(sentences)


def _kept(window: Stretch, plan: Plan, notes: tuple[str, ...]) -> Solution:
    """Cut off from what follows it, the kept part cannot be held to the units' rules; the whole plan was."""
    case = window.case
    schedule = replace(beginning(plan.schedule, case.intervals), notes=notes)
    solution = judged(case, schedule, window.curves)
    return replace(
        solution,
        audit=replace(solution.audit, faults=plan.faults),
        prices=joined_prices([(plan.prices, case.intervals)], case.interval_h),
        engine=plan.engine,
        seconds=plan.seconds,
    )
