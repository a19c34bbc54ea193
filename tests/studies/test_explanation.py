"""Reasons and premiums on cases that are worked out on paper. Each machine has 50 MW s, so RoCoF is 25 p / H."""

from dataclasses import replace

import numpy as np
import pytest
from builders import START, small_case, unit
from paper_schedules import SYSTEM, dispatch, judged, machine
from random_cases import wide_case

import hertzline
from hertzline import explain
from hertzline.case import Battery, Scenario
from hertzline.report.charts.binding import binding_parts
from hertzline.studies.reasons.binding import strains_of
from hertzline.studies.reasons.premiums import premium_between, premium_in_words

EXACTLY = {"gap": 0, "time_limit_s": 60}


def solved(units, demand_mw, renewable_mw=None, degree=3, **settings):
    return hertzline.solve(
        small_case(units, demand_mw, renewable_mw, **settings), engine="milp", degree=degree, **EXACTLY
    )


def why(solution, name, **options):
    return explain(solution.case, solution.schedule, unit=name, **{"forbid": False, **EXACTLY, **options})


def kinds(reasons):
    return [(reason.from_h, reason.to_h, reason.kind) for reason in reasons]


def three(scale=1.0, degree=3):
    """With all three online a unit may give 4 MW, and with two 2 MW. So 4, 3 and 1 MW cost 150 an hour."""
    sizes = {"max_mw": 10 * scale, "rating_mva": 10 * scale}
    units = [machine(name, scale, cost=cost, **sizes) for name, cost in (("A", 10), ("B", 20), ("C", 50))]
    return solved(units, [8 * scale] * 2, degree=degree, limits={"rocof_hz_per_s": 1})


@pytest.mark.parametrize(("scale", "degree", "rise"), [(1, 3, "0.5 MW"), (1, 0, "0.5 MW"), (0.01, 3, "0.005 MW")])
def test_a_unit_runs_and_another_is_held_down_for_rocof(scale, degree, rise):
    solution = three(scale, degree)
    dear = why(solution, "C", forbid=True)
    # Without C, the best that A and B can do is 4 MW each, and a loss leaves 50 MW s.
    assert kinds(dear.online) == [(0, 2, "limit")]
    assert (dear.online[0].limit, dear.online[0].value) == ("rocof_hz_per_s", pytest.approx(2, abs=0.01))
    assert kinds(dear.held_down) == [(0, 2, "cost")]
    assert dear.forbidding.cost is None
    assert "Keeping C off from 2024-01-15 00:00 to 02:00 leaves the model with no schedule" in str(dear)
    (held,) = why(solution, "A").held_down
    assert (held.kind, held.loss, held.value) == ("limit", "A", pytest.approx(25 * 4.5 / 100, abs=0.01))
    assert rise in held.text


def test_security_costs_the_difference_to_the_cheapest_unit_alone():
    solution = three(degree=0)
    premium = hertzline.with_security_cost(solution, **EXACTLY).security_cost
    assert (premium.cost, premium.least, premium.most) == pytest.approx([2 * (150 - 80)] * 3, abs=0.1)
    assert "no frequency limit" in hertzline.with_security_cost(premium.other).security_cost.obstacle


def test_the_range_of_a_premium_follows_from_both_bounds():
    solution = three()

    def between(tighter, looser, **options):
        schedules = (replace(solution.schedule, cost=cost, bound=bound) for cost, bound in (tighter, looser))
        premium = premium_between(*schedules, solution, **options)
        return premium.cost, premium.least, premium.most, premium_in_words(premium, solution)

    assert between((120, 115), (100, 98))[:3] == (20, 15, 22)
    assert between((101, 95), (100, 98))[:3] == (1, 0, 3)
    assert "may cost nothing" in between((101, 95), (100, 98))[3]
    assert between((120, 115), (100, 0))[:3] == (20, 15, np.inf)
    assert "at most" not in between((120, 115), (100, 0))[3]
    assert between((90, 89), (100, 98), nested=False)[:3] == (-10, -11, -8)


@pytest.mark.parametrize("formula", ["conservative", "exact", "governors"])
def test_the_value_is_the_audits_for_the_schedule_without_the_unit(formula):
    governor = {"governor_gain_pu": 20, "governor_time_s": 0.2, "turbine_time_s": 1}
    units = [machine(name, **governor) for name in "ABC"]
    parts = {"system": SYSTEM, "limits": {"nadir_hz": 1 if formula == "governors" else 0.5, "nadir_formula": formula}}
    with_it = judged(dispatch({"A": [2], "B": [2], "C": [2]}), units, **parts)
    without = judged(dispatch({"A": [3], "B": [3], "C": [0]}), units, **parts)
    (reason,) = why(with_it, "C").online
    assert with_it.secure
    assert (reason.limit, reason.value) == ("nadir_hz", pytest.approx(without.audit.nadir_hz.value, abs=1e-3))


