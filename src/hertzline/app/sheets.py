"""Edits of a case held as sheets of text. Each returns new sheets and leaves the old ones whole, for undo."""

import math
import re
import tempfile
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path
from typing import get_args

from pydantic import BaseModel

import hertzline

Rows = list[list[str]]
Sheets = dict[str, Rows]

TAKEN_OUT = "taken out on the page"
LONG_AGO, NO_END = "1990-01-01 00:00", "2100-01-01 00:00"
_MOST_TITLE_ROWS = 60
_MOST_COLUMNS = 16_384
_TABLE_OF = {"fuel_curve": "fuel_curves"}
_SCENARIO_COLUMNS = {
    "scenario": "Name of the scenario",
    "probability": "Its probability; 0 if it only has to be secure",
    "time": "As in the series",
    "demand_mw": "Its demand; add a column for each plant that differs too",
}


def key_of(text: str) -> str:
    """Reduce a header, or the dotted name of a setting, to the form in which messages name it."""
    return ".".join(re.sub(r"[\W_]+", "_", part.casefold()).strip("_") for part in text.split("."))


def sheets_of(case: hertzline.Case) -> Sheets:
    with tempfile.TemporaryDirectory() as folder:
        hertzline.save_case(case, Path(folder) / "case.xlsx")
        return hertzline.load_cells(Path(folder) / "case.xlsx")


@cache
def template() -> Sheets:
    """Return the workbook of an example, which names the usual tables and columns, and every setting."""
    return sheets_of(hertzline.example_case())


@cache
def known_columns() -> dict[str, dict[str, str]]:
    """Return the meaning of each column of each table: those of the template, and all that the records declare."""
    columns = {name: dict.fromkeys(rows[0], "") for name, rows in template().items()}
    for owner, first in ((hertzline.Case, {}), (hertzline.Unit, {"unit": "The unit's name"})):
        for name, field in owner.model_fields.items():
            if (record := _record_in(field.annotation)) and ... in get_args(field.annotation):
                table = _TABLE_OF.get(name, name)
                columns[table] = columns.get(table, {}) | first | _meanings(record)
    return columns | {"scenarios": _SCENARIO_COLUMNS}


@cache
def known_settings() -> dict[str, str]:
    """Return the meaning of each setting: the template's common ones, then all that the records declare."""
    meanings = settings(template(), "note")
    for section, field in hertzline.Case.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            meanings |= {f"{section}.{key}": text for key, text in _meanings(field.annotation).items()}
    return meanings


def _record_in(annotation: object) -> type[BaseModel] | None:
    return next((kind for kind in get_args(annotation) if isinstance(kind, type) and issubclass(kind, BaseModel)), None)


def _meanings(record: type[BaseModel]) -> dict[str, str]:
    fields = record.model_fields
    meanings = {key: field.description or "" for key, field in fields.items() if not _record_in(field.annotation)}
    if "initial" in fields:
        meanings |= {f"initial_{key}": text for key, text in _meanings(hertzline.InitialState).items()}
    return meanings


def header_row(name: str, rows: Rows) -> int:
    """Return the index of the header, which may stand below a title."""
    known = known_columns().get(name, {})
    scores = [(sum(key_of(cell) in known for cell in row), sum(map(bool, row))) for row in rows[:_MOST_TITLE_ROWS]]
    return scores.index(max(scores)) if scores else 0


def records(sheets: Sheets, name: str) -> dict[int, dict[str, str]]:
    """Return the rows below the header, by index, each with its cells by column."""
    rows = sheets.get(name) or [[]]
    top = header_row(name, rows)
    keys = [key_of(cell) for cell in rows[top]]
    return {at: dict(zip(keys, rows[at], strict=False)) for at in range(top + 1, len(rows))}


def with_cells(sheets: Sheets, name: str, row: int, column: int, block: Rows) -> Sheets:
    """Write a block of cells from a corner on. The sheet grows to hold it."""
    rows = list(sheets[name])
    if not (0 <= row <= len(rows) and 0 <= column < _MOST_COLUMNS):
        raise hertzline.InputError("That cell is outside the table.")
    rows += [[] for _ in range(row + len(block) - len(rows))]
    for at, cells in enumerate(block, row):
        padded = rows[at] + [""] * (column - len(rows[at]))
        rows[at] = [*padded[:column], *(cell.strip() for cell in cells), *padded[column + len(cells) :]]
    return sheets | {name: rows}


def without_rows(sheets: Sheets, name: str, unwanted: list[int]) -> Sheets:
    return sheets | {name: [row for at, row in enumerate(sheets[name]) if at not in unwanted]}


def with_table(sheets: Sheets, name: str) -> Sheets:
    """Make sure that a table exists and has a header."""
    if not re.fullmatch(r"\w{1,31}", name):
        raise hertzline.InputError("A table's name takes up to 31 letters, digits and underscores.")
    return sheets if any(map(any, sheets.get(name, []))) else sheets | {name: [list(known_columns().get(name, ()))]}


def with_record(sheets: Sheets, name: str, cells: Mapping[str, str], row: int | None = None) -> Sheets:
    """Write cells by the names of their columns, in a row or in a new last one. Missing columns are added."""
    sheets = with_table(sheets, name)
    top, row = header_row(name, sheets[name]), len(sheets[name]) if row is None else row
    for key, text in cells.items():
        keys = [key_of(cell) for cell in sheets[name][top]]
        if key not in keys:
            sheets = with_cells(sheets, name, top, len(keys), [[key]])
        sheets = with_cells(sheets, name, row, [*keys, key].index(key), [[text]])
    return sheets


