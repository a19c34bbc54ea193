"""The audit on a schedule worked out on paper, and on each kind of tampering with it."""

import subprocess
import sys
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from builders import START, small_case, unit, unit_a, unit_b

from hertzline import Battery, InputError, Schedule, check
from hertzline.schedule import BatteryPlan, UnitPlan

# A starts in hour 1, runs in hours 2 and 3, and stops in hour 4. B makes up the rest of a flat 6 MW.
A_ONLINE = [0, 0, 1, 1, 0, 0]
A_MW = np.array([[0, 0, 0, 0], [0, 0, 1, 2], [2, 3, 4, 4], [4, 4, 3, 2], [2, 1, 0, 0], [0, 0, 0, 0]], float)
COST = 8 * 10 + (36 - 8) * 50 + 7


def case_of(**rules):
    return small_case([unit_a(startup_cost=7, **rules), unit_b()], [6] * 6)


def schedule_of(a_mw=A_MW, online=A_ONLINE, b_mw=None, **fields):
    flat = np.ones(a_mw.shape)
    b_mw = 6 - a_mw if b_mw is None else b_mw
    units = {"A": UnitPlan(np.array(online), a_mw), "B": UnitPlan(np.ones(len(a_mw), int), b_mw)}
    return replace(Schedule("feasible", COST, 0, 6 * flat, 0 * flat, 0 * flat, units), **fields)


def changed(**coefficients):
    a_mw = A_MW.copy()
    for place, mw in coefficients.items():
        a_mw[int(place[1]), int(place[2])] = mw
    return schedule_of(a_mw)


def faults(case, schedule):
    return " | ".join(check(case, schedule).faults)


def test_the_paper_schedule_passes():
    audit = check(case_of(ramp_up_mw_per_h=3, ramp_down_mw_per_h=3, min_up_h=2), schedule_of())
    assert audit.faults == ()
    assert audit.cost == pytest.approx(COST)


@pytest.mark.parametrize(
    ("schedule", "fault"),
    [
        (changed(c30=4.1, c31=4.1), "A: power jumps at 2024-01-15 03:00"),
        (changed(c31=4.1), "A: ramp jumps"),
        (changed(c22=1.9, c23=1.9, c30=1.9, c31=1.9), "A: outside its output range"),
        (changed(c00=0.1), "A: produces while off"),
        (changed(c12=2.5, c21=1.5), "A: start-up trajectory"),
        (changed(c13=2.5, c20=2.5, c12=2), "A: start-up trajectory"),
        (changed(c42=1.5), "A: shut-down trajectory"),
        (changed(c33=2.5, c40=2.5, c41=2), "A: shut-down trajectory"),
        (changed(c53=-0.1), "A: negative output"),
        (changed(c22=np.nan), "not a number"),
        (schedule_of(online=[0, 0, 1, 0.5, 0, 0]), "not 0 or 1"),
        (schedule_of(b_mw=5.99 - A_MW), "supply falls short of demand by up to 0.01 MW"),
        (schedule_of(b_mw=6.01 - A_MW), "supply exceeds demand"),
        (schedule_of(b_mw=7 - A_MW, curtailed_mw=np.ones((6, 4))), "curtailment is outside"),
        (schedule_of(b_mw=5 - A_MW, demand_mw=np.full((6, 4), 5.0)), "demand: the curve does not keep the energy"),
        (schedule_of(b_mw=5 - A_MW, renewable_mw=np.ones((6, 4))), "renewables: the curve does not keep the energy"),
        (schedule_of(cost=COST - 1), "is not the true cost"),
        (schedule_of(bound=COST + 1), "is above the cost"),
    ],
)
def test_a_tampered_schedule_is_caught(schedule, fault):
    assert fault in faults(case_of(), schedule)


@pytest.mark.parametrize(
    ("rules", "fault"),
    [
        ({"ramp_up_mw_per_h": 2.9}, "ramps up too fast"),
        ({"ramp_down_mw_per_h": 2.9}, "ramps down too fast"),
        ({"min_up_h": 2.1}, "minimum up time"),
        ({"min_down_h": 4, "initial": {"online": False, "hours": 1}}, "minimum down time"),
        ({"min_up_h": 2, "initial": {"online": True, "hours": 1}}, "minimum up time"),
        ({"initial": {"online": True}}, "shut-down trajectory"),
        ({"startup_h": 3, "initial": {"online": False}}, "start-up trajectory"),
        ({"initial": {"online": False, "power_mw": 1}}, "initial power"),
        ({"initial": {"online": False, "slope_mw_per_h": 1}}, "initial slope"),
        ({"initial": {"online": False, "starts_in_h": 1}}, "start-up that was under way"),
        ({"must_run": True}, "must run"),
        (
            {"outages": [{"start": START + timedelta(hours=4.5), "end": START + timedelta(hours=9)}]},
            "during its outage",
        ),
    ],
)
def test_a_broken_rule_is_caught(rules, fault):
    assert fault in faults(case_of(**rules), schedule_of())


def test_a_schedule_of_another_case_is_bad_input():
    with pytest.raises(InputError, match="only in the case: C"):
        check(small_case([unit_a(), unit_b(), unit("C", 0, 1, 1)], [6] * 6), schedule_of())


