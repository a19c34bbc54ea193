"""The importers of pglib-uc files and PyPSA networks."""

import json
import random
import warnings

import pandas as pd
import pytest
from damage import damaged

import hertzline


def generator(low, high, points, **fields):
    return {
        "must_run": 0, "power_output_minimum": low, "power_output_maximum": high, "ramp_up_limit": high,
        "ramp_down_limit": high, "ramp_startup_limit": high, "ramp_shutdown_limit": high, "time_up_minimum": 1,
        "time_down_minimum": 1, "power_output_t0": 0, "unit_on_t0": 0, "time_down_t0": 9, "time_up_t0": 0,
        "startup": [{"lag": 1, "cost": 0}], "piecewise_production": [{"mw": mw, "cost": cost} for mw, cost in points],
        **fields,
    }  # fmt: skip


def pglib_file(path, demand=(8, 8), reserves=None, least_wind=None, **cheap):
    reserves, least_wind = (given or [0] * len(demand) for given in (reserves, least_wind))
    thermal = {
        "cheap": generator(2, 10, [(2, 30), (6, 70), (10, 150)], **cheap),
        "dear": generator(0, 10, [(0, 5), (10, 505)]),
        "fixed": generator(1, 1, [(1, 900)]),
    }
    wind = {"wind": {"power_output_minimum": least_wind, "power_output_maximum": least_wind}}
    document = {"time_periods": len(demand), "demand": demand, "reserves": reserves}
    (path / "day.json").write_text(json.dumps(document | {"thermal_generators": thermal, "renewable_generators": wind}))
    return path / "day.json"


@pytest.mark.parametrize(
    ("changes", "cost"),
    [
        ({}, 2 * 110),
        ({"ramp_startup_limit": 2}, 30 + 305 + 110),
        ({"ramp_up_limit": 4}, 70 + 105 + 110),
        ({"reserves": (0, 3)}, 2 * 110 + 5),
        ({"demand": (8, 1), "ramp_shutdown_limit": 6}, 70 + 105 + 55),
        ({"demand": (8, 4), "least_wind": (0, 3)}, 110 + 55),
        ({"startup": [{"lag": 1, "cost": 3}, {"lag": 9, "cost": 40}]}, 2 * 110 + 40),
        ({"unit_on_t0": 1, "time_up_t0": 5, "power_output_t0": 2, "ramp_up_limit": 3}, 60 + 155 + 110),
    ],
)
def test_the_rules_of_pglib_in_blocks(tmp_path, changes, cost):
    solution = hertzline.solve(hertzline.import_pglib(pglib_file(tmp_path, **changes)).case, degree=0, gap=0)
    assert (solution.audit.faults, solution.schedule.cost) == ((), pytest.approx(cost))


def test_the_hour_before_does_not_pin_the_first_instant_of_a_curve(tmp_path):
    path = pglib_file(tmp_path, unit_on_t0=1, time_up_t0=5, power_output_t0=2)
    solution = hertzline.solve(hertzline.import_pglib(path).case, gap=0)
    assert (solution.secure, solution.schedule.cost) == (True, pytest.approx(2 * 110))


def test_a_side_table_gives_inertia_and_ramps(tmp_path, command):
    (tmp_path / "gen.csv").write_text("GEN UID,Ramp Rate MW/Min,Inertia MJ/MW,Base MVA\ncheap,0.5,3,12\ndear,1,2,11\n")
    side = ("--inertia", tmp_path / "gen.csv", "--side-ramps", "--frequency", 60, "--rocof", 1)
    code, output = command("import", "pglib", pglib_file(tmp_path), "--out", tmp_path / "case", *side)
    case = hertzline.load_case(tmp_path / "case")
    assert (code, case.units[0].inertia_mws, case.units[0].ramp_up_mw_per_h) == (0, 36, 30)
    assert (case.system.nominal_frequency_hz, case.limits.rocof_hz_per_s) == (60, 1)
    assert "no inertia_s for fixed" in output


def test_a_side_table_gives_the_other_columns_of_a_unit(tmp_path):
    side = tmp_path / "side.csv"
    header = "name,H,rating_kva,governor_gain_pu,governor_limit,quick_start,startup_min,lost_with,fuel,droop\n"
    side.write_text(header + "cheap,3,12000,20,Output,yes,6,north,oil,5\ndear,2,,,,,,,,\n")
    imported = hertzline.import_pglib(pglib_file(tmp_path), inertia=side)
    cheap, dear, _ = imported.case.units
    assert (cheap.inertia_mws, cheap.governor_gain_pu, cheap.governor_limit) == (36, 20, "output")
    assert (cheap.quick_start, cheap.startup_h, cheap.lost_with, dear.lost_with) == (True, 0.1, "north", None)
    assert "Not used from the side table: fuel, droop." in imported.notes
    side.write_text(header + "cheap,3,12000,20,valve,perhaps,6,north,oil,5\n")
    with pytest.raises(hertzline.InputError, match="row 2: quick_start: 'perhaps'"):
        hertzline.import_pglib(pglib_file(tmp_path), inertia=side)


