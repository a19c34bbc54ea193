"""State across seams: re-planning and runs."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from builders import START, small_case, unit, unit_a, unit_b
from random_cases import random_case

import hertzline
from hertzline import InputError, Link, Pump, Reservoir, Scenario
from hertzline.case.equipment.storage import typical_battery
from hertzline.io.results.schedule_json import schedule_text
from hertzline.planning.carry import as_planned


def later(case, from_h, factor=1.0, hours=None):
    return case.replace(series=case.series.window(from_h, hours).changed(lambda samples: samples * factor))


def test_state_is_not_lost_between_days():
    case = small_case([unit_a(initial={"online": True}, min_down_h=4), unit_b()], [5, 5, 5, 1, 5, 5, 5, 5])
    first = hertzline.solve(later(case, 0, hours=4), degree=0).schedule
    second = hertzline.solve(later(case, 4), degree=0, after=first).schedule
    assert (second.units["A"].online.tolist(), second.cost) == ([0, 0, 0, 1], pytest.approx(800))
    assert hertzline.solve(case, degree=0, after=first).schedule.start == START
    whole = hertzline.run(case, degree=0, keep_h=4, look_ahead_h=0).solution
    assert (whole.secure, whole.schedule.cost) == (True, pytest.approx(150 + 50 + 800))


@pytest.mark.parametrize("seed", range(10))
def test_a_run_is_one_schedule(seed):
    case = random_case(seed, units=5, hours=12, long_trajectories=True).with_limits(nadir_hz=None, rocof_hz_per_s=None)
    case = case.replace(storage=[typical_battery(1, 3)] * (seed % 5 == 0))
    result = hertzline.run(case, keep_h=3, look_ahead_h=4, gap=0.01)
    assert hertzline.check(case, result.solution.schedule).faults == ()
    assert (len(result.windows), result.solution.schedule.bound) == (4, 0)
    assert result.solution.schedule.cost >= hertzline.solve(case, gap=0.02).schedule.bound


def test_a_trajectory_under_way_crosses_the_seam():
    case = small_case([unit_a(startup_h=3, initial={"online": False}), unit_b()], [5] * 8)
    solution = hertzline.run(case, keep_h=2, look_ahead_h=3).solution
    assert (solution.secure, solution.schedule.units["A"].online.tolist()) == (True, [0, 0, 0, 1, 1, 1, 1, 1])


@pytest.mark.parametrize("from_h", [7, 12, 21])
def test_a_replan_joins_the_old_curves_smoothly(winter, from_h):
    solution = hertzline.solve(later(winter.case, from_h, 1.02), after=winter.schedule)
    assert solution.secure
    assert "join them smoothly" in " ".join(solution.schedule.notes)
    for name, plan in solution.schedule.units.items():
        assert plan.power_mw[0, :2] == pytest.approx(winter.schedule.units[name].power_mw[from_h, :2], abs=1e-6)


def test_a_replan_after_a_trip():
    case = small_case([unit_a(), unit_b(must_run=True)], [5] * 4)
    previous = hertzline.solve(case).schedule
    out = unit_a(outages=[{"start": START + timedelta(hours=2), "end": START + timedelta(hours=9)}])
    solution = hertzline.solve(later(case, 2).replace(units=[out, case.units[1]]), after=previous)
    assert (solution.secure, solution.schedule.cost) == (True, pytest.approx(500))
    assert solution.schedule.notes[0].startswith("A: out from the first instant")


def test_a_seam_must_lie_on_a_knot_of_the_previous_schedule():
    case = small_case([unit_a()], [5] * 12, step_minutes=30)
    previous = hertzline.solve(later(case, 0, hours=2)).schedule
    with pytest.raises(InputError, match="at 2024-01-15 00:00 or 2024-01-15 01:00"):
        hertzline.solve(later(case, 0.5, hours=2), after=previous)
    with pytest.raises(InputError, match="ends at 2024-01-15 02:00"):
        hertzline.solve(later(case, 3), after=previous)


def test_an_infeasible_day_is_explained_and_loses_no_other():
    case = small_case([unit_a(), unit_b()], np.interp(np.arange(12), [0, 3, 5, 6, 8, 11], [9, 12, 22, 22, 12, 9]))
    result = hertzline.run(case, keep_h=4, look_ahead_h=2)
    assert [window["secure"] for window in result.windows] == [True, False, True]
    assert "Demand is above the fleet" in result.windows[1]["cause"]
    assert [fault.split(" by")[0] for fault in result.solution.audit.faults] == ["supply falls short of demand"]


def test_a_run_resumes_to_the_same_result_and_notices_changed_input(tmp_path):
    case, seen = random_case(1, units=4, hours=12), []
    settings = {"keep_h": 3, "look_ahead_h": 2, "report": False}

    def stop_after_two(done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        hertzline.run(case, tmp_path, progress=stop_after_two, **settings)
    with pytest.raises(InputError, match="2 windows of an unfinished run"):
        hertzline.run(later(case, 0, 1.01), tmp_path, **settings)
    resumed = hertzline.run(case, tmp_path, progress=lambda done, total: seen.append(done), **settings)
    assert seen == [2, 3, 4]
    assert schedule_text(resumed.solution.schedule) == schedule_text(hertzline.run(case, **settings).solution.schedule)
    with pytest.warns(hertzline.InputWarning, match="starts afresh"):
        changed = hertzline.run(later(case, 0, 1.01), tmp_path, **settings)
    assert changed.solution.schedule.cost > resumed.solution.schedule.cost


WAVE_MW = 8 + 4 * np.sin(np.arange(60) / 3) + np.tile([0.4, -0.4], 30)
LAKE = Reservoir(name="Lake", energy_mwh=30, initial_mwh=10, inflow_mw=0.3)
FEATURES = {
    "link": {"links": [Link(name="Cable", import_mw=3, export_mw=2, cost_per_mwh=20, ramp_mw_per_h=2)]},
    "pumped storage": {
        "units": [unit_a(), unit_b(), unit("Turbine", 0, 3, 0, reservoir="Lake")],
        "pumps": [Pump(name="Pump", min_mw=1, max_mw=2, reservoir="Lake", efficiency=0.8, min_up_h=2)],
        "reservoirs": [LAKE],
    },
    "daily need": {"pumps": [Pump(name="Desalination", min_mw=1, max_mw=3, daily_energy_mwh=20)]},
    "daily budget": {"units": [unit_a(), unit_b(), unit("Hydro", 0, 3, 1, daily_energy_mwh=20)]},
    "quick start": {
        "units": [unit_a(), unit("Quick", 1, 6, 30, quick_start=True, startup_h=0.1, no_load_cost_per_h=20)]
    },
    "battery": {"storage": [typical_battery(1, 3)]},
}


def with_feature(feature, forecasts):
    case = small_case([unit_a(), unit_b()], WAVE_MW, np.full(60, 1.0), 30).replace(**FEATURES[feature])
    scenarios = {"busy": Scenario(0.3, WAVE_MW * 1.1)} if forecasts == "scenarios" else {}
    options = {"cover": "samples" if forecasts == "cover" else None, "gap": 0.02, "time_limit_s": 20}
    return case.replace(series=replace(case.series, scenarios=scenarios)), options


@pytest.mark.parametrize("forecasts", ["one", "scenarios", "cover"])
@pytest.mark.parametrize("feature", FEATURES)
def test_every_feature_crosses_seams(feature, forecasts, tmp_path):
    case, options = with_feature(feature, forecasts)
    result = hertzline.run(case, tmp_path, keep_h=10, look_ahead_h=2, report=False, **options)
    assert [window["cause"] for window in result.windows] == ["", "", ""]
    saved = hertzline.load_schedule(tmp_path / "schedule.json")
    assert hertzline.check(case, saved).faults == ()
    assert len(saved.scenarios) == ["one", "scenarios", "cover"].index(forecasts)
    replan = hertzline.solve(later(case, 15, 1.01), after=saved, **options)
    assert replan.audit.faults == ()
    assert hertzline.check(as_planned(later(case, 15, 1.01), replan.schedule), replan.schedule).faults == ()
    for name, plan in {**replan.schedule.storage, **replan.schedule.reservoirs}.items():
        assert plan.energy_mwh[0, 0] == pytest.approx({**saved.storage, **saved.reservoirs}[name].energy_mwh[15, 0])