def peaked(peak_mw):
    """A follows 2 + 9 k tau (1 - tau)^2, which peaks at tau = 1/3, where no halving and no round time falls."""
    a_mw = np.array([[2, 2 + (peak_mw - 2) * 9 / 4, 2, 2]])
    units = {"A": UnitPlan(np.ones(1, int), a_mw), "B": UnitPlan(np.ones(1, int), 10 - a_mw)}
    cost = float(10 * a_mw.mean() + 50 * (10 - a_mw).mean())
    return Schedule("feasible", cost, 0, np.full((1, 4), 10.0), np.zeros((1, 4)), np.zeros((1, 4)), units)


@pytest.mark.parametrize(
    ("limits", "at_limit_mw"),
    [
        ({"rocof_hz_per_s": 2.5}, 5),
        # With r = 20 + p and H = 50, eq. 19 is p^2 / (4 r / 3 - p / 10), and reaches 150/197 Hz at p = 5.
        ({"nadir_hz": 150 / 197}, 5),
    ],
)
def test_the_verdict_holds_between_samples_and_is_not_the_hull_s(limits, at_limit_mw):
    units = [unit("A", 2, 60, 10, inertia_s=20), unit("B", 0, 30, 50, inertia_s=5, rating_mva=10)]
    case = small_case(units, [10], system={"load_damping_per_hz": 0.01, "reserve_delivery_s": 3}, limits=limits)
    assert check(case, peaked(at_limit_mw)).faults == ()
    over = check(case, peaked(at_limit_mw + 0.001))
    worst = over.worst[next(iter(limits))]
    assert not over.passed
    assert (worst.unit, worst.at_h) == ("A", pytest.approx(1 / 3, abs=0.01))
    assert 0 < worst.minutes_over < 1.2


def test_minutes_over_a_limit_and_the_steady_state():
    """A rises evenly from 4 to 7 MW against the 50 MW s of B, so it is over 5 MW for two thirds of the hour."""
    a_mw = np.array([[4.0, 5, 6, 7]])
    schedule = replace(
        peaked(2), units={"A": UnitPlan(np.ones(1, int), a_mw), "B": UnitPlan(np.ones(1, int), 10 - a_mw)}
    )
    units = [unit("A", 2, 60, 10, inertia_s=20), unit("B", 0, 9.9, 50, inertia_s=5, rating_mva=10)]
    audit = check(
        small_case(units, [10], system={"load_damping_per_hz": 0.01}, limits={"rocof_hz_per_s": 2.5}), schedule
    )
    assert (audit.rocof_hz_per_s.value, audit.rocof_hz_per_s.minutes_over) == pytest.approx((3.5, 40), abs=1e-3)
    assert audit.steady_state_hz.value == pytest.approx(0.1 / 0.1, abs=1e-3)


@pytest.mark.parametrize(
    ("power_mw", "energy_mwh", "reserve_mw", "rules", "fault"),
    [
        ([1] * 4, [4, 3.5, 3, 2.5, 2], 1, {}, None),
        ([1] * 4, [4, 3.75, 3.5, 3.25, 3], 1, {}, "not the integral"),
        ([1] * 4, [4, 3.5, 3, 2.5, 2], 1, {"final_mwh": 3}, "below its final level"),
        ([1] * 4, [4, 3.5, 3, 2.5, 2], 0, {"min_mwh": 2.5, "final_mwh": 2.5}, "out of bounds"),
        ([1] * 4, [4, 3.5, 3, 2.5, 2], 0, {"power_mw": 0.9}, "above its power"),
        ([1] * 4, [4, 3.5, 3, 2.5, 2], 2.5, {}, "outside 0 to its unused power"),
        ([1] * 4, [4, 3.5, 3, 2.5, 2], 2, {"sustain_minutes": 30}, "too little stored energy"),
        ([1, 1, -1, -1], [4, 3.5, 3, 3.25, 3.5], 0, {}, "charges and discharges"),
    ],
)
def test_the_rules_of_a_battery(power_mw, energy_mwh, reserve_mw, rules, fault):
    fields = {"power_mw": 3, "energy_mwh": 8, "initial_mwh": 4, "final_mwh": 0, "response_s": 1, **rules}
    battery = Battery(name="S", charge_efficiency=1, discharge_efficiency=0.5, **fields)
    case = small_case(
        [unit_b()], [2], storage=[battery], system={"load_damping_per_hz": 1}, limits={"steady_state_hz": 9}
    )
    b_mw, flat = 2.0 - np.array([power_mw]), np.ones((1, 4))
    plan = BatteryPlan(2 - b_mw, np.array([energy_mwh]), reserve_mw * flat)
    units = {"B": UnitPlan(np.ones(1, int), b_mw)}
    found = faults(case, Schedule("feasible", 50 * b_mw.mean(), 0, 2 * flat, 0 * flat, 0 * flat, units, {"S": plan}))
    assert fault in found if fault else not found


def test_the_audit_shares_no_code_with_the_model():
    code = "import sys, hertzline.audit; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "hertzline.audit.security" in modules
    assert not any(name in modules for name in ("hertzline.model", "hertzline.engines", "frequency.certified"))
