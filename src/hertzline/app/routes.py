"""The addresses that the page calls. Whatever changes the desk answers with its new state."""

import io
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal

from flask import Blueprint, Response, abort, request, send_file
from pydantic import ValidationError, validate_call

import hertzline
from hertzline.app import sheets, views
from hertzline.app.desk import Desk
from hertzline.app.draft import OPTIONS, Draft, number
from hertzline.app.runs import Json, Run
from hertzline.app.uploads import received

# A request for progress waits this long for the solve to end, so that the page learns of the end at once.
PROGRESS_WAIT_S = 0.2
_REPORT_POLICY = "sandbox allow-scripts allow-modals allow-downloads; frame-ancestors 'self'"


class Actions:
    """What the page can do to the desk. The annotations validate what it sends."""

    def __init__(self, desk: Desk) -> None:
        self._desk = desk

    def _edit(self, edit: Callable[..., sheets.Sheets], *arguments: Any) -> None:
        draft = self._desk.current()
        self._desk.change(replace(draft, sheets=edit(draft.sheets, *arguments)))

    def _require_unchanged(self, table: str, row: int, seen: list[str]) -> None:
        """Another tab may have moved the rows since this one drew them."""
        rows = self._desk.current().sheets.get(table)
        held = rows[row] if rows and 0 <= row < len(rows) else []
        if rows is None or list(filter(None, held)) != list(filter(None, seen)):
            raise hertzline.InputError("That row has changed in another tab. It is now shown as it is.")

    def example(self, name: str) -> None:
        self._desk.change(Draft(name, sheets.sheets_of(hertzline.example_case(name))))

    def cells(self, table: str, row: int, seen: list[str], column: int, block: list[list[str]]) -> None:
        self._require_unchanged(table, row, seen)
        self._edit(sheets.with_cells, table, row, column, block)

    def remove_row(self, table: str, row: int, seen: list[str]) -> None:
        self._require_unchanged(table, row, seen)
        self._edit(sheets.without_rows, table, [row])

    def add_table(self, name: str) -> None:
        self._edit(sheets.with_table, sheets.key_of(name))

    def setting(self, name: str, text: str) -> None:
        self._edit(sheets.with_setting, sheets.key_of(name), text)

    def option(self, name: str, text: str) -> None:
        draft = self._desk.current()
        if name not in OPTIONS:
            abort(400)
        self._desk.change(replace(draft, options={**draft.options, name: text.strip()}))

    def take_out(self, unit: str) -> None:
        self._edit(sheets.with_unit_out, unit, self._desk.current().checked.case)

    def put_back(self, unit: str) -> None:
        self._edit(sheets.with_unit_back, unit)

    def add_battery(self, power_mw: str, energy_mwh: str) -> None:
        self._edit(sheets.with_battery, number(power_mw, "Power") or 0, number(energy_mwh, "Energy") or 0)

    def restore(self, run: int) -> None:
        self._desk.change(_run(self._desk, run).draft)

    def undo(self) -> None:
        self._desk.undo()

    def solve(self) -> None:
        self._desk.solve()


def _run(desk: Desk, number: int) -> Run:
    return desk.runs[number - 1] if 1 <= number <= len(desk.runs) else abort(404)


def _download(content: bytes, name: str) -> Response:
    return send_file(io.BytesIO(content), as_attachment=True, download_name=name)


def case_routes(desk: Desk) -> Blueprint:
    routes, actions = Blueprint("case", __name__), Actions(desk)
    by_name = {name: validate_call(getattr(actions, name)) for name in dir(actions) if not name.startswith("_")}
    routes.add_url_rule("/catalogue", view_func=views.catalogue)

    @routes.get("/state")
    def state() -> Json:
        with desk.lock:
            return views.state(desk)

    @routes.post("/do/<name>")
    def do(name: str) -> Json:
        action, arguments = by_name.get(name) or abort(404), request.get_json()
        with desk.lock:
            try:
                action(**arguments) if isinstance(arguments, dict) else abort(400)
            except ValidationError:
                abort(400)
            return views.state(desk)

    @routes.post("/upload")
    def upload() -> Json:
        with desk.lock:
            draft, notes = received(request.files.getlist("files"), desk.draft, request.form)
            if draft is not None:
                desk.change(draft)
            return views.state(desk) | {"notes": notes, "needs_choices": draft is None}

    @routes.get("/table")
    def table() -> Json:
        draft, name = desk.current(), request.args["name"]
        return views.table_page(draft, name, request.args.get("row", 0, int)) if name in draft.sheets else abort(404)

    @routes.get("/case.xlsx")
    def workbook() -> Response:
        draft = desk.current()
        return _download(draft.workbook(), f"{draft.source}.xlsx")

    return routes


def run_routes(desk: Desk) -> Blueprint:
    routes = Blueprint("runs", __name__)

    @routes.get("/progress")
    def progress() -> Json:
        if desk.solving is not None:
            desk.solving.ended.wait(PROGRESS_WAIT_S)
        return {"solving": views.solving(desk)}

    @routes.post("/stop")
    def stop() -> Json:
        desk.stop()
        return {"solving": views.solving(desk)}

    @routes.get("/runs/<int:number>/<any(details, orders):part>")
    def part(number: int, part: Literal["details", "orders"]) -> Json:
        return _run(desk, number).details if part == "details" else _run(desk, number).orders

    @routes.get("/runs/<int:number>/trip")
    def trip(number: int) -> Json:
        return _run(desk, number).trip(request.args.get("unit"), request.args.get("at_h", type=float))

    @routes.get("/runs/<int:number>/since/<int:other>")
    def since(number: int, other: int) -> Json:
        return {"changes": _run(desk, number).changes_since(_run(desk, other))}

    @routes.get("/runs/<int:number>/report")
    def report(number: int) -> Response:
        return Response(_run(desk, number).file("report.html"), headers={"Content-Security-Policy": _REPORT_POLICY})

    @routes.get('/runs/<int:number>/<any("orders.csv", "report.html", "results.xlsx", "results.zip"):name>')
    def file(number: int, name: str) -> Response:
        return _download(_run(desk, number).file(name), name)

    return routes
