"""Why a case is infeasible, and the least-violating schedule."""

import re

import numpy as np
import pytest
from builders import small_case, unit, unit_a, unit_b

import hertzline
from hertzline import InfeasibleError

INERT = {"inertia_s": 5, "rating_mva": 10}
ROCOF = {"limits": {"rocof_hz_per_s": 2.5}}


def explanation(case):
    with pytest.raises(InfeasibleError) as raised:
        hertzline.solve(case)
    return str(raised.value)


def figure(text, pattern):
    return float(re.search(pattern, text)[1])


def test_a_limit_that_is_too_tight():
    """At 12 MW each unit gives 6 against the other's 50 MW s, which is 3 Hz/s; 2.5 Hz/s carries 10 MW."""
    tau = (np.arange(12) + 0.5) / 12
    demand_mw = [*[8] * 24, *(8 + 4 * (3 * tau**2 - 2 * tau**3)), *[12] * 24]
    text = explanation(small_case([unit_a(**INERT), unit_b(**INERT)], demand_mw, step_minutes=5, **ROCOF))
    assert re.search("first fails in the interval from 2024-01-15 02:00", text)
    assert re.search("RoCoF limit of 2.5 Hz/s cannot be met: .* the loss of [AB] at 2024-01-15 02:", text)
    assert 3 <= figure(text, r"found to work is ([\d.]+) Hz/s") < 3.1
    assert 2 <= figure(text, r"shedding up to ([\d.]+) MW") < 2.1


def test_the_winter_day_at_half_a_hertz(winter):
    text = explanation(winter.case.with_limits(nadir_hz=0.5))
    tightest_hz = figure(text, r"nadir limit of 0.5 Hz .* the loss of G\d+ at .* work is ([\d.]+) Hz")
    assert hertzline.solve(winter.case.with_limits(nadir_hz=tightest_hz)).secure
    assert tightest_hz < 2


def test_demand_above_the_fleet():
    assert "reaches 25 MW, and all that is available gives 20 MW" in explanation(small_case([unit_a(), unit_b()], [25]))


def test_demand_below_any_secure_line_up():
    text = explanation(small_case([unit_a(**INERT), unit("C", 2, 10, 20, **INERT)], [3, 3], **ROCOF))
    assert 1 <= figure(text, r"below the least output of any secure line-up: adding up to ([\d.]+) MW") < 1.1


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({"online": True, "power_mw": 11}, "A: its initial power of 11 MW .* it gives 2 to 10 MW"),
        ({"online": False}, "initial state is impossible: at 2024-01-15 00:00 it gives 0 to 10 MW"),
        ({"online": True, "power_mw": 10, "slope_mw_per_h": 3}, "without the initial state of A"),
    ],
)
def test_an_impossible_initial_state(state, message):
    assert re.search(message, explanation(small_case([unit_a(initial=state), unit_b()], [12, 12])))


def test_a_stated_dispatch_near_the_fit_is_met_by_bending_the_curve():
    units = [unit_a(initial={"online": True, "power_mw": 8}), unit_b(initial={"online": True, "power_mw": 3.5})]
    solution = hertzline.solve(small_case(units, [12, 12, 12]))
    assert (solution.secure, solution.schedule.demand_mw[0, 0]) == (True, pytest.approx(11.5))
    assert "bent by 0.5 MW" in solution.schedule.notes[0]


def test_a_shortfall_is_the_least_and_is_marked():
    solution = hertzline.solve(small_case([unit_a(), unit_b()], [25, 25]), allow_shortfall=True)
    assert solution.schedule.unserved_mw == pytest.approx(5)
    assert solution.schedule.cost == pytest.approx(2 * (100 + 500))
    assert solution.verdict.startswith("INSECURE")


def test_demand_is_served_before_a_limit_is_kept():
    solution = hertzline.solve(small_case([unit_a(**INERT), unit_b(**INERT)], [12], **ROCOF), allow_shortfall=True)
    assert not solution.schedule.unserved_mw.any()
    assert solution.audit.rocof_hz_per_s.value == pytest.approx(3, abs=1e-3)


def test_allowing_a_shortfall_changes_nothing_where_none_is_needed():
    solution = hertzline.solve(small_case([unit_a()], [5]), allow_shortfall=True)
    assert (solution.secure, solution.schedule.unserved_mw, solution.schedule.status) == (True, None, "optimal")


def test_causes_and_mends_are_told_as_they_are_found_and_printed_once(command, tmp_path):
    units = [unit_a(inertia_s=5), unit_b(inertia_s=5)]
    case, told = small_case(units, [8, 8], limits={"rocof_hz_per_s": 0.5}, rules={"up_reserve_mw": 1}), []
    with pytest.raises(hertzline.InfeasibleError) as raised:
        hertzline.solve(case, progress=lambda progress: progress.finding and told.append(progress.finding))
    assert told[0].startswith("It first fails")
    assert told == str(raised.value).splitlines()[1:]
    hertzline.save_case(case, tmp_path)
    code, printed = command("solve", tmp_path, "--out", tmp_path)
    assert (code, [printed.count(sentence) for sentence in told]) == (3, [1] * len(told))


def test_a_rule_of_the_operator_is_named():
    with pytest.raises(hertzline.InfeasibleError, match="without the rule up_reserve_mw = 15"):
        hertzline.solve(small_case([unit_a(), unit_b()], [8], rules={"up_reserve_mw": 15}))
