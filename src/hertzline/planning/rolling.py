"""Rolls through a long series, window by window, each starting from the state in which the last one ended."""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from hertzline.audit.findings import Findings
from hertzline.audit.judge import audit_on, judge_limits
from hertzline.audit.operation.system import judge_balance
from hertzline.audit.scenarios import scenario_faults
from hertzline.case import Case
from hertzline.case.curves import Curves
from hertzline.case.series import time_label
from hertzline.engines.supervise import Clock
from hertzline.errors import InfeasibleError, InputError, NoScheduleError
from hertzline.model.problem import problem_of
from hertzline.planning.attempt import (
    Attempt,
    inertia_notes,
    least_conceivable_cost,
    recosted,
    trajectory_notes,
    with_notes,
)
from hertzline.planning.band.covering import band_notes, central_only
from hertzline.planning.carry import carried_into, starting_free
from hertzline.planning.contradictions import contradictions
from hertzline.planning.learned.training import model_for
from hertzline.planning.options import Options
from hertzline.planning.solve import least_violating, solve_securely
from hertzline.schedule import Schedule, spliced
from hertzline.solution import Prices, Solution

SEAM_GIVEN_UP = "The state at the seam had to be given up."


@dataclass(frozen=True, eq=False)
class Window:
    """A solved window. Its schedule includes the look-ahead, and its first `kept` intervals count.

    `cause` says why it is not secure, and is empty if it is.
    """

    first: int
    kept: int
    schedule: Schedule
    prices: Prices | None
    seconds: float
    cause: str


@dataclass(frozen=True, eq=False)
class Plan:
    """A whole run. The curves are fitted once, so that they join at every seam."""

    case: Case
    curves: Curves
    options: Options
    keep_h: float = 24
    look_ahead_h: float = 6

    def __post_init__(self) -> None:
        if self.options.relay_fallback:
            self.case.with_limits(count_relays=True)  # say now what it lacks for that
        for name, hours, least in (("kept", self.keep_h, self.case.interval_h), ("look-ahead", self.look_ahead_h, 0)):
            if not least <= hours < np.inf or (hours / self.case.interval_h) % 1:
                raise InputError(f"The {name} time of {hours:g} h must be whole intervals, and {least:g} h at least.")

    @property
    def firsts(self) -> range:
        return range(0, self.case.intervals, round(self.keep_h / self.case.interval_h))

    def case_of(self, first: int, intervals: int, before: Window | None) -> Case:
        interval_h = self.case.interval_h
        case = self.case.replace(series=self.case.series.window(first * interval_h, intervals * interval_h))
        return case if before is None else carried_into(case, before.schedule, before.kept)


def roll(plan: Plan, finished: Sequence[Window] = ()) -> Iterator[Window]:
    """Yield the windows that follow the finished ones."""
    if plan.options.learned:
        plan = replace(plan, options=plan.options.replace(learned=model_for(plan.case, plan.options.learned)))
    before = finished[-1] if finished else None
    for first in plan.firsts[len(finished) :]:
        began, kept = time.monotonic(), min(plan.firsts.step, plan.case.intervals - first)
        try:
            solution = _solve_window(plan, first, kept, before)
        except (InfeasibleError, NoScheduleError) as error:
            raise type(error)(
                f"The window from {time_label(plan.case.series.start, first * plan.case.interval_h)}: {error}"
            ) from None
        if solution.interrupted:
            raise KeyboardInterrupt
        before = Window(
            first, kept, solution.schedule, solution.prices, time.monotonic() - began, _cause(solution, kept)
        )
        yield before


