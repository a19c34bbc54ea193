"""Makes the curves' first instant agree exactly with a carried state."""

from dataclasses import replace

import numpy as np

from hertzline import bernstein
from hertzline.arrays import Floats
from hertzline.audit.judge import audit_on
from hertzline.case import Case
from hertzline.case.curves import Curves
from hertzline.case.seam import Pin
from hertzline.schedule import PlantPlan, Schedule
from hertzline.solution import Solution

# Less than the audit takes for round-off, and more than a solver or a file of six decimals leaves.
ABSORBED_MW = 1e-5


def pinned_supply_mw(case: Case) -> Floats | None:
    """Return the first two cubic coefficients of what units and batteries give, if the state fixes them."""
    states = [unit.initial for unit in case.units]
    pins = [(state and state.power_mw, state and state.slope_mw_per_h) for state in states]
    pins += [(battery.initial_power_mw, battery.initial_slope_mw_per_h) for battery in case.storage]
    total = np.array(pins, float).sum(0)
    return None if np.isnan(total).any() else Pin(*total).opening_mw(case.interval_h)


def without_round_off(case: Case, curves: Curves) -> Curves:
    """With every power pinned, nothing but demand is left to take up their round-off."""
    supply_mw = pinned_supply_mw(case)
    if supply_mw is None:
        return curves
    demand_mw = curves.demand_mw.copy()
    met_mw = demand_mw[0, :2].clip(supply_mw, supply_mw + curves.renewable_mw[0, :2])
    demand_mw[0, :2] = np.where(np.abs(met_mw - demand_mw[0, :2]) <= ABSORBED_MW, met_mw, demand_mw[0, :2])
    return replace(curves, demand_mw=demand_mw)


def curtailment_under_way(case: Case, curves: Curves, previous: Schedule, knot: int) -> Curves | None:
    """Return the curtailment that carries on across the seam, where there is a choice of how to share it.

    The balance keeps the total smooth, but not each plant's part. So the solve is offered only what was not being
    curtailed, and `with_curtailment` puts the rest back.
    """
    if not (previous.degree and curves.plants_mw and pinned_supply_mw(case) is not None):
        return None

    def carried(curtailed_mw: Floats, available_mw: Floats) -> Floats:
        curve_mw = np.zeros_like(available_mw)
        curve_mw[0, :2] = Pin.on(curtailed_mw, knot * previous.interval_h, previous.interval_h).opening_mw(
            case.interval_h
        )
        return curve_mw.clip(0, available_mw.clip(0))

    before = {name: plan.curtailed_mw for name, plan in previous.plants.items() if name in curves.plants_mw}
    nothing = 0 * previous.curtailed_mw
    plants_mw = {name: carried(before.get(name, nothing), curve) for name, curve in curves.plants_mw.items()}
    rest_mw = carried(
        previous.curtailed_mw - sum(before.values()), curves.renewable_mw - sum(curves.plants_mw.values())
    )
    total_mw = rest_mw + sum(plants_mw.values())
    return Curves(0 * total_mw, total_mw, plants_mw) if total_mw.max() > ABSORBED_MW else None


def less(curves: Curves, curtailed: Curves) -> Curves:
    plants_mw = {name: curve_mw - curtailed.plants_mw[name] for name, curve_mw in curves.plants_mw.items()}
    return replace(curves, renewable_mw=curves.renewable_mw - curtailed.renewable_mw, plants_mw=plants_mw)


def with_curtailment(solution: Solution, curves: Curves, curtailed: Curves) -> Solution:
    """Undo `less` in a solution, and audit it again on the true curves."""
    case, schedule = solution.case, solution.schedule
    total_mw = bernstein.elevate(curtailed.renewable_mw, schedule.degree)
    plants = {}
    for name, plan in schedule.plants.items():
        own_mw = bernstein.elevate(curtailed.plants_mw[name], schedule.degree)
        plants[name] = PlantPlan(plan.available_mw + own_mw, plan.curtailed_mw + own_mw)
    cost = case.renewables.curtailment_cost_per_mwh * float(total_mw[0].mean()) * case.interval_h
    schedule = replace(
        schedule,
        cost=schedule.cost + cost,
        bound=schedule.bound + cost,
        renewable_mw=schedule.renewable_mw + total_mw,
        curtailed_mw=schedule.curtailed_mw + total_mw,
        plants=plants,
    )
    return replace(solution, schedule=schedule, audit=audit_on(case, schedule, curves))
