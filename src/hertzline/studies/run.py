"""Joins the windows of a long run into one audited schedule."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from hertzline.case import Case
from hertzline.case.series import time_label
from hertzline.solution import Solution
from hertzline.studies.options import Options
from hertzline.studies.pieces import joined, joined_prices, judged
from hertzline.studies.rolling import Window


@dataclass(frozen=True)
class WindowSummary:
    """Cost and worst values are for the hours kept; status and gap for the window with its look-ahead."""

    start: str
    hours: float
    lookahead_h: float
    status: str
    secure: bool
    cost: float
    gap: float | None
    seconds: float
    resumed: bool
    worst_nadir_hz: float | None
    worst_rocof_hz_per_s: float
    worst_steady_state_hz: float
    cause: str
    notes: str


@dataclass(frozen=True, eq=False)
class Run:
    """The whole span as one solution, and a line for each window."""

    solution: Solution
    windows: tuple[WindowSummary, ...]

    @property
    def infeasible(self) -> tuple[WindowSummary, ...]:
        """The windows that hold only a least-violating schedule."""
        return tuple(window for window in self.windows if window.cause)


def join_windows(case: Case, options: Options, windows: Iterable[Window]) -> Run:
    """Only the kept curves of each window stay in memory."""
    schedules, prices, summaries, engines, bound = [], [], [], set(), -np.inf
    for window in windows:
        kept, plan = window.solution, window.plan.schedule
        # A window's bound depends on the state that it was given, so only a first one that saw everything counts.
        if plan.intervals == case.intervals:
            bound = plan.bound
        schedules.append(kept.schedule)
        prices.append((kept.prices, kept.schedule.intervals))
        summaries.append(_summary(window))
        engines.add(kept.engine)
    schedule = joined(schedules)
    solution = judged(case, replace(schedule, notes=(*schedule.notes, *_notes(summaries, bound))), None, bound)
    if solution.secure and solution.schedule.gap <= max(options.gap, 1e-6):
        solution = replace(solution, schedule=replace(solution.schedule, status="optimal"))
    solution = replace(
        solution,
        prices=joined_prices(prices, case.interval_h),
        engine=" and ".join(sorted(engines)),
        seconds=sum(summary.seconds for summary in summaries),
    )
    return Run(solution, tuple(summaries))


def _summary(window: Window) -> WindowSummary:
    kept, plan, audit = window.solution, window.plan, window.solution.audit
    return WindowSummary(
        start=time_label(kept.case.series.start, 0),
        hours=kept.case.series.hours,
        lookahead_h=(plan.schedule.intervals - kept.schedule.intervals) * kept.case.interval_h,
        status=window.status,
        secure=kept.secure,
        cost=kept.schedule.cost,
        gap=window.gap,
        seconds=round(plan.seconds, 2),
        resumed=window.resumed,
        worst_nadir_hz=audit.nadir_hz.value if audit.nadir_hz else None,
        worst_rocof_hz_per_s=audit.rocof_hz_per_s.value,
        worst_steady_state_hz=audit.steady_state_hz.value,
        cause=plan.cause,
        notes=" ".join([*plan.schedule.notes, *(f"Fault: {fault}." for fault in plan.faults)]),
    )


def _notes(summaries: list[WindowSummary], bound: float) -> list[str]:
    notes = [
        f"INSECURE: the window from {each.start} has no secure schedule, and holds one that breaks as little as "
        f"could be found. {each.cause}"
        for each in summaries
        if each.cause
    ]
    gaps = [each.gap for each in summaries if each.gap is not None]
    if len(summaries) > 1 and gaps:
        unproven = " No bound is proven for the span as a whole." if bound == -np.inf else ""
        notes.append(f"Solved in {len(summaries)} windows; the largest gap of one is {max(gaps):.3%}.{unproven}")
    return notes
