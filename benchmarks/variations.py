"""Random variations of La Palma's days. Each must end in an audited schedule or in proven infeasibility.

python benchmarks/variations.py [COUNT] [FURTHER_CASE_FOLDER ...]
"""

import sys
import time
from collections import Counter

import numpy as np

import hertzline
from hertzline.studies.variants import Variant


def variation(days: list[hertzline.Case], seed: int) -> hertzline.Case:
    random = np.random.default_rng(seed)
    case = days[seed % len(days)]
    out = random.choice([unit.name for unit in case.units])
    scales = random.uniform(0, 3), random.uniform(0.8, 1.15)
    return Variant(random.uniform(2, 3.5), case.limits.rocof_hz_per_s, *scales, str(out), 0, 0).applied_to(case)


def main(count: str = "100", *folders: str) -> int:
    days = [*map(hertzline.example_case, ("la-palma", "la-palma-spring")), *map(hertzline.load_case, folders)]
    hertzline.solve(days[0])
    outcomes, seconds = [], []
    for seed in range(int(count)):
        began = time.perf_counter()
        try:
            solution = hertzline.solve(variation(days, seed))
            proof = "gap met" if solution.schedule.status == "optimal" else "gap not proven"
            outcomes.append(f"secure, {proof}" if solution.secure else "FAILED THE AUDIT")
        except hertzline.InfeasibleError:
            outcomes.append("infeasible, with a diagnosis")
        seconds.append(time.perf_counter() - began)
    for outcome, number in Counter(outcomes).most_common():
        own = np.array(seconds)[np.array(outcomes) == outcome]
        spread = f"median {np.median(own):.2f} s, 90% within {np.quantile(own, 0.9):.2f} s, longest {own.max():.1f} s"
        print(f"{number:3} {outcome}: {spread} (seed {seconds.index(own.max())})")
    return int("FAILED THE AUDIT" in outcomes)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