def _solve_window(plan: Plan, first: int, kept: int, before: Window | None) -> Solution:
    """If only the look-ahead is infeasible, the window is solved without it.

    Curves always look one interval ahead, so that the next window can go on with the slope at the seam.
    """
    options, least = plan.options, 1 if plan.options.degree else 0
    clock = Clock(time.monotonic(), options.time_limit_s)
    aheads = (max(round(plan.look_ahead_h / plan.case.interval_h), least), least)
    attempts = [
        Attempt(plan.case_of(first, intervals, before), plan.curves.between(first, first + intervals), options, clock)
        for intervals in dict.fromkeys(min(kept + ahead, plan.case.intervals - first) for ahead in aheads)
    ]
    for attempt in attempts:
        with suppress(InfeasibleError):
            return solve_securely(attempt)
    for attempt in attempts if options.relay_fallback and not plan.case.limits.count_relays else ():
        with suppress(InfeasibleError, NoScheduleError):
            counting = replace(
                attempt,
                case=attempt.case.with_limits(count_relays=True),
                clock=Clock(time.monotonic(), options.time_limit_s),
            )
            if (solution := solve_securely(counting)).secure or solution.interrupted:
                return solution
    # The days that follow need some state to start from, so a window with no secure schedule gets an insecure one.
    central = central_only(attempts[-1])
    causes = list(contradictions(central.case, central.curves, options.degree))
    attempt = replace(attempts[0], clock=Clock(time.monotonic(), options.time_limit_s))
    try:
        return with_notes(least_violating(attempt), *causes)
    except InfeasibleError:
        return with_notes(least_violating(replace(attempt, case=starting_free(attempt.case))), *causes, SEAM_GIVEN_UP)


def _cause(solution: Solution, kept: int) -> str:
    """A shortfall in the look-ahead alone does not count: the next window plans those hours again."""
    case, schedule = solution.case, solution.schedule
    if schedule.unserved_mw is None and not solution.audit.uncovered_mw.keys() & case.series.scenarios.keys():
        return "; ".join(solution.audit.faults)
    kept_part, findings = spliced([schedule], [kept]), Findings(case)
    judge_balance(case.replace(series=case.series.window(0, kept * case.interval_h)), kept_part, findings)
    faults = [fault for fault in solution.audit.faults if "its initial" in fault]
    faults += scenario_faults(case, kept_part)
    faults += [*findings.sentences(), *judge_limits(case, kept_part)[1]]
    if faults:
        return " ".join([*schedule.notes, f"In it, {'; '.join(faults)}."])
    return SEAM_GIVEN_UP if SEAM_GIVEN_UP in schedule.notes else ""


def joined(plan: Plan, windows: Sequence[Window]) -> Solution:
    """Return all the windows as one solution, audited as one."""
    on_relays = [
        w for w in windows if w.schedule.limits and w.schedule.limits.count_relays > plan.case.limits.count_relays
    ]
    case = plan.case.with_limits(count_relays=True) if on_relays else plan.case
    schedule = replace(
        recosted(case, spliced([w.schedule for w in windows], [w.kept for w in windows])), limits=case.limits
    )
    notes = [f"From {time_label(case.series.start, w.first * case.interval_h)}: {w.cause}" for w in windows if w.cause]
    if on_relays:
        days = ", ".join(time_label(case.series.start, w.first * case.interval_h) for w in on_relays)
        notes.append(
            f"{len(on_relays)} of {len(windows)} windows keep their limits only by shedding load: those from {days}."
        )
    if len(windows) > 1:
        # Each window's bound holds only for the state that it was handed, so their sum proves nothing.
        bound = least_conceivable_cost(problem_of(case, plan.curves, (), plan.options.degree))
        schedule = replace(schedule, status="feasible", bound=bound)
    schedule = replace(
        schedule,
        bound=min(schedule.bound, schedule.cost),
        notes=(
            *notes,
            *plan.curves.notes,
            *trajectory_notes(schedule),
            *inertia_notes(case, schedule),
            *band_notes(case, schedule, plan.options),
        ),
    )
    seconds = sum(window.seconds for window in windows)
    return Solution(
        case, schedule, audit_on(case, schedule, plan.curves), _joined_prices(case, windows), "run", seconds
    )


def _joined_prices(case: Case, windows: Sequence[Window]) -> Prices | None:
    if any(window.prices is None for window in windows):
        return None

    def join(name: str) -> np.ndarray:
        return np.concatenate([getattr(w.prices, name)[: None if w is windows[-1] else w.kept] for w in windows])

    energy, reserve, inertia = map(join, ("energy_per_mwh", "reserve_per_mw_h", "inertia_per_mws_h"))
    return Prices(np.arange(len(energy), dtype=float) * case.interval_h, energy, reserve, inertia)
