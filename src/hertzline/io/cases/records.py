"""From the rows of a table to validated records. The records' own declarations say what each column is."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any, TypeVar, get_args

from pydantic import ValidationError

from hertzline.case.record import Record, describe
from hertzline.errors import InputError
from hertzline.io.tables.reading import Reading
from hertzline.io.tables.sheets import Sheet
from hertzline.io.tables.stamps import parse_stamps, parse_time
from hertzline.io.tables.table import MISSING, Table, suggestion, table_of
from hertzline.io.tables.text import warn
from hertzline.io.tables.writing import restored

AnyRecord = TypeVar("AnyRecord", bound=Record)
TRUE = {"1", "1.0", "true", "yes", "y", "on", "x", "si", "sí", "verdadero", "wahr", "vrai"}
FALSE = {"0", "0.0", "false", "no", "n", "off", "falso", "falsch", "faux"}


def column_types(record: type[Record], prefix: str = "") -> dict[str, type]:
    """Return the fields of a record that fit in one cell."""
    columns: dict[str, type] = {}
    for name, field in record.model_fields.items():
        kind = next(
            (k for k in (str, bool, float, datetime) if k in (field.annotation, *get_args(field.annotation))), None
        )
        if kind:
            columns[prefix + name] = kind
    return columns


def required_columns(record: type[Record]) -> list[str]:
    return [name for name, field in record.model_fields.items() if field.is_required()]


def is_note(key: str) -> bool:
    return key.split("_")[0] in ("note", "notes", "comment", "comments")


def column_problems(table: Table, known: Iterable[str], required: Iterable[str]) -> list[str]:
    """A column that is nearly a known one is an error, so that a slip never turns a rule off. Others are left out."""
    known, place, problems = list(known), table.header_place, []
    for key, count in Counter(filter(None, table.keys)).items():
        if key in known and count > 1:
            problems.append(f"{place}: the column {key} appears {count} times")
        elif key not in known and not is_note(key):
            near = suggestion(key, known, 0.7)
            if near:
                problems.append(f"{place}: the column {key} is not known{near}")
            else:
                warn(f"{place}: the column {key} is not known, and is left out")
    problems += [f"{place}: the column {key} is missing" for key in required if key not in table.keys]
    cause = "it has more cells than the header; quote numbers that have a decimal comma"
    return problems + [f"{table.place(row)}: {cause}" for row in table.stray_cells()[:10]]


def read_rows(
    sheet: Sheet, columns: Mapping[str, type], required: list[str], reading: Reading, problems: list[str]
) -> list[tuple[str, dict[str, Any]]]:
    """Return each row's place and its filled cells, typed. A cell that cannot be read is `None`."""
    try:
        table = table_of(sheet, lambda keys: sum(key in columns for key in keys), ", ".join(required), reading.decimal)
        if faults := column_problems(table, columns, required):
            raise InputError(*faults)
        day_first = _day_first(table, [key for key, kind in columns.items() if kind is datetime], reading)
    except InputError as error:
        problems += error.problems
        return [(sheet.source, {"": None})]
    rows = []
    for row, cells in enumerate(table.rows):
        values: dict[str, Any] = {}
        for key, text in zip(table.keys, cells, strict=False):
            if key in columns and text and (columns[key] is str or text.casefold() not in MISSING):
                try:
                    values[key] = _typed(table, text, columns[key], day_first, reading)
                except ValueError as error:
                    values[key] = None
                    problems.append(f"{table.place(row)}: {key}: {str(error).removeprefix('time: ')}")
        rows.append((table.place(row), values))
    return rows


def _day_first(table: Table, keys: list[str], reading: Reading) -> bool | None:
    """Let all the table's dates settle the order of day and month together."""
    cells = [cell for key in keys for cell in table.column(table.keys.index(key))]
    found = parse_stamps(cells, reading.day_first, table.source).clock_s
    return bool(str(found.tolist()) == str(parse_stamps(cells, True, table.source).clock_s.tolist()))


def _typed(table: Table, text: str, kind: type, day_first: bool | None, reading: Reading) -> Any:
    if kind is float:
        value = table.number(text)
        return None if math.isnan(value) else value
    if kind is bool:
        if text.casefold() not in TRUE | FALSE:
            raise ValueError(f"{text[:40]!r} is neither true nor false")
        return text.casefold() in TRUE
    if kind is datetime:
        time = parse_time(text, day_first, "time")
        return time if time.tzinfo else time.replace(tzinfo=reading.zone)
    return restored(text) if table.delimiter else text


def build(record: type[AnyRecord], values: Mapping[str, Any], place: str, problems: list[str]) -> AnyRecord | None:
    """Validate one record, and add its faults to `problems`. `None` marks a value whose fault is already there."""
    try:
        built = record.model_validate({key: value for key, value in values.items() if value is not None})
    except ValidationError as error:
        told = tuple(f"{key}: " for key, value in values.items() if value is None)
        if "" not in values:
            problems += [f"{place}: {problem}" for problem in describe(error) if not problem.startswith(told)]
        return None
    return None if None in values.values() else built
