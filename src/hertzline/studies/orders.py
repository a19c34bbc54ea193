"""A schedule as instructions: when to start and stop each unit, and the set-points of each quarter hour.

Every interval is a whole number of quarter hours, so each start and stop falls on one exactly.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hertzline.arrays import Floats
from hertzline.audit.operation.runs import runs_of
from hertzline.bernstein.piecewise import sample
from hertzline.case import Unit
from hertzline.schedule import Schedule
from hertzline.solution import Solution

QUARTER_H = 0.25
# In the sequence in which orders of one instant are given: what comes online does so before anything leaves.
WORDING = {
    "online": "{} is online",
    "join": "Start and load {}",
    "leave": "Unload and stop {}",
    "unload": "Unload {}",
    "stop": "Stop {}",
    "start": "Start {}",
    "unloading": "Keep unloading {}",
    "starting": "Keep starting {}",
}


@dataclass(frozen=True)
class Order:
    """One step in a unit's run. `action` is a key of `WORDING`, and quarter hours count from the first instant."""

    quarter: int
    unit: str
    action: str

    def __str__(self) -> str:
        return WORDING[self.action].format(self.unit)


@dataclass(frozen=True, eq=False)
class Orders:
    """The orders in time order, and curves sampled at each quarter hour. A machine at rest has a set-point of NaN.

    At a change-over the set-point is the one after it.
    """

    steps: list[Order]
    set_points_mw: dict[str, Floats]
    totals_mw: dict[str, Floats]
    quarters: int

    def by_quarter(self) -> list[str]:
        """Return all that is ordered at each quarter hour, as one line."""
        lines = [""] * self.quarters
        for step in self.steps:
            lines[step.quarter] += f"; {step}" if lines[step.quarter] else str(step)
        return lines


def orders_of(solution: Solution) -> Orders:
    """Return the orders. Curves have a last set-point at the closing instant; blocks are over by then."""
    schedule = solution.schedule
    per_interval = round(schedule.interval_h / QUARTER_H)
    quarters = schedule.intervals * per_interval + bool(schedule.degree)
    at_intervals = np.arange(quarters) / per_interval
    set_points_mw = {name: sample(plan.power_mw, at_intervals) for name, plan in schedule.plans.items()}
    steps = []
    for unit in solution.case.machines:
        own = [Order(knot * per_interval, unit.name, action) for knot, action in _turns(unit, schedule)]
        own = [step for step in own if step.quarter < quarters]
        online = schedule.machines[unit.name].online[np.minimum(at_intervals.astype(int), schedule.intervals - 1)] > 0
        at_rest = ~online & (np.abs(set_points_mw[unit.name]) < 1e-6)
        at_rest[[step.quarter for step in own]] = False
        set_points_mw[unit.name][at_rest] = np.nan
        steps += own
    steps.sort(key=lambda step: (step.quarter, list(WORDING).index(step.action)))
    totals = {name: getattr(schedule, name) for name in ("demand_mw", "curtailed_mw", "unserved_mw")}
    totals_mw = {name: sample(curve, at_intervals) for name, curve in totals.items() if curve is not None}
    return Orders(steps, set_points_mw, totals_mw, quarters)


def _turns(unit: Unit, schedule: Schedule) -> Iterator[tuple[int, str]]:
    """Yield the knot and the action of each order to a unit. A trajectory may cross either end of the horizon."""

    def intervals(hours: float) -> int:
        return math.ceil(max(hours, 0) / schedule.interval_h - 1e-9)

    state = unit.initial
    rise, fall = max(intervals(unit.startup_h), 1), max(intervals(unit.shutdown_h), 1)
    for run in runs_of(unit, schedule.machines[unit.name]):
        if run.online:
            continue
        just_left = run.first > 0 or (state is not None and state.online)
        due = run.end if run.end < schedule.intervals else None
        if not schedule.degree or unit.changes_over(schedule.interval_h):
            start, stop = ("join", "leave") if schedule.degree else ("start", "stop")
            yield from [(run.first, stop)] if just_left else []
            yield from [] if due is None else [(due, start)]
            continue
        if still_falling := intervals(fall * schedule.interval_h - run.earlier_h):
            yield run.first, "unload" if just_left else "unloading"
            yield run.first + still_falling, "stop"
        if run.first == 0 and state is not None and state.starts_in_h is not None:
            due = intervals(state.starts_in_h)
        if due is not None:
            if due > 0:
                yield max(due - rise, 0), "start" if due >= rise else "starting"
            yield due, "online"
