"""The orders as a part of the report that can be printed alone."""

import numpy as np

from hertzline.bernstein.piecewise import sample
from hertzline.report.drawing.document import Section, Table
from hertzline.report.wording import quantity, when
from hertzline.solution import Solution
from hertzline.studies.orders import QUARTER_H, Orders, orders_of

_MOST_HOURS = 48
_COLUMNS_ON_PAPER = 12
_TOTALS = {"curtailed_mw": "Curtail", "unserved_mw": "Not served"}


def orders_section(solution: Solution) -> Section:
    """Return the starts and stops, then the set-points. The verdict leads, since the sheet travels without the rest."""
    case, orders = solution.case, orders_of(solution)
    shown = min(orders.quarters, round(_MOST_HOURS / QUARTER_H) + 1)
    times = [when(case, quarter * QUARTER_H) for quarter in range(shown)]
    lines = [[time, line] for time, line in zip(times, orders.by_quarter(), strict=False) if line]
    cut = [f"These are the first {_MOST_HOURS} hours; orders.csv has them all."] if shown < orders.quarters else []
    steps = Table(["Time", "Order"], lines, "Starts and stops", prose=True) if lines else "No unit starts or stops."
    parts = [f"{solution.verdict}.", *cut, steps, _how_to_follow(solution, shown), *_set_points(orders, times)]
    return Section("Orders", parts, printable=True)


def _how_to_follow(solution: Solution, quarters: int) -> str:
    schedule = solution.schedule
    storage = " A battery's set-point is negative while it charges." if schedule.storage else ""
    if not schedule.degree:
        return f"Hold each set-point until the next.{storage}"
    minutes = np.arange((quarters - 1) * 15 + 1)
    curves = np.array([plan.power_mw[: quarters + 1] for plan in schedule.plans.values()])
    curves_mw = sample(curves, minutes / schedule.interval_minutes)
    apart_mw = max(np.abs(np.interp(minutes, minutes[::15], mw[::15]) - mw).max() for mw in curves_mw)
    return (
        "A start rises to the unit's minimum, and from then on the unit is online and holds reserve. An unloading "
        "falls from the minimum to 0. Reach each set-point at its time. The audit judged the curves, from which "
        f"straight ramps between set-points stray by up to {quantity(apart_mw, 'MW')}.{storage}"
    )


def _set_points(orders: Orders, times: list[str]) -> list[Table]:
    """A unit that rests throughout gets no column, and a large fleet is cut into tables that fit on paper."""
    shown = len(times)
    columns = [(name, mw[:shown]) for name, mw in orders.set_points_mw.items() if not np.isnan(mw[:shown]).all()]
    totals = [(_TOTALS[name], mw[:shown]) for name, mw in orders.totals_mw.items() if name in _TOTALS]
    columns += [(label, mw) for label, mw in totals if np.abs(mw).max() >= 0.005]
    tables = []
    for first in range(0, len(columns), _COLUMNS_ON_PAPER):
        names, values = zip(*columns[first : first + _COLUMNS_ON_PAPER], strict=True)
        cells = [["" if np.isnan(mw) else quantity(mw) for mw in row] for row in np.transpose(values)]
        rows = [[time, *row] for time, row in zip(times, cells, strict=True)]
        tables.append(Table(["Time", *names], rows, "Set-points, MW, continued" if first else "Set-points, MW"))
    return tables
