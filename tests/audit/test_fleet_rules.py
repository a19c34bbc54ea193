"""Fuel, availability, modes, quick starts, links, water and the operator's rules: each at its edge and just past it."""

from dataclasses import replace

import numpy as np
import pytest
from paper_schedules import assert_fault, curve, dispatch, judged, machine

from hertzline import InputError, check
from hertzline.audit.operation.costs import fuel_use
from hertzline.schedule import BatteryPlan, ReservoirPlan, UnitPlan

FUEL = {
    "fuel": "oil",
    "fuel_curve": [{"mw": 0, "fuel_per_h": 3}, {"mw": 4, "fuel_per_h": 7}, {"mw": 10, "fuel_per_h": 19}],
}
LINK = {"name": "L", "import_mw": 3, "export_mw": 2, "cost_per_mwh": 20}
BATTERY = {
    "name": "S", "power_mw": 2, "energy_mwh": 8, "initial_mwh": 7.5, "response_s": 1, "charge_efficiency": 0.8,
    "discharge_efficiency": 1,
}  # fmt: skip


def test_each_interval_pays_its_own_fuel_price():
    """A burns 7 + 2 x 2 an hour at 6 MW, 3 + 1.5 on its way down, and 3 for the half hour that is added to that way."""
    a_mw = [[6, 6, 6, 6], [6, 6, 3, 3], [3, 3, 0, 0]]
    plans = {"A": UnitPlan(np.array([1, 1, 0]), curve(a_mw)), "B": 9 - curve(a_mw)}
    found = judged(
        dispatch(plans, links={"L": [-1] * 3}, trajectories_pay=True),
        [machine("A", 3, cost=0, shutdown_h=0.5, shutdown_cost=5, **FUEL), machine("B", cost=0)],
        {"oil_price": [1, 2, 4], "L_price": [10, -3, 1]},
        fuels=[{"fuel": "oil", "co2_t_per_unit": 0.5}],
        costs={"co2_price_per_t": 2},
        links=[LINK],
    )
    assert_fault(found, None)
    no_load, energy = 3 * 2 + 3 * 3 + 1.5 * 5, 8 * 2 + 5.5 * 3 + 1.5 * 5
    parts = {name: cost for name, cost in found.audit.cost_parts.items() if cost}
    assert parts == pytest.approx({"no_load": no_load, "energy": energy, "shutdown": 5, "links": -8})
    use = fuel_use(found.case, found.schedule)
    assert (list(use), use["A"][1:]) == (["A"], pytest.approx((12, 22.5, 11.25)))


@pytest.mark.parametrize(
    ("a", "b", "parts", "fault"),
    [
        ({}, {}, {"profiles": {"A_available_mw": [4, 9]}}, None),
        ({}, {}, {"profiles": {"A_available_mw": [9, 3.9]}}, "A: above what is available at 2024-01-15 01:00"),
        ({}, {}, {"profiles": {"A_available_mw": [9, 0]}}, "A: runs during its outage"),
        ({"daily_energy_mwh": 96}, {}, {}, None),
        ({"daily_energy_mwh": 95}, {}, {}, "A: above its daily energy"),
        ({"mode_of": "CC"}, {"mode_of": "CC"}, {}, "CC: more than one of its modes"),
        ({"mode_of": "off", "needs": "B"}, {}, {}, None),
        ({"needs": "B+C"}, {}, {}, "A: online without C"),
        ({"needs": "g", "group": "g"}, {"group": "g"}, {}, None),
        ({"needs": "g", "group": "g"}, {}, {}, "A: online without g"),
        ({"needs": "C"}, {"group": "C"}, {}, "A: online without C"),
        ({"group": "g"}, {}, {"groups": [{"group": "g", "least_online": 1}]}, None),
        ({"group": "g"}, {}, {"groups": [{"group": "g", "least_online": 2}]}, "group g: fewer than 2"),
        # Up: 6 + 8 from the units, and 2 from the link if it responds. Down: 3 + 2. Demand is 10, and wind gives 3.
        (
            {},
            {},
            {"rules": {"up_reserve_mw": 6, "up_reserve_demand_share": 0.5, "up_reserve_renewable_share": 1}},
            None,
        ),
        ({}, {}, {"rules": {"up_reserve_mw": 11.1, "up_reserve_renewable_share": 1}}, "up reserve is short"),
        ({}, {"max_reserve_mw": 1}, {"profiles": {"up_reserve_mw": [7, 7.5]}}, "by up to 0.5 MW at 2024-01-15 01:00"),
        ({}, {}, {"profiles": {"A_available_mw": [9, 9]}, "rules": {"up_reserve_mw": 14}}, "by up to 1 MW"),
        (
            {},
            {},
            {"links": [LINK | {"response_s": 1}], "rules": {"up_reserve_mw": 17, "down_reserve_mw": 8}},
            "up to 1 MW",
        ),
        ({}, {}, {"links": [LINK | {"response_s": 1}], "rules": {"up_reserve_mw": 16, "down_reserve_mw": 8}}, None),
        ({}, {}, {"rules": {"down_reserve_demand_share": 0.51}}, "down reserve is short of the rule by up to 0.1 MW"),
        ({}, {}, {"rules": {"least_inertia_mws": 100, "most_non_synchronous_share": 0.4}}, None),
        ({}, {}, {"rules": {"least_inertia_mws": 101}}, "inertia is below 101"),
        ({}, {}, {"rules": {"most_non_synchronous_share": 0.39}}, "non-synchronous share is above 39%"),
    ],
)
def test_the_rules_of_a_fleet(a, b, parts, fault):
    schedule = dispatch({"A": [4, 4], "B": [2, 2], "C": [0, 0]}, links={"L": [1, 1]}, renewable_mw=curve([3, 3]))
    units = [machine("A", 1, **a), machine("B", **b), machine("C", group="g")]
    assert_fault(judged(schedule, units, **{"links": [LINK]} | parts), fault)


