"""Hourly blocks beside two open peers, each on HiGHS: Egret's tight formulation, and PyPSA.

python benchmarks/peers.py --pglib 2020-07-06.json --egret-python VENV/bin/python

All three read one file in pglib-uc's format, which holds only what all can state. Each runs in a process of its own,
with the same gap, time limit and threads. Reading the file and building the model are timed, and imports are not.
Egret (`pip install gridx-egret highspy`) may live in another environment, so this file imports nothing at its top
beyond the standard library. The exit code is 1 if one tool's cost lies below another's bound.
"""

import argparse
import json
import logging
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from importlib.metadata import version
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

Json = dict[str, Any]
EXAMPLES = ("la-palma", "gran-canaria")
CASES = (*EXAMPLES, "pglib", "pglib-whole")
PACKAGES = {"hertzline": "hertzline", "egret": "gridx-egret", "pypsa": "pypsa"}
LONG_AGO_H = 168
ROUND_OFF = 1e-6


class Settings(NamedTuple):
    gap: float
    limit_s: float
    threads: int

    def for_highs(self, began: float) -> Json:
        left_s = max(self.limit_s - (time.perf_counter() - began), 0.0)
        return {"mip_rel_gap": self.gap, "time_limit": left_s, "threads": self.threads, "output_flag": False}


# Takes the file, the settings and the clock's start. Returns the cost, which is infinite with no schedule, and a bound.
Solver = Callable[[Path, Settings, float], tuple[float, float]]


def hertzline_solver() -> Solver:
    from hertzline import NoScheduleError, import_pglib, solve

    def run(path: Path, settings: Settings, began: float) -> tuple[float, float]:
        case, left_s = import_pglib(path).case, settings.for_highs(began)["time_limit"]
        try:
            solution = solve(case, degree=0, gap=settings.gap, time_limit_s=left_s, threads=settings.threads)
        except NoScheduleError:
            return math.inf, -math.inf
        assert solution.audit.passed, solution.audit.faults
        return solution.schedule.cost, solution.schedule.bound

    return run


def egret_solver() -> Solver:
    import highspy
    from egret.model_library.unit_commitment.uc_utils import SlackType
    from egret.models.unit_commitment import create_tight_unit_commitment_model
    from egret.parsers.pglib_uc_parser import create_ModelData

    def run(path: Path, settings: Settings, began: float) -> tuple[float, float]:
        model = create_tight_unit_commitment_model(
            create_ModelData(str(path)), network_constraints="copperplate_power_flow", slack_type=SlackType.NONE
        )
        model.ReserveShortfall.fix(0)
        # Pyomo writes a file faster than it passes a model to HiGHS row by row.
        model.write(str(path.with_suffix(".lp")))
        highs = highspy.Highs()
        for name, value in settings.for_highs(began).items():
            highs.setOptionValue(name, value)
        highs.readModel(str(path.with_suffix(".lp")))
        highs.run()
        return _outcome(highs)

    return run


def pypsa_solver() -> Solver:
    import pandas as pd
    import pypsa
    import xarray as xr

    pypsa.options.api.legacy_string_dtype = False

    def run(path: Path, settings: Settings, began: float) -> tuple[float, float]:
        data = json.loads(path.read_text())
        units, network = pd.DataFrame(data["thermal_generators"].values()).set_index("name"), pypsa.Network()
        most_mw = units["power_output_maximum"]
        network.set_snapshots(range(data["time_periods"]))
        network.add("Bus", "grid")
        network.add("Load", "demand", bus="grid", p_set=pd.Series(data["demand"]))
        for name, plant in data["renewable_generators"].items():
            least, most = (pd.Series(plant[f"power_output_{end}"]) for end in ("minimum", "maximum"))
            network.add("Generator", name, bus="grid", p_nom=1, p_min_pu=least, p_max_pu=most)
        network.add(
            "Generator",
            units.index,
            bus="grid",
            committable=True,
            p_nom=most_mw,
            p_min_pu=units["power_output_minimum"] / most_mw,
            ramp_limit_up=(units["ramp_up_limit"] / most_mw).clip(upper=1),
            ramp_limit_down=(units["ramp_down_limit"] / most_mw).clip(upper=1),
            ramp_limit_start_up=units["ramp_startup_limit"] / most_mw,
            ramp_limit_shut_down=units["ramp_shutdown_limit"] / most_mw,
            min_up_time=units["time_up_minimum"],
            min_down_time=units["time_down_minimum"],
            up_time_before=units["time_up_t0"],
            down_time_before=units["time_down_t0"],
            p_init=units["power_output_t0"],
            start_up_cost=units["startup"].map(lambda tiers: tiers[0]["cost"]),
        )
        model = network.optimize.create_model(include_objective_constant=False)
        # Convex costs as one row a piece, scaled by the status: as tight as can be, and with no further binaries.
        lines = [_cost_lines(points) for points in units["piecewise_production"]]
        padded = [own + own[-1:] * (max(map(len, lines)) - len(own)) for own in lines]
        table = xr.DataArray(padded, {"name": units.index}, ["name", "piece", "term"])
        power, status = (model[f"Generator-{name}"].sel(name=units.index) for name in ("p", "status"))
        cost = model.add_variables(coords=[network.snapshots, units.index], name="running cost")
        model.add_constraints(cost - power * table[..., 0] - status * table[..., 1] >= 0)
        model.add_constraints(status >= xr.DataArray(units["must_run"]))
        model.objective = model.objective.expression + cost.sum()
        model.solve("highs", io_api="direct", **settings.for_highs(began))
        return _outcome(model.solver_model)

    return run


