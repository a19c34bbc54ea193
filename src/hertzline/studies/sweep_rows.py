"""One piece of a sweep's work. All that it needs travels in its arguments, so it can run on any machine."""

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
from hertzline.errors import HertzlineError, InfeasibleError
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


@dataclass(frozen=True, eq=False)
class Sweep:
    """`table` has a row for each variant and day. After Ctrl-C it holds the finished ones, and `complete` is false."""

    case: Case
    table: "DataFrame"
    complete: bool


def day_rows(number: int, variant: Variant, case: Case, options: Options, chained: bool) -> list[dict[str, Any]]:
    """Return a row for each day of the case: one day alone, or many that follow from each other."""
    began = time.monotonic()
    days = [time_label(case.series.start, at_h) for at_h in np.arange(0, case.series.hours, DAY_H)]
    results: list[dict[str, Any]] = []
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
        status = "infeasible" if isinstance(error, InfeasibleError) else "no schedule"
        results.append({"status": status, "cause": " ".join(str(error).splitlines())})
    unreached = {"status": "no schedule", "cause": "An earlier day of the chain has no schedule."}
    results += [unreached] * (len(days) - len(results))
    return [{"variant": number, **asdict(variant), "day": day, **row} for day, row in zip(days, results, strict=True)]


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
