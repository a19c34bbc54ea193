"""One piece of a sweep's work. All that it needs travels in its arguments, so it can run on any machine."""

import math
import time
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from hertzline.audit.judge import cost_parts
from hertzline.audit.losses import losses_in, measures, state_at
from hertzline.audit.verdict import LIMIT_LABELS
from hertzline.case import Case
from hertzline.case.series import time_after, time_label
from hertzline.engines.supervise import Clock
from hertzline.errors import HertzlineError, InfeasibleError, NoScheduleError
from hertzline.planning.attempt import Attempt
from hertzline.planning.carry import starting_point
from hertzline.planning.options import Options
from hertzline.planning.rolling import Plan, roll
from hertzline.planning.solve import solve_attempt
from hertzline.schedule import Schedule, spliced
from hertzline.studies.variants import Variant

if TYPE_CHECKING:
    from pandas import DataFrame

DAY_H = 24
# A limit binds in an hour in which some loss comes this near to it.
BINDS_WITHIN = 0.01
SHORT_NAMES = {"nadir_hz": "nadir", "rocof_hz_per_s": "rocof", "steady_state_hz": "steady_state"}
COLUMNS = (
    *(
        "variant",
        *Variant.__annotations__,
        "day",
        "status",
        "cost",
        "gap",
        "demand_mwh",
        "renewable_mwh",
        "curtailed_mwh",
    ),
    *(f"worst_{name}" for name in LIMIT_LABELS),
    *(f"{short}_binds_{what}" for short in SHORT_NAMES.values() for what in ("h", "at")),
    *("seconds", "cause"),
)
TEXT_COLUMNS = (
    *(name for name, kind in Variant.__annotations__.items() if kind is str),
    *("day", "status", "cause"),
    *(name for name in COLUMNS if name.endswith("_at")),
)
# The status of a row that says nothing of its case, since the work itself went wrong.
FAILED = "failed"
MOST_CAUSES = 3

Row = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Sweep:
    """`table` has a row for each variant and day. After Ctrl-C it holds the finished ones, and `complete` is false."""

    case: Case
    table: "DataFrame"
    complete: bool


def day_count(case: Case) -> int:
    return math.ceil(case.series.hours / DAY_H)


def rows_of(number: int, variant: Variant, case: Case, results: list[Row]) -> list[Row]:
    """Head the result of each day with its variant and its date."""
    return [
        {"variant": number, **asdict(variant), "day": time_label(case.series.start, day * DAY_H), **result}
        for day, result in enumerate(results)
    ]


def table_of(rows: list[Row]) -> "DataFrame":
    import pandas as pd

    types = {name: str if name in TEXT_COLUMNS else float for name in COLUMNS} | {"variant": int}
    table = pd.DataFrame([dict.fromkeys(TEXT_COLUMNS, "") | row for row in rows], columns=COLUMNS).astype(types)
    return table.sort_values(["variant", "day"], ignore_index=True)


def failure_causes(table: "DataFrame") -> list[str]:
    """Return the commonest reasons for which rows have failed."""
    return list(table["cause"][table["status"] == FAILED].value_counts().index[:MOST_CAUSES])


def unsolved(error: Exception) -> Row:
    """Return the result of a day that ended in this error."""
    cause = str(error) if isinstance(error, HertzlineError) else f"{type(error).__name__}: {error}"
    out_of_time = type(error) is NoScheduleError  # its subclasses are breakdowns
    status = "infeasible" if isinstance(error, InfeasibleError) else "no schedule" if out_of_time else FAILED
    return {"status": status, "cause": " ".join(cause.splitlines())}


def day_results(variant: Variant, case: Case, options: Options, chained: bool) -> list[Row]:
    """Return a result for each day of the case: one day alone, or many that follow from each other."""
    began = time.monotonic()
    results: list[Row] = []
    try:
        case, curves = starting_point(variant.applied_to(case), options.degree, None)
        if chained:
            plan, before = Plan(case, curves, options, DAY_H), None
            for window in roll(plan):
                kept = spliced([window.schedule], [window.kept])
                figures = _figures(plan.case_of(window.first, window.kept, before), kept, window.cause)
                results.append(figures | {"gap": window.schedule.gap, "seconds": window.seconds})
                before = window
        else:
            solution = solve_attempt(Attempt(case, curves, options, Clock(began, options.time_limit_s)))
            if solution.interrupted:
                raise KeyboardInterrupt
            figures = _figures(case, solution.schedule, "; ".join(solution.audit.faults))
            results.append(figures | {"gap": solution.schedule.gap, "seconds": solution.seconds})
    except HertzlineError as error:
        results.append(unsolved(error))
    unreached = {"status": "no schedule", "cause": "An earlier day of the chain has no schedule."}
    return results + [unreached] * (day_count(case) - len(results))


def _figures(case: Case, schedule: Schedule, cause: str) -> dict[str, Any]:
    figures: dict[str, Any] = {"status": "insecure" if cause else "secure", "cause": cause}
    figures["cost"] = sum(cost_parts(case, schedule).values())
    for name in ("demand", "renewable", "curtailed"):
        figures[f"{name}_mwh"] = float(getattr(schedule, f"{name}_mw").mean(1).sum() * case.interval_h)
    at_h = (np.arange(case.intervals)[:, None] + np.linspace(0, 1 - 1e-9, 16)).ravel() * case.interval_h
    loss = losses_in(case, state_at(case, schedule, at_h))
    for name, measure in measures(case).items():
        worst, limit = measure(case, loss).max(0), getattr(case.limits, name)
        figures[f"worst_{name}"] = float(worst.max())
        if limit is not None:
            hours = np.unique(at_h[(worst > 0) & (worst >= (1 - BINDS_WITHIN) * limit)].astype(int))
            figures[f"{SHORT_NAMES[name]}_binds_h"] = len(hours)
            on_clock = (str(time_after(case.series.start, int(hour)).hour) for hour in hours)
            figures[f"{SHORT_NAMES[name]}_binds_at"] = " ".join(on_clock)
    return figures
