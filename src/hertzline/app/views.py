"""The desk as the page reads it."""

from dataclasses import asdict
from importlib.resources import files
from typing import get_args

import hertzline
from hertzline.app import sheets
from hertzline.app.desk import Desk
from hertzline.app.draft import Draft
from hertzline.app.runs import Json

PAGE_ROWS = 100
MOST_PROBLEMS = 500


def catalogue() -> Json:
    """Return what never changes: the examples, and the tables, columns and settings that a case can have."""
    return {
        "examples": list(hertzline.list_examples().items()),
        "credit": (files("hertzline") / "examples" / "CREDIT.txt").read_text(encoding="utf-8"),
        "columns": sheets.known_columns(),
        "settings": sheets.known_settings(),
        "formulas": get_args(hertzline.Limits.model_fields["nadir_formula"].annotation),
        "usual_formula": hertzline.Limits().nadir_formula,
        "most_bytes": hertzline.most_file_bytes(),
    }


def state(desk: Desk) -> Json:
    # First, so that a solve that ends meanwhile is either still awaited or among the runs.
    now = solving(desk)
    runs = [run.summary | {"is_current": run.draft is desk.draft} for run in desk.runs]
    return {"solving": now, "draft": desk.draft and _draft(desk.draft), "can_undo": bool(desk.earlier), "runs": runs}


def solving(desk: Desk) -> Json | None:
    if desk.solving is None:
        return None
    now = {"busy": desk.is_busy, "stopping": desk.solving.stopping, "failure": desk.solving.failure}
    return asdict(desk.solving.progress) | now


def _draft(draft: Draft) -> Json:
    case, problems, settings = draft.checked.case, draft.checked.problems, sheets.settings(draft.sheets)
    counts = {name: sum(map(any, rows[sheets.header_row(name, rows) + 1 :])) for name, rows in draft.sheets.items()}
    return {
        "name": settings.get("name") or draft.source,
        "span": case and f"{case.series.hours:,g} h from {sheets.time_text(case.series.start, 0)}",
        "tables": {name: counts[name] for name in sheets.known_columns() if name in counts} | counts,
        "settings": settings,
        "options": draft.options,
        "taken_out": list(sheets.taken_out(draft.sheets).values()),
        "errors": sum(problem.is_error for problem in problems),
        "problems": [asdict(problem) for problem in problems[:MOST_PROBLEMS]],
    }


def table_page(draft: Draft, name: str, row: int) -> Json:
    """Return the header, and the page of rows that holds a given one, each as its index and its cells."""
    rows = draft.sheets[name] or [[]]
    top, first = sheets.header_row(name, rows), max(min(row, len(rows) - 1), 0) // PAGE_ROWS * PAGE_ROWS
    shown = sorted({top, *range(first, min(first + PAGE_ROWS, len(rows)))})
    return {
        "name": name,
        "header": top,
        "keys": [sheets.key_of(cell) for cell in rows[top]],
        "rows": [[at, rows[at]] for at in shown],
        "first": first,
        "size": PAGE_ROWS,
        "count": len(rows),
    }
