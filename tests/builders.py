"""Small cases for tests. Unless changed, A is 2-10 MW at 10 per MWh and B is 0-10 MW at 50."""

from datetime import datetime

from hertzline.case import Case, CostBlock, Series, StartTier, Unit

START = datetime(2024, 1, 15)


def unit(name, min_mw, max_mw, cost_per_mwh, startup_cost=None, **fields):
    blocks = (CostBlock(up_to_mw=max_mw, cost_per_mwh=cost_per_mwh),) if max_mw else ()
    tiers = () if startup_cost is None else (StartTier(after_off_h=0, cost=startup_cost),)
    return Unit(name=name, min_mw=min_mw, max_mw=max_mw, **{"energy_costs": blocks, "startup_costs": tiers, **fields})


def unit_a(cost_per_mwh=10, **fields):
    return unit("A", 2, 10, cost_per_mwh, **fields)


def unit_b(**fields):
    return unit("B", 0, 10, 50, **fields)


def small_case(units, demand_mw, renewable_mw=None, step_minutes=60, **settings):
    plants = {} if renewable_mw is None else {"renewable": renewable_mw}
    return Case(units=tuple(units), series=Series(START, step_minutes, demand_mw, plants), **settings)