def _cost_lines(points: list[Json]) -> list[tuple[float, float]]:
    """Return the slope of each piece, and its value at 0 MW."""
    slopes = [(high["cost"] - low["cost"]) / (high["mw"] - low["mw"]) for low, high in pairwise(points)] or [0.0]
    return [(slope, point["cost"] - slope * point["mw"]) for slope, point in zip(slopes, points, strict=False)]


def _outcome(highs: Any) -> tuple[float, float]:
    info = highs.getInfo()
    return info.objective_function_value if info.primal_solution_status == 2 else math.inf, info.mip_dual_bound


def _serve(tool: str, path: str, settings: str) -> None:
    logging.disable(logging.WARNING)
    run = {"hertzline": hertzline_solver, "egret": egret_solver, "pypsa": pypsa_solver}[tool]()
    imports_cpu_s, began = time.process_time(), time.perf_counter()
    cost, bound = run(Path(path), Settings(*json.loads(settings)), began)
    result = {"wall_s": time.perf_counter() - began, "imports_cpu_s": imports_cpu_s, "cost": cost, "bound": bound}
    print("\n" + json.dumps(result | {"versions": f"{version(PACKAGES[tool])}, HiGHS {version('highspy')}"}))


def measure(tool: str, python: str, path: Path, settings: Settings) -> Json:
    """A solver that overruns its limit by far is stopped, and has no schedule."""
    command, before = [python, __file__, "--serve", tool, str(path), json.dumps(settings)], os.times()
    try:
        ended = subprocess.run(
            command, stdout=subprocess.PIPE, text=True, check=True, timeout=2 * settings.limit_s + 90
        )
    except subprocess.CalledProcessError:
        sys.exit(f"{tool} did not run under {python}. Install {PACKAGES[tool]} there, or choose tools with --only.")
    except subprocess.TimeoutExpired as late:
        return {"wall_s": late.timeout, "cpu_s": math.nan, "cost": math.inf, "bound": -math.inf, "versions": ""}
    result, after = json.loads(ended.stdout.splitlines()[-1]), os.times()
    cpu_s = after.children_user + after.children_system - before.children_user - before.children_system
    gap = max(result["cost"] - result["bound"], 0.0) / result["cost"]
    return result | {"cpu_s": cpu_s - result["imports_cpu_s"], "gap": gap, "proven": gap <= settings.gap + ROUND_OFF}


def common_work(case: Any) -> tuple[Json, list[str]]:
    """Return a case in pglib-uc's format, with only what all three tools can state, and what was changed for that."""
    series, changes = case.series, []
    if any(getattr(case.limits, name) is not None for name in ("rocof_hz_per_s", "steady_state_hz", "nadir_hz")):
        changes.append("no frequency limits")
    if any(len(unit.startup_costs) > 1 for unit in case.units):
        changes.append("every start costs as a cold one")
    if series.reserve_mw is not None:
        changes.append("no spinning reserve")
    units = case.units
    if any(unit.initial is None for unit in units):
        changes.append("the units begin in merit order, not freely")
        units = tuple(_in_merit_order(units, float(series.demand_mw[0] - series.renewable_mw[0])))
    zeros = [0.0] * len(series.demand_mw)
    least_mw = zeros if series.renewable_min_mw is None else series.renewable_min_mw.tolist()
    plant = {"name": "renewable", "power_output_minimum": least_mw, "power_output_maximum": list(series.renewable_mw)}
    data = {"time_periods": len(zeros), "demand": series.demand_mw.tolist(), "reserves": zeros}
    data |= {"thermal_generators": {unit.name: _thermal(unit) for unit in units}}
    return data | {"renewable_generators": {"renewable": plant}}, changes


def _in_merit_order(units: tuple, net_mw: float) -> Iterator[Any]:
    """The cheapest at full load that cover the first hour have long been online, each at one share of its rating."""
    online: dict[str, float] = {}
    for unit in sorted(units, key=lambda unit: _cost_per_h(unit, unit.max_mw) / unit.max_mw):
        if sum(online.values()) < net_mw:
            online[unit.name] = unit.max_mw
    for unit in units:
        power_mw = max(unit.max_mw * net_mw / sum(online.values()), unit.min_mw) * (unit.name in online)
        yield unit.replace(initial={"online": unit.name in online, "hours": LONG_AGO_H, "previous_mw": power_mw})


def _cost_per_h(unit: Any, mw: float) -> float:
    edges_mw = pairwise([0, *(min(block.up_to_mw, mw) for block in unit.energy_costs)])
    blocks = zip(unit.energy_costs, edges_mw, strict=True)
    return unit.no_load_cost_per_h + sum(block.cost_per_mwh * (high - low) for block, (low, high) in blocks)


