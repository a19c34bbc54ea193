"""Small cases that schedulers get wrong, with answers worked out on paper."""

from datetime import timedelta

import numpy as np
import pytest
from builders import START, small_case, unit, unit_a, unit_b

import hertzline
from hertzline import Battery, InfeasibleError, Unit

LONG_OFF, ON = {"online": False}, {"online": True}
INERT = {"inertia_s": 5, "rating_mva": 10}


@pytest.fixture(params=["search", "milp"])
def solve(request):
    def solve(case, **options):
        solution = hertzline.solve(case, engine=request.param, gap=0, **options)
        assert solution.audit.faults == ()
        return solution

    return solve


def statuses(solution, name="A"):
    return solution.schedule.units[name].online.tolist()


@pytest.mark.parametrize(
    ("rules", "demand_mw", "expected", "cost"),
    [
        ({"initial": ON, "min_down_h": 3}, [5, 5, 5, 5, 1, 5], [1, 1, 1, 1, 0, 0], 500),
        ({"initial": LONG_OFF, "min_up_h": 4}, [5, 1, 5, 5, 5, 5], [0, 0, 1, 1, 1, 1], 500),
        ({"initial": LONG_OFF, "min_up_h": 2}, [1, 5, 5, 1], [0, 1, 1, 0], 200),
    ],
)
def test_minimum_times_in_blocks(solve, rules, demand_mw, expected, cost):
    solution = solve(small_case([unit_a(**rules), unit_b()], demand_mw), degree=0)
    assert (statuses(solution), solution.schedule.cost) == (expected, pytest.approx(cost))


def out_at(hour):
    return [{"start": START + timedelta(hours=hour), "end": START + timedelta(hours=hour + 1)}]


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ({"initial": ON, "min_down_h": 4, "outages": out_at(5)}, [1, 1, 1, 1, 0, 0, 0, 0]),
        ({"initial": ON, "outages": out_at(5)}, [1, 1, 1, 1, 0, 0, 0, 1]),
        ({"initial": LONG_OFF, "min_up_h": 3, "outages": out_at(4)}, [0, 0, 0, 0, 0, 0, 1, 1]),
        ({"initial": LONG_OFF, "min_up_h": 2, "outages": out_at(4)}, [0, 1, 1, 0, 0, 0, 1, 1]),
        ({"initial": LONG_OFF, "startup_h": 2.5}, [0, 0, 0, 1, 1, 1, 1, 1]),
    ],
)
def test_minimum_times_and_trajectories_in_curves(solve, rules, expected):
    assert statuses(solve(small_case([unit_a(**rules), unit_b()], [5] * 8))) == expected


def test_a_minimum_time_beyond_the_horizon(solve):
    dear = unit_a(80, min_up_h=48, initial={"online": True, "hours": 1, "power_mw": 2})
    schedule = solve(small_case([dear, unit_b()], [5] * 4)).schedule
    assert schedule.units["A"].power_mw == pytest.approx(2)
    assert schedule.cost == pytest.approx(1240)


def test_a_horizon_of_one_interval(solve):
    assert solve(small_case([unit_b()], [5])).schedule.cost == pytest.approx(250)


