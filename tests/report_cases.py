"""Schedules written out by hand for the report's tests, so that no solver runs."""

import numpy as np
from builders import START, small_case, unit

from hertzline.audit import check
from hertzline.audit.judge import cost_parts
from hertzline.case import Battery, Limits, Renewables, Series, System
from hertzline.schedule import BatteryPlan, PlantPlan, Schedule, UnitPlan
from hertzline.solution import Prices, Solution

ODD_NAMES = ("<b>x</b>", "</script>", "$x$", "_a &amp; %{y}")
SYSTEM = System(reserve_delivery_s=2)
LIMITS = Limits(nadir_hz=3, rocof_hz_per_s=3, steady_state_hz=0.5)


def flat(values, degree=3):
    return np.repeat(np.array(values, dtype=float)[:, None], degree + 1, axis=1)


def audited(case, prices=None, **fields):
    zero = np.zeros_like(fields["demand_mw"])
    fields = {"renewable_mw": zero, "curtailed_mw": zero} | fields
    cost = sum(cost_parts(case, Schedule("optimal", 0, 0, **fields)).values())
    schedule = Schedule("optimal", cost, cost, **fields)
    return Solution(case, schedule, check(case, schedule), prices)


def steady(outputs_mw, degree=3, unserved_mw=0, **settings):
    """Units of 0-10 MW and 50 MW s at 10 per MWh, always online, with one output for each hour."""
    units = [unit(name, 0, 10, 10, inertia_s=5) for name in outputs_mw]
    demand_mw = np.sum(list(outputs_mw.values()), axis=0) + unserved_mw
    case = small_case(units, demand_mw, **{"system": SYSTEM, "limits": LIMITS, "currency": "EUR"} | settings)
    plans = {name: UnitPlan(np.ones(len(mw), dtype=int), flat(mw, degree)) for name, mw in outputs_mw.items()}
    unserved = flat([unserved_mw] * len(demand_mw), degree) if unserved_mw else None
    return audited(case, demand_mw=flat(demand_mw, degree), units=plans, unserved_mw=unserved)


def with_everything():
    """Three hours of 9 MW with odd names: a unit that starts, a battery, a plant that can be lost, and prices."""
    first, second, battery, plant = ODD_NAMES
    storage = Battery(
        name=battery, power_mw=2, energy_mwh=8, charge_efficiency=1, discharge_efficiency=1, initial_mwh=6,
        final_mwh=0, response_s=0.5,
    )  # fmt: skip
    case = small_case([unit(first, 0, 10, 10, inertia_s=5), unit(second, 2, 10, 20, inertia_s=5)], [9] * 3).replace(
        name=second,
        currency="$",
        series=Series(START, 60, [9] * 3, {plant: [3] * 3}),
        system=SYSTEM,
        limits=LIMITS,
        storage=(storage,),
        renewables=Renewables(contingencies=(plant,)),
    )
    rising_mw = np.array([[0, 0, 2, 2], [2, 2, 2, 2], [2, 2, 2, 2]], dtype=float)
    energy_mwh = 6 - np.arange(3)[:, None] - np.linspace(0, 1, 5)
    return audited(
        case,
        Prices(np.arange(4.0), np.array([10.0, 12, 14, 10]), np.array([0.0, 1, 2, 0]), np.array([0.0, 0.5, 0.5, 0])),
        demand_mw=flat([9] * 3),
        renewable_mw=flat([3] * 3),
        curtailed_mw=flat([1] * 3),
        units={first: UnitPlan(np.array([1, 1, 1]), 6 - rising_mw), second: UnitPlan(np.array([0, 1, 1]), rising_mw)},
        storage={battery: BatteryPlan(flat([1] * 3), energy_mwh, flat([1] * 3))},
        plants={plant: PlantPlan(flat([3] * 3), flat([1] * 3))},
    )