@pytest.mark.parametrize(("rules", "fault"), [({}, None), ({"max_reserve_mw": 5.9}, "too little spinning reserve")])
def test_the_spinning_reserve_of_blocks_is_capped_and_not_the_pumps(rules, fault):
    found = judged(
        dispatch({"A": [4]}, {"P": [1]}, degree=0), [machine("A", **rules)], pumps=[{"name": "P", "max_mw": 5}]
    )
    case = found.case.replace(series=replace(found.case.series, reserve_mw=[6]))
    assert_fault(replace(found, audit=check(case, found.schedule)), fault)


@pytest.mark.parametrize(
    ("quick", "b", "link", "fault"),
    [
        # Q joins at 3 MW in 6 minutes, and R leaves from its minimum in 12. B steps down by 1 MW, and the link by 1.
        ({"ramp_up_mw_per_h": 10}, {"ramp_down_mw_per_h": 5}, {"ramp_mw_per_h": 5}, None),
        ({"ramp_up_mw_per_h": 9.9}, {}, {}, "Q: steps up too far in a change-over at 2024-01-15 01:00"),
        ({}, {"ramp_down_mw_per_h": 4.9}, {}, "B: steps down too far"),
        ({}, {}, {"ramp_mw_per_h": 4.9}, "L: steps too far"),
        ({"quick_start": False}, {}, {}, "Q: power jumps"),
        ({"startup_h": 1}, {}, {}, "Q: start-up trajectory"),
        ({"initial": {"online": True, "power_mw": 2.5}, "ramp_down_mw_per_h": 99}, {}, {}, "Q: steps down too far"),
        ({"initial": {"online": True}}, {"initial": {"online": True, "power_mw": 9, "slope_mw_per_h": 1}}, {}, None),
        ({"initial": {"online": False}}, {"initial": {"online": True, "power_mw": 9}}, {}, "B: does not begin at"),
        ({"initial": {"online": True}}, {}, {"initial_power_mw": 1, "ramp_mw_per_h": 9}, "L: steps too far"),
    ],
)
def test_a_change_over(quick, b, link, fault):
    units = [
        machine("Q", 2, **{"quick_start": True, "startup_h": 0.1} | quick),
        machine("R", 1, quick_start=True, startup_h=0.2),
        machine("B", **b),
    ]
    schedule = dispatch({"Q": [0, 3], "R": [1, 0], "B": [5, 4]}, links={"L": [2, 1]})
    assert_fault(judged(schedule, units, links=[LINK | link]), fault)


@pytest.mark.parametrize(
    ("q_mw", "b_mw", "fault"),
    [
        ([0, 3], [5, 4], "demand: power jumps"),
        ([0, 0], [5, 4], "B: power jumps"),
        ([[0, 0, 0, 1], [3] * 4], [5, 2], "off"),
    ],
)
def test_what_a_change_over_does_not_excuse(q_mw, b_mw, fault):
    plans = {"Q": UnitPlan((curve(q_mw)[:, 0] > 0).astype(int), curve(q_mw)), "B": b_mw}
    assert_fault(judged(dispatch(plans), [machine("Q", 2, quick_start=True), machine("B")]), fault)