def test_demand_and_the_price_of_one_run():
    units = [unit("A", 0, 10, 10), unit("B", 1, 5, 20), unit("C", 1, 5, 50)]
    solution = solved(units, [5, 12, 5, 5, 5, 5, 13], degree=0)
    assert kinds(why(solution, "B").online) == [(1, 2, "demand"), (6, 7, "demand")]
    one = why(solution, "B", at_h=1.5, forbid=True)
    assert kinds(one.online) == [(1, 2, "demand")]
    assert "2 MW short" in one.online[0].text
    # C gives the 2 MW for 30 more each.
    assert one.forbidding.cost == pytest.approx(60)
    assert one.forbidding.other.schedule.units["B"].online[-1] == 1
    assert "C +1 h" in str(one)


def test_a_run_or_a_stop_would_be_too_short():
    units = [unit("A", 0, 10, 10), unit("B", 1, 5, 20, min_up_h=2, min_down_h=2, initial={"online": False})]
    short_run = judged(dispatch({"A": [10, 4, 5], "B": [2, 1, 0]}, degree=0), units)
    assert kinds(why(short_run, "B").online) == [(0, 1, "demand"), (1, 2, "minimum time")]
    short_stop = judged(dispatch({"A": [10, 4, 10], "B": [2, 1, 2]}, degree=0), units)
    assert "a stop lasts 2 h" in why(short_stop, "B", at_h=1).online[0].text
    assert kinds(why(short_stop, "A").held_down) == [(0, 1, "at its most"), (1, 2, "cost"), (2, 3, "at its most")]


def test_forbidding_a_run_on_curves_leaves_the_other_runs_and_their_trajectories():
    units = [
        unit("A", 0, 10, 30),
        unit("B", 1, 5, 10, outages=[{"start": "2024-01-15 04:00", "end": "2024-01-15 05:00"}]),
    ]
    solution = solved(units, [6] * 9)
    assert solution.schedule.units["B"].online.tolist() == [1, 1, 1, 0, 0, 0, 1, 1, 1]
    late = why(solution, "B", at_h=7, forbid=True)
    assert (kinds(late.online), late.forbidden_h) == ([(7, 8, "cost")], (6, 9))
    assert late.forbidding.other.schedule.units["B"].online.tolist() == [1, 1, 1, 0, 0, 0, 0, 0, 0]
    assert late.forbidding.cost == pytest.approx(20 * solution.schedule.units["B"].power_mw[5:].mean(1).sum(), abs=0.01)
    assert kinds(why(solution, "B", at_h=4).off) == [(4, 5, "outage")]


@pytest.mark.parametrize(
    ("fields", "settings", "kind", "words"),
    [
        ({"must_run": True}, {}, "must-run", "must-run"),
        ({"min_up_h": 5, "initial": {"online": True, "hours": 1}}, {}, "initial state", "first instant"),
        ({"group": "south"}, {"groups": [{"group": "south", "least_online": 1}]}, "rule", "group south"),
        ({}, {"rules": {"least_inertia_mws": 80}}, "rule", "inertia is below 80"),
        ({}, {"rules": {"up_reserve_mw": 6}}, "rule", "up reserve"),
    ],
)
def test_plain_reasons(fields, settings, kind, words):
    solution = solved([machine("A"), machine("B", 1, cost=50, **fields)], [5, 5], degree=0, **settings)
    found = why(solution, "B", forbid=True)
    assert kinds(found.online) == [(0, 2, kind)]
    assert words in found.online[0].text
    assert found.forbidding.cost == (pytest.approx(-2 * 40) if kind == "must-run" else None)


def test_modes_and_needs():
    units = [machine("A", needs="B", mode_of="plant"), machine("B", 1, cost=50), machine("C", cost=90, mode_of="plant")]
    solution = solved(units, [5], degree=0)
    assert "A: online without B" in why(solution, "B").online[0].text
    assert kinds(why(solution, "C").off) == [(0, 1, "mode")]


def test_curtailed_renewables_and_a_battery_may_take_over():
    wind = {"renewable_mw": np.full((1, 4), 6.0), "curtailed_mw": np.full((1, 4), 4.0)}
    windy = judged(dispatch({"A": [10], "B": [3]}, **wind), [machine("A"), machine("B")])
    assert kinds(why(windy, "B").online) == [(0, 1, "cost")]
    sizes = {"energy_mwh": 1, "initial_mwh": 1, "charge_efficiency": 1, "discharge_efficiency": 1, "response_s": 0}
    for power_mw, kind in ((4, "cost"), (2, "demand")):
        storage = [Battery(name="S", power_mw=power_mw, **sizes)]
        solution = solved([machine("A"), machine("B", 1, cost=50)], [13], degree=0, storage=storage)
        assert kinds(why(solution, "B").online) == [(0, 1, kind)]


