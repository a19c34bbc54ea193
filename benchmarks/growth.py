"""How time and memory grow with the fleet and with the horizon.

python benchmarks/growth.py [SECONDS_FOR_EACH]
"""

import sys

import numpy as np
from harness import copies_of_la_palma, describe, measure

import hertzline


def days_of_la_palma(count):
    """Repeat the winter day, each with its demand scaled by up to 3%."""
    case = hertzline.example_case()
    factors = np.random.default_rng(0).uniform(0.97, 1.03, count).repeat(24)
    return case.replace(series=case.series.changed(lambda samples: np.tile(samples, count) * factors))


def main(limit_s=120):
    hertzline.solve(hertzline.example_case())
    for count in (1, 2, 3, 5, 10):
        result = measure(copies_of_la_palma(count), gap=0.01, time_limit_s=float(limit_s))
        print(f"{11 * count:3} units, 1 day, to 1%: {describe(result)}", flush=True)
    for count in (1, 2, 5, 10):
        result = measure(days_of_la_palma(count), time_limit_s=float(limit_s))
        print(f"11 units, {count:2} days, to 0.1%: {describe(result)}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
