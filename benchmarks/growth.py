"""How time and memory grow with the fleet and with the horizon.

python benchmarks/growth.py [SECONDS_FOR_EACH]
"""

import sys

import numpy as np
from harness import copies_of_la_palma, describe, measure

import hertzline


def days_of_la_palma(count: int) -> hertzline.Case:
    """Repeat the winter day, each with its demand scaled by up to 3%."""
    case = hertzline.example_case()
    factors = np.random.default_rng(0).uniform(0.97, 1.03, count).repeat(24)
    return case.replace(series=case.series.changed(lambda samples: np.tile(samples, count) * factors))


def with_wind(case: hertzline.Case) -> hertzline.Case:
    """Let the wind rise from 60% of demand to 120% at noon, so that units then run only for security."""
    series, share = case.series, 0.9 - 0.3 * np.cos(np.linspace(0, 2 * np.pi, 24))
    wind = {"wind": share * series.demand_mw}
    return case.replace(series=hertzline.Series(series.start, series.step_minutes, series.demand_mw, wind))


def main(limit_s: str = "120") -> None:
    hertzline.solve(hertzline.example_case())
    for count in (1, 2, 3, 5, 10):
        result = measure(copies_of_la_palma(count), gap=0.01, time_limit_s=float(limit_s))
        print(f"{11 * count:3} units, 1 day, to 1%: {describe(result)}", flush=True)
    for count in (1, 2, 5, 10):
        result = measure(days_of_la_palma(count), time_limit_s=float(limit_s))
        print(f"11 units, {count:2} days, to 0.1%: {describe(result)}", flush=True)
    for count in (1, 2):
        result = measure(with_wind(copies_of_la_palma(count)), gap=0.01, time_limit_s=float(limit_s))
        print(f"{11 * count:3} units, 1 windy day, to 1%: {describe(result)}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