def test_a_scenario_can_be_the_reason():
    case = small_case([machine("A"), machine("B", 1, cost=50)], [5])
    case = case.replace(series=replace(case.series, scenarios={"high": Scenario(0.1, np.array([12.0]))}))
    (reason,) = why(hertzline.solve(case, degree=0, **EXACTLY), "B").online
    assert "in scenario high, what is online falls up to 2 MW short" in reason.text


def test_the_limits_are_those_that_the_schedule_was_made_with():
    solution = three()
    found = explain(solution.case.with_limits(rocof_hz_per_s=None), solution.schedule, unit="C", forbid=False)
    assert kinds(found.online) == [(0, 2, "limit")]
    assert "made with rocof_hz_per_s = 1" in found.notes[0]


def test_a_limit_binds_only_near_it_and_reserve_that_just_covers_a_loss_binds_too():
    units, limits = [machine("A"), machine("B")], {"rocof_hz_per_s": 2.5, "steady_state_hz": 0.5}
    solution = judged(dispatch({"A": [2, 4.6, 4.98, 5, 6], "B": [2, 2, 2, 5, 2]}, degree=0), units, limits=limits)
    strains = strains_of(solution.case, solution.schedule)
    assert strains["rocof_hz_per_s"].binds.tolist() == [False, False, True, True, True]
    assert strains["steady_state_hz"].binds.tolist() == [False, False, False, True, False]
    chart, table = binding_parts(solution)
    bars = [(span.name.split()[0], span.row, *span.starts, *span.ends) for span in chart.spans]
    assert bars == [("Within", 0, 1, 2), ("Binds:", 0, 2, 4), ("Broken", 0, 4, 5), ("Binds:", 1, 3, 4)]
    assert table.rows[0] == ["RoCoF", "3 h", "A (3 h)"]


@pytest.mark.parametrize("degree", [3, 4])
def test_the_second_solve_covers_the_same_band(degree):
    units = [machine("A"), machine("B", 1, 20, cost=20), machine("C", 1, 20, cost=50)]
    case = small_case(units, [8, 8, 11.5, 8] * 2, step_minutes=15)
    solution = hertzline.solve(case, engine="milp", cover="samples", degree=degree, **EXACTLY)
    forbidden = why(solution, "B", forbid=True).forbidding.other.schedule
    assert list(forbidden.scenarios) == list(solution.schedule.scenarios) != []
    assert forbidden.units["C"].online.all()


def test_a_schedule_that_goes_on_from_another_is_explained_from_that_state():
    units = [machine("A"), machine("B", 1, cost=50, min_up_h=3, initial={"online": False})]
    case = small_case(units, [12, 5, 5, 5])
    before = hertzline.solve(case, degree=0, **EXACTLY).schedule
    later = case.replace(series=case.series.window(1))
    found = explain(later, hertzline.solve(later, degree=0, after=before, **EXACTLY).schedule, unit="B")
    assert kinds(found.online) == [(0, 2, "initial state")]
    assert "first instant" in found.forbidding.obstacle


@pytest.mark.parametrize("seed", range(6))
def test_every_interval_of_a_random_fleet_has_one_reason(seed):
    try:
        solution = hertzline.solve(wide_case(seed), engine="milp", gap=0.5, time_limit_s=60, allow_shortfall=True)
    except hertzline.InfeasibleError:
        pytest.skip("the case has no schedule")
    for name, plan in solution.schedule.units.items():
        found, hours = why(solution, name), solution.case.interval_h
        told = [t for r in found.online or found.off for t in range(round(r.from_h / hours), round(r.to_h / hours))]
        assert told == np.flatnonzero(plan.online == plan.online.max()).tolist()


def test_the_commands(tmp_path, command):
    case = three().case
    hertzline.save_case(case.replace(series=replace(case.series, start=START.replace(hour=23))), tmp_path / "case")
    exactly = ("--gap", 0)
    code, text = command("solve", tmp_path / "case", "--out", tmp_path, "--degree", 0, "--security-cost", *exactly)
    for place in (text, (tmp_path / "report.html").read_text(encoding="utf-8")):
        assert "against having none, costs 140.0" in place
    explaining = ("explain", tmp_path / "case", tmp_path / "schedule.json", "--unit")
    code, text = command(*explaining, "C", "--at", "00:30", *exactly)
    assert code == 0
    assert "2024-01-16 00:00 to 01:00  limit: without it" in text
    assert "Keeping C off" in text
    assert "Keeping" not in command(*explaining, "C", "--no-forbid")[1]
    assert command(*explaining, "Z") == (2, "There is no unit named 'Z'. These exist: A, B, C.\n")
    assert "outside the 2 h" in command(*explaining, "C", "--at", 3)[1]


def test_only_the_figures_that_are_asked_for():
    solution = three()
    assert list(hertzline.figures(solution, only=["binding", "dispatch"])) == ["binding", "dispatch"]
    with pytest.raises(hertzline.InputError, match=r"no figure named tide; it has .*binding"):
        hertzline.figures(solution, only="tide")