@pytest.mark.parametrize(
    ("changes", "cost", "note"),
    [
        # The restart after one hour off is warm; pglib-uc would charge 40 again.
        ({"demand": (8, 0, 8), "startup": [{"lag": 1, "cost": 3}, {"lag": 4, "cost": 40}]}, 263, "A restart early"),
        ({"must_run": 1, "time_down_t0": 1, "time_down_minimum": 2}, 405 + 110, "A must-run unit that still owes"),
    ],
)
def test_departures_from_the_model_of_pglib_are_listed(tmp_path, changes, cost, note):
    imported = hertzline.import_pglib(pglib_file(tmp_path, **changes))
    assert hertzline.solve(imported.case, degree=0, gap=0).schedule.cost == pytest.approx(cost)
    assert [own for own in imported.notes if own.startswith(note) and own.endswith(": cheap.")]
    assert note not in " ".join(hertzline.import_pglib(pglib_file(tmp_path)).notes)


def test_damaged_pglib_files_give_only_clean_errors(tmp_path):
    path, chance, refused = pglib_file(tmp_path), random.Random(2), 0
    for _ in range(300):
        with damaged(path, chance):
            try:
                hertzline.import_pglib(path)
            except hertzline.InputError:
                refused += 1
    assert refused > 100


@pytest.fixture
def network():
    pypsa = pytest.importorskip("pypsa")
    network = pypsa.Network(snapshots=pd.date_range("2024-01-15", periods=6, freq="h"))
    network.add("Bus", ["north", "south"])
    network.add("Link", "cable", bus0="north", bus1="south", p_nom=99, p_min_pu=-1)
    network.add("Load", "town", bus="north", p_set=[4, 6, 9, 12, 3, 7])
    network.add("Load", "port", bus="south", p_set=1)
    network.add("Generator", "wind", bus="south", carrier="wind", p_nom=4, p_max_pu=[0, 0.5, 0.2, 0, 0.9, 0.1])
    committed = {"bus": "north", "committable": True, "p_nom": 8, "p_min_pu": 0.4}
    network.add("Generator", "base", marginal_cost=10, min_down_time=2, start_up_cost=20, stand_by_cost=3, **committed)
    network.add("Generator", "mid", marginal_cost=30, min_up_time=2, up_time_before=0, start_up_cost=9, **committed)
    network.add("Generator", "peak", bus="south", p_nom=6, marginal_cost=80)
    network.add("StorageUnit", "battery", bus="south", p_nom=0.3, max_hours=2, efficiency_dispatch=0.9)
    return network


def test_blocks_cost_what_pypsa_finds(network):
    imported = hertzline.import_pypsa(network)
    with warnings.catch_warnings(action="ignore"):
        network.optimize(solver_options={"output_flag": False, "mip_rel_gap": 0})
    solution = hertzline.solve(imported.case, degree=0, gap=0)
    assert (solution.audit.faults, solution.schedule.cost) == ((), pytest.approx(network.objective))
    assert {"Dropped: 1 links.", "The 2 buses are merged into one, whatever their carrier."} <= set(imported.notes)


def test_a_csv_folder_imports_and_solves_as_curves(network, tmp_path, command):
    network.generators.loc["peak", ["p_nom_extendable", "marginal_cost_quadratic"]] = [True, 1.0]
    network.generators_t.p_max_pu["wind"] = [0.2, 0.3, 0.2, 0.2, 0.1, 0.1]
    network.loads_t.p_set["town"] = [5.0, 6, 8, 9, 7, 6]
    network.export_to_csv_folder(tmp_path / "network")
    code, output = command("import", "pypsa", tmp_path / "network", "--out", tmp_path / "case")
    assert code == 0
    assert "Extendable capacity is fixed at p_nom: peak" in output
    case = hertzline.load_case(tmp_path / "case")
    assert (case.units[2].energy_costs[0].cost_per_mwh, case.units[2].quadratic_cost) == (80, 1)
    assert hertzline.solve(case, engine="milp").secure
    assert command("import", "pypsa", tmp_path / "nothing", "--out", tmp_path / "other")[0] == 2
