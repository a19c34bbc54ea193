"""Loading a case with one and with ten years of 5-minute rows.

python benchmarks/load_series.py
"""

import tempfile
import time
from datetime import datetime

import numpy as np

import hertzline


def seconds_to_load(years: int) -> float:
    demand_mw, wind_mw = np.random.default_rng(0).uniform(10, 30, (2, years * 365 * 288)).round(3)
    series = hertzline.Series(datetime(2010, 1, 1), 5, demand_mw, {"wind": wind_mw})
    with tempfile.TemporaryDirectory() as folder:
        hertzline.save_case(hertzline.example_case().replace(series=series), folder)
        began = time.perf_counter()
        loaded = hertzline.load_case(folder)
        seconds = time.perf_counter() - began
    assert np.array_equal(loaded.series.demand_mw, demand_mw)
    return seconds


if __name__ == "__main__":
    one, ten = map(seconds_to_load, (1, 10))
    print(f"one year {one:.2f} s, ten years {ten:.1f} s: {ten / one:.1f} times as long")
