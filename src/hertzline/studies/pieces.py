"""Cuts schedules apart and joins them up. The cost of the result is left to `judged`."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from hertzline import bernstein
from hertzline.arrays import Floats
from hertzline.audit.judge import audit_on, cost_parts
from hertzline.case import Case
from hertzline.case.curves import Curves
from hertzline.model.problem import problem_of
from hertzline.schedule import BatteryPlan, PlantPlan, Schedule, UnitPlan
from hertzline.solution import Prices, Solution
from hertzline.studies.attempt import least_conceivable_cost


def beginning(schedule: Schedule, intervals: int) -> Schedule:
    return _combined([schedule], lambda arrays: arrays[0][:intervals])


def joined(schedules: Sequence[Schedule]) -> Schedule:
    """Put schedules end to end. The result has the start and the initial states of the first."""
    return replace(_combined(schedules, np.concatenate), notes=tuple(n for each in schedules for n in each.notes))


def halved(schedule: Schedule) -> Schedule:
    """Return the same curves on intervals half as long."""

    def halve(arrays: list[np.ndarray]) -> np.ndarray:
        (array,) = arrays
        if array.ndim == 1:
            return array.repeat(2)
        return np.stack(bernstein.subdivide(array), 1).reshape(-1, array.shape[1])

    return replace(_combined([schedule], halve), interval_minutes=schedule.interval_minutes // 2)


def judged(case: Case, schedule: Schedule, curves: Curves | None, bound: float = -np.inf) -> Solution:
    """Cost and audit a schedule made of pieces. No piece's bound holds for it, unless the caller passes one."""
    cost = sum(cost_parts(case, schedule).values())
    flat = Curves(*np.zeros((2, case.intervals, 4)), dict.fromkeys(schedule.plants, np.zeros((case.intervals, 4))))
    bound = min(max(bound, least_conceivable_cost(problem_of(case, flat, (), 0))), cost)
    schedule = replace(schedule, status="feasible", cost=cost, bound=bound)
    return Solution(case, schedule, audit_on(case, schedule, curves))


def joined_prices(parts: Sequence[tuple[Prices | None, int]], interval_h: float) -> Prices | None:
    """Join the prices of the first so many intervals of each part. A seam takes the price of the part before it.

    The part after it has its dispatch pinned there, so its price at that knot means nothing.
    """
    known = [(prices, intervals) for prices, intervals in parts if prices is not None]
    if len(known) < len(parts):
        return None

    def along(name: str) -> Floats:
        first = int(len(known[0][0].at_h) > len(known[0][0].inertia_per_mws_h))  # blocks have no price at the last knot
        rest = [getattr(prices, name)[first : first + intervals] for prices, intervals in known]
        return np.concatenate([getattr(known[0][0], name)[:first], *rest])

    energy = along("energy_per_mwh")
    inertia = np.concatenate([prices.inertia_per_mws_h[:intervals] for prices, intervals in known])
    return Prices(np.arange(len(energy)) * interval_h, energy, along("reserve_per_mw_h"), inertia)


def _combined(schedules: Sequence[Schedule], combine: Callable[[list[np.ndarray]], np.ndarray]) -> Schedule:
    first = schedules[0]

    def own(field: str) -> np.ndarray:
        return combine([getattr(each, field) for each in schedules])

    def parts(kind: str, name: str, *fields: str) -> list[np.ndarray]:
        return [combine([getattr(getattr(each, kind)[name], field) for each in schedules]) for field in fields]

    unserved_mw = None
    if any(each.unserved_mw is not None for each in schedules):
        unserved_mw = combine([0 * s.demand_mw if s.unserved_mw is None else s.unserved_mw for s in schedules])
    units = {name: parts("units", name, "online", "power_mw") for name in first.units}
    return replace(
        first,
        demand_mw=own("demand_mw"),
        renewable_mw=own("renewable_mw"),
        curtailed_mw=own("curtailed_mw"),
        unserved_mw=unserved_mw,
        units={name: UnitPlan(online, mw, first.units[name].initial) for name, (online, mw) in units.items()},
        storage={n: BatteryPlan(*parts("storage", n, "power_mw", "energy_mwh", "reserve_mw")) for n in first.storage},
        plants={n: PlantPlan(*parts("plants", n, "available_mw", "curtailed_mw")) for n in first.plants},
    )