@pytest.mark.parametrize(
    ("flow_mw", "link", "parts", "fault"),
    [
        ([[-2, -1, 1, 3]], {"ramp_mw_per_h": 6, "initial_power_mw": -2, "initial_slope_mw_per_h": 3}, {}, None),
        ([[-2, -1, 1, 3]], {"ramp_mw_per_h": 5.9}, {}, "L: ramps too fast"),
        ([[-2, -1, 1, 3]], {"initial_power_mw": 0}, {}, "initial power"),
        ([[-2, -1, 1, 3]], {"initial_slope_mw_per_h": 0}, {}, "initial slope"),
        ([3.1], {}, {}, "L: imports more"),
        ([-2.1], {}, {}, "L: exports more"),
        ([-2], {}, {"profiles": {"L_available_mw": [1.9]}}, "L: exports more"),
        ([1, 2], {}, {}, "L: power jumps"),
        ([[1], [2]], {"ramp_mw_per_h": 1, "initial_power_mw": 0}, {}, None),
        ([[1], [2.1]], {"ramp_mw_per_h": 1}, {}, "L: ramps too fast"),
        ([[1], [1]], {"ramp_mw_per_h": 1, "initial_power_mw": -0.1}, {}, "L: ramps too fast"),
    ],
)
def test_a_link(flow_mw, link, parts, fault):
    schedule = dispatch({"A": 5 - curve(flow_mw)}, links={"L": flow_mw})
    assert_fault(judged(schedule, [machine("A")], links=[LINK | link], **parts), fault)


@pytest.mark.parametrize(
    ("levels_mwh", "lake", "pump", "fault"),
    [
        # The pump stores 0.5 x 4 MW and the turbine draws 3.
        (np.linspace(5, 4, 5), {}, {"daily_energy_mwh": 96}, None),
        (np.linspace(5, 4, 5), {}, {"daily_energy_mwh": 97}, "P: below its daily energy"),
        (np.linspace(5, 4, 5), {}, {"min_mw": 4.1}, "P: outside its output range"),
        (np.linspace(5, 4.5, 5), {"inflow_mw": 2}, {}, None),
        (np.linspace(5, 4.5, 5), {"inflow_mw": 0.4}, {}, "W: gains more"),
        (np.linspace(5, 3.9, 5), {"inflow_mw": 2}, {}, "W: loses more"),
        ([5, 5, 4.5, 4.25, 4], {}, {}, "W: stored energy is not the integral"),
        (np.linspace(5, 4, 5), {"final_mwh": 4.1}, {}, "W: ends below its final level"),
        (np.linspace(5, 6, 5), {"inflow_mw": 2, "energy_mwh": 5.9}, {}, "W: stored energy is out of bounds"),
    ],
)
def test_pumped_storage(levels_mwh, lake, pump, fault):
    schedule = dispatch({"T": [3], "A": [5]}, {"P": [4]}, reservoirs={"W": ReservoirPlan(np.array([levels_mwh]))})
    start = {"startup_cost": 7, "initial": {"online": False}}
    found = judged(
        schedule,
        [machine("T", reservoir="W"), machine("A")],
        pumps=[{"name": "P", "max_mw": 5, "reservoir": "W", "efficiency": 0.5} | start | pump],
        reservoirs=[{"name": "W", "energy_mwh": 9, "initial_mwh": 5, "final_mwh": 0} | lake],
    )
    assert_fault(found, fault)
    assert found.audit.cost_parts["startup"] == 7
    for part in ("pumps", "reservoirs"):
        with pytest.raises(InputError, match=f"These {part} are only in the case"):
            check(found.case, replace(found.schedule, **{part: {}}))


@pytest.mark.parametrize(
    ("room_mw", "battery", "fault"),
    [(2, {}, None), (2.1, {"initial_mwh": 1}, "room to charge is outside"), (2, {"initial_mwh": 7.61}, "too full")],
)
def test_a_battery_s_room_to_charge(room_mw, battery, fault):
    battery = BATTERY | battery
    plan = BatteryPlan(curve([0]), np.full((1, 5), battery["initial_mwh"]), curve([0]), curve([room_mw]))
    found = judged(
        dispatch({"A": [3]}, storage={"S": plan}), [machine("A")], storage=[battery], rules={"down_reserve_mw": 5}
    )
    assert_fault(found, fault)
