"""Links, groups, surpluses, pumps and responding plants, on cases small enough to work out on paper."""

from dataclasses import replace

import pytest
from builders import small_case, unit

import hertzline

COVERED = {"steady_state_hz": 0}
FORMULAS = ["conservative", "exact", "governors"]


def diesel(name="B", cost_per_mwh=50, **fields):
    return unit(name, 0, 10, cost_per_mwh, **fields)


def cable(**fields):
    return {"name": "cable", "import_mw": 8, "export_mw": 5, "cost_per_mwh": 20, **fields}


def test_an_import_is_covered_like_a_unit(cost):
    # B counts for 3 MW, so the cable brings 3. Nothing covers B, unless the cable answers with its other 5.
    case = small_case([diesel(max_reserve_mw=3)], [6], links=[cable(response_s=0.2)], limits=COVERED)
    assert cost(case) == 3 * 20 + 3 * 50
    with pytest.raises(hertzline.InfeasibleError):
        hertzline.solve(case.replace(links=[cable()]), time_limit_s=3)


def test_a_link_follows_its_price_and_its_availability(cost):
    case = small_case([diesel()], [4, 4], links=[cable()])
    profiles = {"cable_price": [70, 90], "cable_available_mw": [2, 2]}
    assert cost(case.replace(series=replace(case.series, profiles=profiles))) == 2 * 6 * 50 - 2 * (70 + 90)


def test_units_on_one_busbar_are_lost_together(cost):
    units = [diesel(name, 10, lost_with="bus") for name in "AB"] + [diesel("C")]
    # C and D cover 11 MW of the bus. A twelfth must come from D, since C's would take as much from its reserve.
    case = small_case([*units, diesel("D", 60, max_reserve_mw=1)], [11], limits=COVERED)
    assert cost(case) == 110
    assert cost(case.replace(series=case.series.changed(lambda mw: mw + 1))) == 110 + 60


def test_a_lost_export_or_load_is_covered_by_the_room_above_the_minimum(cost):
    # B runs 1.5 MW above its minimum for the load's sake, unless the wind can back down.
    case = small_case([unit("B", 3, 10, 50)], [5], [9], limits={"largest_load_mw": 1.5, "steady_state_rise_hz": 0})
    assert cost(case) == 4.5 * 50
    plant = {"name": "renewable", "backs_down": True, "response_s": 0.5}
    assert cost(case.replace(plants=[plant])) == 0
    # Exports earn 30 over B's cost, but B counts for only 2 MW.
    exporter = small_case([diesel(max_reserve_mw=2)], [4], links=[cable(cost_per_mwh=80)])
    assert cost(exporter) == 9 * 50 - 5 * 80
    assert cost(exporter.with_limits(steady_state_rise_hz=0)) == 6 * 50 - 2 * 80


def test_the_rocof_limit_holds_both_ways_once_a_surplus_counts(cost):
    # Losing 4 MW of load at 1 Hz/s takes 100 MW s.
    condenser = unit("C", 0, 0, 0, inertia_s=10, rating_mva=10, no_load_cost_per_h=7)
    case = small_case([condenser], [5], [5], limits={"rocof_hz_per_s": 1})
    assert cost(case) == 0
    assert cost(case.with_limits(largest_load_mw=4)) == 7


@pytest.mark.parametrize("formula", FORMULAS)
def test_the_zenith_is_the_mirror_image_of_the_nadir(formula):
    # With no damping the rise is p^2 T / (2 M r) = 4 * 3 / (2 * 4 r), so 0.5 Hz takes r = 3 MW above the minimum.
    b = unit("B", 1, 10, 50, inertia_s=10, reserve_delivery_s=3)
    limits = {"largest_load_mw": 2, "zenith_hz": 0.5, "nadir_formula": formula}
    solution = hertzline.solve(small_case([b], [8], [8], system={"reserve_delivery_s": 3}, limits=limits), gap=0)
    assert solution.secure
    assert 4 * 50 <= solution.schedule.cost <= 4.1 * 50


def hydro(demand_mw, wind_mw, **pump):
    turbine = unit("T", 1, 4, 0, reservoir="lake", quick_start=True)
    pumps = [{"name": "P", "min_mw": 2, "max_mw": 2, "reservoir": "lake", "efficiency": 0.75, **pump}]
    lake = {"name": "lake", "energy_mwh": 50, "initial_mwh": 20}
    return small_case([turbine, diesel()], demand_mw, wind_mw, pumps=pumps, reservoirs=[lake])


def test_a_turbine_gives_back_what_the_pump_and_the_inflow_stored(cost):
    # Blocks: 2 MW for an hour stores 1.5 MWh, which spares diesel in the calm hour.
    case = hydro([4, 4], [7, 0])
    assert cost(case, degree=0) == 2.5 * 50
    assert cost(case.replace(reservoirs=[case.reservoirs[0].replace(inflow_mw=0.5)]), degree=0) == 1.5 * 50
    # Curves: with a steady 1 MW of inflow and no surplus, pumping only loses.
    steady = hydro([4, 4], [0, 0])
    assert cost(steady.replace(reservoirs=[steady.reservoirs[0].replace(inflow_mw=1)])) == 6 * 50


def test_a_pump_that_trips_is_reserve(cost):
    # The wind farm can be lost. A pump that runs on 2 MW more of it covers only those, so B covers the rest.
    pump = {"name": "P", "min_mw": 2, "max_mw": 2, "daily_energy_mwh": 48}
    units, wind = [diesel(max_reserve_mw=3), diesel("C", 60, max_reserve_mw=0)], {"contingencies": ["renewable"]}
    case = small_case(units, [3], [9], renewables=wind, limits=COVERED, pumps=[pump | {"response_s": 0.3}])
    assert cost(case) == 0
    assert cost(case.replace(pumps=[pump])) == 2 * 60


def test_a_plant_answers_from_what_is_curtailed(cost):
    # A must run at 2 MW. Its loss is covered by B at 9, or by the 3 MW of wind that are curtailed anyway.
    case = small_case([unit("A", 2, 10, 10, must_run=True), diesel(no_load_cost_per_h=9)], [5], [6], limits=COVERED)
    assert cost(case) == 20 + 9
    assert cost(case.replace(plants=[{"name": "renewable", "responds": True, "response_s": 0.5}])) == 20
