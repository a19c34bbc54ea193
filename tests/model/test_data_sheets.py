"""Fuel, quick starts, reserve, availability and modes, on cases small enough to work out on paper."""

from dataclasses import replace

import pytest
from builders import small_case, unit

import hertzline


def with_profiles(case, **profiles):
    return case.replace(series=replace(case.series, profiles=profiles))


def cheap(**fields):
    return unit("A", 0, 10, 10, **fields)


def dear(**fields):
    return unit("B", 0, 10, 50, **fields)


def test_fuel_is_paid_at_each_hours_price_with_its_co2(cost):
    # 100 litres an hour at no load and 200 a MWh: 1,100 an hour at 5 MW. CO2 adds 0.003 t at 100, or 0.3, a litre.
    curve = [{"mw": 2, "fuel_per_h": 500}, {"mw": 10, "heat_rate": 210}]
    units, fuels = (
        [unit("A", 2, 10, 0, fuel="diesel", fuel_curve=curve)],
        [{"fuel": "diesel", "price": 1, "co2_t_per_unit": 0.003}],
    )
    case = small_case(units, [5, 5], fuels=fuels, costs={"co2_price_per_t": 100})
    assert cost(case) == 2 * 1100 * 1.3
    assert cost(with_profiles(case, diesel_price=[1, 2])) == 1100 * (1.3 + 2.3)


def test_quadratic_costs_share_the_load_at_equal_margins():
    # 10 + 2 a = 10 + 6 b with a + b = 8 gives 6 and 2: 80 + 36 + 12.
    case = small_case([cheap(quadratic_cost=1), unit("B", 0, 10, 10, quadratic_cost=3)], [8])
    assert 128 <= hertzline.solve(case, gap=0).schedule.cost <= 128 * 1.002


@pytest.mark.parametrize(("shutdown_cost", "expected"), [(4, 100 + 4), (30, 100 + 2 * 7)])
def test_a_unit_stays_on_if_its_stop_costs_more(cost, shutdown_cost, expected):
    idle = dear(no_load_cost_per_h=7, shutdown_cost=shutdown_cost, initial={"online": True})
    assert cost(small_case([cheap(), idle], [5, 5])) == expected


def test_a_quick_start_takes_over_at_the_knot(cost):
    # Demand is too low for both minimums, so only a change-over gets from A to B.
    quick = {"quick_start": True, "startup_h": 0.05, "no_load_cost_per_h": 100}
    a = unit("A", 4, 10, 10, outages=[{"start": "2024-01-15 01:00", "end": "2024-01-16"}], **quick)
    assert cost(small_case([a, unit("B", 4, 10, 50, startup_cost=3, **quick)], [5, 5])) == 150 + 350 + 3


@pytest.mark.parametrize(("ramp", "expected"), [(30, 5 * 50 + 3 * 10 + 2 * 50), (20, 2 * 5 * 50)])
def test_the_others_take_the_step_within_their_ramps(cost, ramp, expected):
    # A joins with 3 MW in six minutes, which B can give up at 30 MW/h but not at 20.
    late = [{"start": "2024-01-14", "end": "2024-01-15 01:00"}]
    a = unit("A", 3, 3, 10, quick_start=True, startup_h=0.1, outages=late)
    assert cost(small_case([a, dear(ramp_down_mw_per_h=ramp, must_run=True)], [5, 5])) == expected


@pytest.mark.parametrize(("cap_mw", "expected"), [(None, 60), (2, 2 * 10 + 4 * 50), (0, 6 * 50)])
def test_a_unit_counts_for_no_more_reserve_than_its_cap(cost, cap_mw, expected):
    case = small_case([cheap(), dear(max_reserve_mw=cap_mw)], [6], limits={"steady_state_hz": 0})
    assert cost(case) == expected


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ({}, 2 * 10),
        ({"up_reserve_mw": 5, "up_reserve_demand_share": 0.5}, 2 * 10 + 9),  # 9 MW: A has 8 spare, so B runs
        ({"up_reserve_mw": 3, "up_reserve_renewable_share": 1}, 2 * 10 + 9),  # curtailing spares none
        ({"down_reserve_mw": 1, "down_reserve_demand_share": 0.25}, 3 * 10),
        ({"least_inertia_mws": 60}, 2 * 10 + 9),
        ({"most_non_synchronous_share": 0.5}, 4 * 10),
    ],
)
def test_the_operators_rules(cost, rules, expected):
    units = [cheap(inertia_s=4), dear(inertia_s=4, no_load_cost_per_h=9)]
    assert cost(small_case(units, [8], [6], rules=rules)) == expected


def test_reserve_as_a_series_and_a_least_number_of_a_group(cost):
    case = small_case([cheap(group="all"), dear(group="all+peakers", no_load_cost_per_h=9)], [5, 5])
    assert cost(with_profiles(case, up_reserve_mw=[4, 6])) == 100 + 9
    assert cost(case.replace(groups=[{"group": "all", "least_online": 2}])) == 100 + 18


def test_a_unit_gives_no_more_than_is_available(cost):
    assert cost(with_profiles(small_case([cheap(), dear()], [8, 8]), A_available_mw=[6, 6])) == 2 * (60 + 100)


def test_a_daily_energy_is_shared_out_over_a_part_of_a_day(cost):
    # Three hours have an eighth of 48 MWh.
    assert cost(small_case([cheap(daily_energy_mwh=48), dear()], [5] * 3)) == 6 * 10 + 9 * 50


def test_modes_exclude_or_need_each_other(cost):
    small, large, peaker = unit("1x1", 0, 5, 10), unit("2x1", 0, 9, 20), unit("P", 0, 10, 90, no_load_cost_per_h=6)
    assert cost(small_case([small, large, peaker], [8])) == 50 + 60
    assert cost(small_case([small.replace(mode_of="CC"), large.replace(mode_of="CC"), peaker], [8])) == 160
    assert cost(small_case([small.replace(needs="P"), large, peaker], [8])) == 50 + 60 + 6