def _thermal(unit: Any) -> Json:
    up_mw, down_mw, state = unit.ramp_up_mw_per_h, unit.ramp_down_mw_per_h, unit.initial
    inner_mw = [block.up_to_mw for block in unit.energy_costs if unit.min_mw + 1e-9 < block.up_to_mw < unit.max_mw]
    min_down_h = max(round(unit.min_down_h), 1)
    return {
        "name": unit.name,
        "must_run": int(unit.must_run),
        "power_output_minimum": unit.min_mw,
        "power_output_maximum": unit.max_mw,
        "ramp_up_limit": up_mw,
        "ramp_down_limit": down_mw,
        # In pglib-uc the ramps also bind at a start and a stop. PyPSA has only these caps there.
        "ramp_startup_limit": min(unit.startup_limit_mw or math.inf, unit.max_mw, unit.min_mw + up_mw),
        "ramp_shutdown_limit": min(unit.shutdown_limit_mw or math.inf, unit.max_mw, unit.min_mw + down_mw),
        "time_up_minimum": max(round(unit.min_up_h), 1),
        "time_down_minimum": min_down_h,
        "unit_on_t0": int(state.online),
        "power_output_t0": state.previous_mw,
        "time_up_t0": round(state.hours) * state.online,
        "time_down_t0": round(state.hours) * (not state.online),
        "startup": [{"lag": min_down_h, "cost": unit.startup_costs[-1].cost}],
        "piecewise_production": [
            {"mw": mw, "cost": _cost_per_h(unit, mw)} for mw in sorted({unit.min_mw, *inner_mw, unit.max_mw})
        ],
    }


def work_of(name: str, pglib: Path) -> tuple[Json, list[str]]:
    import hertzline

    if name == "pglib-whole":
        return json.loads(pglib.read_text()), ["as published; PyPSA states neither its start tiers nor its reserve"]
    return common_work(hertzline.example_case(name) if name in EXAMPLES else hertzline.import_pglib(pglib).case)


def line(tool: str, result: Json, ours: Json | None) -> str:
    found = f"cost {result['cost']:13,.2f}  gap {result['gap']:.3%}" if result["cost"] < math.inf else "no schedule"
    ratio = ""
    if ours is not None and tool != "hertzline":
        # A run that the limit stopped would have taken longer.
        stopped = (not result.get("proven"), not ours.get("proven"))
        word = {(False, False): "", (True, False): "over ", (False, True): "under "}.get(stopped)
        times = f"{word}{result['wall_s'] / ours['wall_s']:.2f} times Hertzline's time"
        ratio = "  both met the limit" if word is None else f"  {times}"
    return f"  {tool:9} {result['wall_s']:6.2f} s  CPU {result['cpu_s']:6.2f} s  {found}{ratio}  ({result['versions']})"


def agree(results: list[Json]) -> bool:
    """Each optimum lies between its tool's bound and cost, so on the same work those ranges must overlap."""
    low, high = max(result["bound"] for result in results), min(result["cost"] for result in results)
    overlap = low <= high * (1 + ROUND_OFF)
    print(f"  {'they agree' if overlap else 'THEY DISAGREE'}: highest bound {low:,.2f}, lowest cost {high:,.2f}")
    return overlap


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--pglib", type=Path, help="a day of pglib-uc; without it, only the bundled cases are run")
    parser.add_argument("--egret-python", default=sys.executable, help="an interpreter that has Egret")
    parser.add_argument("--only", nargs="+", default=[], choices=[*CASES, *PACKAGES], help="some cases, or some tools")
    parser.add_argument("--limit", type=float, default=100, help="seconds for each solve")
    parser.add_argument("--gap", type=float, default=0.001)
    parser.add_argument("--threads", type=int, default=1)
    given = parser.parse_args()
    settings, agreed = Settings(given.gap, given.limit, given.threads), True
    cases = [name for name in CASES if name in given.only] or (CASES if given.pglib else EXAMPLES)
    if not given.pglib and set(cases) - set(EXAMPLES):
        parser.error("that case needs --pglib")
    tools = [tool for tool in PACKAGES if tool in given.only] or list(PACKAGES)
    print(f"To a gap of {given.gap:.3%}, within {given.limit:g} s, on {given.threads} thread(s)")
    for name in cases:
        data, changes = work_of(name, given.pglib)
        print(f"{name}, {len(data['thermal_generators'])} units, {data['time_periods']} h: {'; '.join(changes)}")
        results: dict[str, Json] = {}
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder) / "case.json").write_text(json.dumps(data))
            for tool in (tool for tool in tools if (name, tool) != ("pglib-whole", "pypsa")):
                results[tool] = measure(tool, given.egret_python if tool == "egret" else sys.executable, path, settings)
                print(line(tool, results[tool], results.get("hertzline")), flush=True)
        agreed &= len(results) < 2 or agree(list(results.values()))
    return int(not agreed)


if __name__ == "__main__":
    sys.exit(_serve(*sys.argv[2:]) if sys.argv[1:2] == ["--serve"] else main())
