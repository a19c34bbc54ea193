"""Small schedules of flat curves, with the case that they meet, for the features beyond units and batteries."""

from dataclasses import replace

import numpy as np
from builders import START, unit
from report_cases import flat

from hertzline.audit import check
from hertzline.audit.judge import cost_parts
from hertzline.case import Case, Series
from hertzline.schedule import LinkPlan, Schedule, UnitPlan
from hertzline.solution import Solution

SYSTEM = {"reserve_delivery_s": 2}


def curve(mw, degree=3):
    return np.array(mw, float) if np.ndim(mw) == 2 else flat(mw, degree)


def machine(name, min_mw=0, max_mw=10, cost=10, **fields):
    """It has 50 MW s, so M is 2."""
    return unit(name, min_mw, max_mw, cost, **{"inertia_s": 5, "rating_mva": 10, **fields})


def dispatch(units, pumps=None, links=None, degree=3, **fields):
    """A machine is online where it has power, unless its plan is given. Demand is whatever is supplied."""

    def plans(powers):
        return {
            name: mw if isinstance(mw, UnitPlan) else UnitPlan((curve(mw).max(1) > 0).astype(int), curve(mw, degree))
            for name, mw in (powers or {}).items()
        }

    units, flows = plans(units), {name: LinkPlan(curve(mw, degree)) for name, mw in (links or {}).items()}
    zero = 0 * next(iter(units.values())).power_mw
    fields = {"renewable_mw": zero, "curtailed_mw": zero} | fields
    schedule = Schedule("feasible", 0, -1e6, zero, units=units, pumps=plans(pumps), links=flows, **fields)
    return replace(schedule, demand_mw=schedule.other_renewables_mw + sum(p.power_mw for p in schedule.plans.values()))


def judged(schedule, units, profiles=None, scenarios=None, **parts):
    """Return the solution on a case with the schedule's own demand and renewables, and the costs filled in."""
    plants = {name: plan.available_mw.mean(1) for name, plan in schedule.plants.items()}
    plants = plants or {"wind": schedule.renewable_mw.mean(1)}
    series = Series(START, 60, schedule.demand_mw.mean(1), plants, profiles=profiles or {}, scenarios=scenarios or {})
    case = Case(units=tuple(units), series=series, **parts)

    def costed(own):
        return replace(own, cost=sum(cost_parts(case, own).values()))

    schedule = costed(replace(schedule, scenarios={name: costed(own) for name, own in schedule.scenarios.items()}))
    return Solution(case, schedule, check(case, schedule))


def assert_fault(solution, fault):
    """With `None`, that there is none."""
    found = " | ".join(solution.audit.faults)
    assert fault in found if fault else not found