@pytest.mark.parametrize("step", [5, 15, 60])
@pytest.mark.parametrize("interval", [15, 30, 60])
def test_cost_does_not_scale_with_the_step(solve, step, interval):
    case = small_case(
        [unit_a(no_load_cost_per_h=3)], [5] * (1440 // step), step_minutes=step, interval_minutes=interval
    )
    solution = solve(case)
    assert solution.schedule.cost == pytest.approx(1272)
    assert solution.audit.cost_parts == pytest.approx(
        {"no_load": 72, "energy": 1200, "startup": 0, "curtailment": 0, "cycling": 0}
    )


@pytest.mark.parametrize(("frequency_hz", "cap_mw"), [(50, 5), (60, 25 / 6)])
def test_a_unit_does_not_cover_its_own_loss(solve, frequency_hz, cap_mw):
    settings = {"limits": {"rocof_hz_per_s": 2.5}, "system": {"nominal_frequency_hz": frequency_hz}}
    schedule = solve(small_case([unit_a(**INERT), unit_b(**INERT)], [8], **settings)).schedule
    assert schedule.units["A"].power_mw == pytest.approx(cap_mw)
    assert schedule.cost == pytest.approx(10 * cap_mw + 50 * (8 - cap_mw))


def test_an_unavailable_unit_gives_no_power_and_no_inertia(solve):
    out = unit_a(outages=[{"start": START, "end": START + timedelta(hours=2)}], **INERT)
    case = small_case([out, unit_b(**INERT)], [5, 5])
    assert solve(case).schedule.cost == pytest.approx(500)
    with pytest.raises(InfeasibleError, match="outage of A"):
        solve(case.with_limits(rocof_hz_per_s=2.5))


def test_an_idle_unit_has_no_negative_zero(solve):
    plan = solve(small_case([unit_a(), unit_b(no_load_cost_per_h=1)], [5, 6, 5])).schedule.units["B"]
    assert plan.online.tolist() == [0, 0, 0]
    assert not plan.power_mw.any()
    assert not np.signbit(plan.power_mw).any()


def test_a_unit_that_stands_by_at_zero_needs_no_cover(solve):
    """A runs flat out, so nothing could cover B, which gives the reserve."""
    standby = unit("B", 0, 30, 50, inertia_s=10)
    settings = {"system": {"load_damping_per_hz": 0.01, "reserve_delivery_s": 3}, "limits": {"nadir_hz": 2}}
    solution = solve(small_case([unit_a(**INERT), standby], [10, 10], **settings))
    assert solution.schedule.cost == pytest.approx(200)


def test_start_tiers_go_by_hours_offline(solve):
    tiers = [{"after_off_h": 0, "cost": 1}, {"after_off_h": 3, "cost": 7}, {"after_off_h": 4, "cost": 20}]
    for hours, cost in ((1.5, 1), (2, 7), (3, 20)):
        case = small_case([unit_a(startup_costs=tiers, initial={"online": False, "hours": hours}), unit_b()], [5] * 4)
        assert solve(case).audit.cost_parts["startup"] == cost


def test_priced_curtailment(solve):
    case = small_case([unit_a(must_run=True)], [5, 5], [4, 4], renewables={"curtailment_cost_per_mwh": 7})
    assert solve(case).schedule.cost == pytest.approx(2 * (2 * 10 + 1 * 7))


def test_the_ramp_inside_an_interval_does_not_trap_the_search(solve):
    """Demand is flat at each knot, and climbs 3 MW between the two inner coefficients: 9 MW/h, which A cannot do."""
    tau = (np.arange(12) + 0.5) / 12
    demand_mw = np.concatenate([np.full(12, 4.0), 4 + 3 * (3 * tau**2 - 2 * tau**3), np.full(12, 7.0)])
    units = [unit_a(ramp_up_mw_per_h=6), unit_b(no_load_cost_per_h=100)]
    solution = solve(small_case(units, demand_mw, step_minutes=5))
    assert statuses(solution, "B")[1] == 1


def test_a_condenser_gives_inertia_at_its_running_cost(solve):
    condenser = Unit(name="C", max_mw=0, inertia_s=8, rating_mva=10, no_load_cost_per_h=9)
    case = small_case([unit_a(**INERT), unit_b(**INERT), condenser], [8], limits={"rocof_hz_per_s": 2.5})
    assert solve(case).schedule.cost == pytest.approx(8 * 10 + 9)


def test_a_plant_that_can_be_lost_is_curtailed_to_what_can_be_covered(solve):
    settings = {"limits": {"rocof_hz_per_s": 2.5}, "renewables": {"contingencies": ["renewable"]}}
    solution = solve(small_case([unit_b(**INERT), unit_a(**INERT)], [15], [20], **settings))
    assert solution.schedule.curtailed_mw == pytest.approx(10)
    assert solution.schedule.cost == pytest.approx(5 * 10)


def battery(**fields):
    sizes = {"power_mw": 4, "energy_mwh": 8, "initial_mwh": 8, "response_s": 0.5}
    return Battery(**{"name": "S", "charge_efficiency": 0.9, "discharge_efficiency": 0.9, **sizes, **fields})


def test_a_full_battery_cannot_burn_a_surplus(solve):
    with pytest.raises(InfeasibleError):
        solve(small_case([unit_a(must_run=True)], [1, 1], storage=[battery(power_mw=20)]))


def test_a_battery_pays_its_losses_and_its_cycling_cost(solve):
    case = small_case([unit_b()], [5, 5], storage=[battery(final_mwh=3, cycling_cost_per_mwh=2)])
    assert solve(case).schedule.cost == pytest.approx((10 - 4.5) * 50 + 4.5 * 2)


@pytest.mark.parametrize(("stored_mwh", "needs_b"), [(8, False), (1, True)])
def test_fast_reserve_counts_only_if_energy_backs_it(solve, stored_mwh, needs_b):
    """Covering 4 MW for a quarter of an hour at 90% takes 1.11 MWh."""
    storage = [battery(initial_mwh=stored_mwh, energy_mwh=stored_mwh)]
    case = small_case([unit_a(), unit_b(no_load_cost_per_h=5)], [4], storage=storage, limits={"steady_state_hz": 0})
    assert statuses(solve(case), "B") == [int(needs_b)]


def test_only_grid_forming_inertia_counts_toward_rocof(solve):
    case = small_case([unit_a()], [4], storage=[battery(inertia_mws=40)], limits={"rocof_hz_per_s": 2.5})
    assert solve(case).audit.rocof_hz_per_s.value == pytest.approx(2.5, abs=1e-3)
    with pytest.raises(InfeasibleError):
        solve(case.replace(storage=[battery()]))
