"""A year of El Hierro's measured demand and wind on La Palma's fleet, through `run`.

    python benchmarks/year.py DATA_FOLDER [--first-day 1] [--days 365] [--out DIR]

DATA_FOLDER holds Red Eléctrica's 10-minute rows for 2017, in local time, as CSV files with the columns datetime,
demand and wind. Demand and wind are multiplied by the one factor that puts the year's peak demand at 38 MW.

29 October is corrupt: it has no rows for the hour from 01:00, which came twice that night, and two sets of rows for
the hour from 10:00. The rows that conflict are left out, and both gaps are filled by straight lines, like the single
samples that are missing on other days.
"""

import argparse
import resource
import sys
import tempfile
import time
import warnings
from pathlib import Path

from hertzline.case import Case
from hertzline.io.examples import example_case
from hertzline.io.importers.downloads import import_series
from hertzline.io.runs import run
from hertzline.studies.rolling import Window

PEAK_MW = 38.0
TARGET_S = 15 * 60


def year_case(folder: Path, first_day: int = 1, days: int | None = None) -> Case:
    """Return the year, or some days of it. The scale is always the whole year's."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # one for each filled gap
        series = import_series(
            sorted(Path(folder).glob("*.csv")),
            demand="demand",
            renewables=["wind"],
            peak_mw=PEAK_MW,
            time_zone="Atlantic/Canary",
            conflicts="gap",
            max_gap_minutes=120,
        ).series
    series = series.window(24 * (first_day - 1), None if days is None else 24 * days)
    return example_case("la-palma").replace(name="El Hierro 2017 on La Palma's fleet", series=series)


def peak_memory_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--first-day", type=int, default=1)
    parser.add_argument("--days", type=int)
    parser.add_argument("--gap", type=float, default=0.001)
    parser.add_argument("--time-limit", type=float, help="seconds for each window")
    parser.add_argument("--out", type=Path, help="keep the results here, and resume from them")
    args = parser.parse_args()
    began = time.monotonic()
    case = year_case(args.folder, args.first_day, args.days)

    def show(window: Window) -> None:
        if window.number % max(window.count // 12, 1) == 0 or window.number in (1, window.count):
            seconds = time.monotonic() - began
            print(f"day {window.number:3}: {seconds:6.1f} s, peak memory {peak_memory_mb():4.0f} MB", flush=True)

    with tempfile.TemporaryDirectory() as scratch:
        result = run(case, args.out or scratch, gap=args.gap, time_limit_s=args.time_limit, on_window=show)
    seconds, windows = time.monotonic() - began, result.windows
    explained = [window for window in windows if window.cause]
    audited = [window for window in windows if window.secure]
    for window in explained:
        print(f"{window.start}: {window.cause}")
    slowest = max(windows, key=lambda window: window.seconds)
    print(f"{len(windows)} days: {len(audited)} passed the audit, {len(explained)} infeasible and explained")
    print(f"joined schedule: {result.solution.verdict}; cost {result.solution.schedule.cost:,.0f} {case.currency}")
    print(
        f"largest gap of a day {max(w.gap or 0 for w in windows):.3%}; slowest {slowest.start}, {slowest.seconds:.1f} s"
    )
    print(f"{seconds:.0f} s with the audit and all files (a year's target: {TARGET_S} s); {peak_memory_mb():.0f} MB")
    if resumed := sum(window.resumed for window in windows):
        print(f"{resumed} days were resumed, so this is not the time of a whole run")
    return int(len(audited) + len(explained) < len(windows) or not (explained or result.solution.secure))


if __name__ == "__main__":
    sys.exit(main())