def settings(sheets: Sheets, column: str = "value") -> dict[str, str]:
    return {key_of(row.get("setting", "")): row.get(column, "") for row in records(sheets, "settings").values()}


def with_setting(sheets: Sheets, name: str, text: str) -> Sheets:
    for at, row in records(sheets, "settings").items():
        if key_of(row.get("setting", "")) == name:
            return with_record(sheets, "settings", {"value": text}, at)
    return with_record(sheets, "settings", {"setting": name, "value": text})


def _decimal_mark(sheets: Sheets, rows: Rows) -> str:
    """Return the mark that the case states, or else the one that some rows use."""
    uses_comma = any(re.fullmatch(r"-?\d+,(\d\d?|\d{4,})", cell) for row in rows for cell in row)
    return settings(sheets).get("reading.decimal") or ("," if uses_comma else ".")


def with_battery(sheets: Sheets, power_mw: float, energy_mwh: float) -> Sheets:
    """Add a half-full battery with the assumed figures that the page states."""
    taken = {row.get("name") for table in ("units", "storage") for row in records(sheets, table).values()}
    names = ["Battery", *(f"Battery {number}" for number in range(2, len(taken) + 2))]
    figures = {"power_mw": power_mw, "energy_mwh": energy_mwh, "initial_mwh": energy_mwh / 2}
    figures |= {"charge_efficiency": 0.95, "discharge_efficiency": 0.95, "response_s": 0.5}
    rows = sheets.get("storage") or [[]]
    mark, keys = _decimal_mark(sheets, rows), [key_of(cell) for cell in rows[header_row("storage", rows)]]
    for key in [key for key in figures if key not in keys and key.replace("_mw", "_kw") in keys]:
        figures[key.replace("_mw", "_kw")] = 1000 * figures.pop(key)
    cells = {key: f"{value:.10g}".replace(".", mark) for key, value in figures.items()}
    return with_record(sheets, "storage", {"name": next(name for name in names if name not in taken)} | cells)


def taken_out(sheets: Sheets) -> dict[int, str]:
    """Return the units that the page has taken out, by their rows among the outages."""
    return {at: row.get("unit", "") for at, row in records(sheets, "outages").items() if TAKEN_OUT in row.values()}


def with_unit_back(sheets: Sheets, name: str) -> Sheets:
    rows = [at for at, unit in taken_out(sheets).items() if unit == name]
    return without_rows(sheets, "outages", rows) if rows else sheets


def with_unit_out(sheets: Sheets, name: str, case: hertzline.Case | None) -> Sheets:
    """Give a unit an outage with no end in sight. One that is turning at the first instant gets time to stop."""
    start, end = LONG_AGO, NO_END
    unit = next((unit for unit in case.units if unit.name == name), None) if case else None
    if case and unit and (hours := _hours_to_stop(unit, case.interval_h)):
        zone = case.series.start.tzinfo
        start, end = time_text(case.series.start, hours), end + "+00:00" * (zone is not None)
    cells = {"unit": name, "start": start, "end": end, "note_page": TAKEN_OUT}
    return with_record(with_unit_back(sheets, name), "outages", cells)


def _hours_to_stop(unit: hertzline.Unit, interval_h: float) -> float:
    def whole(hours: float) -> float:
        return max(math.ceil(hours / interval_h - 1e-9), 1) * interval_h

    state = unit.initial
    if state is None:
        return 0
    spent_h = math.inf if state.hours is None else state.hours
    if state.starts_in_h is not None:
        return whole(state.starts_in_h) + whole(unit.min_up_h) + whole(unit.shutdown_h)
    if not state.online:
        return max(whole(unit.shutdown_h) - spent_h, 0)
    ramp_h = ((state.power_mw or unit.min_mw) - unit.min_mw) / (unit.ramp_down_mw_per_h or math.inf)
    # The curve must also level off, which takes up to one more interval.
    return whole(max(unit.min_up_h - spent_h, ramp_h + interval_h)) + whole(unit.shutdown_h)


def time_text(start: datetime, hours: float) -> str:
    """Write the time that many elapsed hours later, on the case's own clock."""
    elapsed = timedelta(seconds=round(hours * 3600))
    time = start + elapsed if start.tzinfo is None else (start.astimezone(UTC) + elapsed).astimezone(start.tzinfo)
    return time.isoformat(" ", "seconds" if time.second else "minutes")


def with_series(sheets: Sheets, series: hertzline.Series) -> Sheets:
    """Put an imported series in place of the case's. Its stamps mark the start of each step, in its own zone."""
    columns = {"demand": series.demand_mw, **series.renewables_mw}
    mark = _decimal_mark(sheets, [])
    rows = [["time", *(f"{name}_mw" for name in columns)]]
    for step, values in enumerate(zip(*columns.values(), strict=True)):
        cells = (f"{value:.10g}".replace(".", mark) for value in values)
        rows.append([time_text(series.start, step * series.step_minutes / 60), *cells])
    if zone := getattr(series.start.tzinfo, "key", None):
        sheets = with_setting(sheets, "reading.time_zone", zone)
    if settings(sheets).get("reading.stamps"):
        sheets = with_setting(sheets, "reading.stamps", "")
    return sheets | {"series": rows}
