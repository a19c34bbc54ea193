"""Runs one solve in a process of its own, so that its time and memory are its own."""

import json
import pickle
import subprocess
import sys
import time
from typing import Any

import numpy as np

import hertzline

# A process inherits its parent's peak memory, so a small one stands between.
LAUNCHER = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""


def run_measured(command: list[str], **options: Any) -> tuple[str, float, float]:
    """Return a command's output, its wall time, and the peak memory in MB of its largest process."""
    ended = subprocess.run([sys.executable, "-c", LAUNCHER, *command], stdout=subprocess.PIPE, check=True, **options)
    output, _, figures = ended.stdout.decode().rstrip().rpartition("\n")
    seconds, megabytes = map(float, figures.split())
    return output, seconds, megabytes


def measure(case: hertzline.Case, repeat: bool = False, **options: Any) -> dict[str, Any]:
    """Solve in a fresh process. With `repeat`, also time a second solve there, as a notebook would make."""
    output, _, megabytes = run_measured([sys.executable, __file__], input=pickle.dumps((case, repeat, options)))
    return json.loads(output) | {"megabytes": megabytes}


def describe(result: dict[str, Any]) -> str:
    if "cost" not in result:
        return f"no schedule in {result['seconds']:.0f} s"
    verdict = "" if result["secure"] else ", FAILED THE AUDIT"
    return (
        f"first schedule {result['first_s']:.1f} s, gap {result['gap']:.2%} in {result['seconds']:.1f} s, "
        f"cost {result['cost']:,.0f}, {result['megabytes']:.0f} MB{verdict}"
    )


def copies_of_la_palma(count: int) -> hertzline.Case:
    """Repeat the fleet with costs perturbed by up to 4%, under as many times the demand and as much tighter limits."""
    case, random = hertzline.example_case(), np.random.default_rng(0)
    units = list(case.units)
    for copy in range(1, count):
        for unit, factor in zip(case.units, random.uniform(0.96, 1.04, len(case.units)), strict=True):
            blocks = [block.replace(cost_per_mwh=block.cost_per_mwh * factor) for block in unit.energy_costs]
            no_load = unit.no_load_cost_per_h * factor
            units.append(unit.replace(name=f"{unit.name}-{copy}", energy_costs=blocks, no_load_cost_per_h=no_load))
    case = case.replace(units=units, series=case.series.changed(lambda samples: samples * count))
    return case.with_limits(rocof_hz_per_s=2.5 / count, nadir_hz=2 / count) if count > 1 else case


def _serve() -> dict[str, Any]:
    case, repeat, options = pickle.load(sys.stdin.buffer)
    solve, found_s = hertzline.solve, []
    began = time.perf_counter()
    try:
        solution = solve(case, progress=lambda now: now.cost is None or found_s.append(now.seconds), **options)
    except hertzline.NoScheduleError:
        return {"seconds": time.perf_counter() - began}
    result = {"seconds": solution.seconds, "first_s": min(found_s, default=solution.seconds)}
    result |= {"again_s": solve(case, **options).seconds} if repeat else {}
    return result | {"cost": solution.schedule.cost, "gap": solution.schedule.gap, "secure": solution.secure}


if __name__ == "__main__":
    print(json.dumps(_serve()))
