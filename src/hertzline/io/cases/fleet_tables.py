"""The tables of a case that describe its units and batteries."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from hertzline.case import Battery, Case, CostBlock, InitialState, Outage, StartTier, Unit
from hertzline.case.case import MOST_UNITS
from hertzline.case.record import Record
from hertzline.errors import InputError
from hertzline.io.cases.records import build, column_defaults, column_types, read_rows, required_columns
from hertzline.io.formats import is_in_format_1, stated_fields
from hertzline.io.tables.measures import Place, problem_at
from hertzline.io.tables.reading import Reading
from hertzline.io.tables.sheets import Sheet
from hertzline.io.tables.table import suggestion

# The tables that list several rows for a unit: their record, and the field that orders the rows.
LISTS: dict[str, tuple[type[Record], str]] = {
    "energy_costs": (CostBlock, "up_to_mw"),
    "startup_costs": (StartTier, "after_off_h"),
    "outages": (Outage, "start"),
}
# The tables with one record in each row, under their names in a case.
RECORD_TABLES: dict[str, type[Record]] = {"storage": Battery}
PLAIN_COSTS = {"cost_per_mwh": "energy_costs", "startup_cost": "startup_costs"}
INITIAL = "initial_"


def unit_columns() -> dict[str, type]:
    return column_types(Unit) | dict.fromkeys(PLAIN_COSTS, float) | column_types(InitialState, INITIAL)


def read_units(sheets: Mapping[str, Sheet], reading: Reading, problems: list[str]) -> list[Unit]:
    defaults = column_defaults(Unit) | {"startup_cost": 0}
    rows = read_rows(sheets["units"], unit_columns(), required_columns(Unit), reading, problems, defaults)
    if len(rows) > MOST_UNITS:
        raise InputError(f"{sheets['units'].source}: {len(rows):,} units are above the limit of {MOST_UNITS:,}")
    if not rows:
        problems.append(f"{sheets['units'].source}: there are no units below the header")
    names = [values.get("name") for _, values in rows]
    known = len(problems)
    lists = {table: _read_list(sheets[table], table, names, reading, problems) for table in LISTS if table in sheets}
    lists_are_sound = len(problems) == known
    units = []
    for row, (place, values) in enumerate(rows):
        name = values.get("name")
        if name and name in names[:row]:
            problems.append(f"{place}: the name {name} is already used in {rows[names.index(name)][0]}")
        own = {table: by_unit[name] for table, by_unit in lists.items() if name in by_unit and lists_are_sound}
        unit = _build_unit(place, values, own, problems, lists_are_sound)
        units += [unit] if unit else []
    return units


def read_records(sheet: Sheet, record: type[Record], reading: Reading, problems: list[str]) -> list[Record]:
    rows = read_rows(sheet, column_types(record), required_columns(record), reading, problems, column_defaults(record))
    return [built for place, values in rows if (built := build(record, values, place, problems))]


def _read_list(sheet: Sheet, table: str, names: list, reading: Reading, problems: list[str]) -> dict[str, list]:
    """Return each unit's rows in order, as their place and their record."""
    record, order = LISTS[table]
    by_unit = defaultdict(list)
    columns, required = {"unit": str} | column_types(record), ["unit", *required_columns(record)]
    for place, values in read_rows(sheet, columns, required, reading, problems):
        name = values.pop("unit", "")
        if name not in names and all(names) and "" not in values:
            problems.append(f"{place}: there is no unit named {name!r}{suggestion(name, names)}")
        if item := build(record, values, place, problems):
            by_unit[name].append((place, item))
    for items in by_unit.values():
        items.sort(key=lambda item: str(getattr(item[1], order)) if table == "outages" else getattr(item[1], order))
    return by_unit


def _build_unit(
    place: Place, values: dict[str, Any], lists: dict[str, list], problems: list[str], sound: bool
) -> Unit | None:
    fields = {key: value for key, value in values.items() if not key.startswith(INITIAL) and key not in PLAIN_COSTS}
    state = {key.removeprefix(INITIAL): value for key, value in values.items() if key.startswith(INITIAL)}
    if state:
        found: list[str] = []
        fields["initial"] = build(InitialState, state, place, found)
        problems += [problem.replace(f"{place}: ", f"{place}: initial state: ") for problem in found]
    unit = build(Unit, fields, place, problems)
    if unit is None:
        return None
    for column, table in PLAIN_COSTS.items():
        if values.get(column) is not None and table in lists:
            problems.append(problem_at(place, f"{unit.name} has both {column} and rows in {table}; keep one"))
    if values.get("cost_per_mwh") is not None and unit.max_mw > 0:
        fields["energy_costs"] = [{"up_to_mw": unit.max_mw, "cost_per_mwh": values["cost_per_mwh"]}]
    elif "energy_costs" not in lists and "cost_per_mwh" not in values and unit.max_mw > 0 and sound:
        problems.append(
            f"{place}: {unit.name} has no energy cost; give cost_per_mwh, 0 if it is free, or rows in energy_costs"
        )
    if values.get("startup_cost") is not None:
        fields["startup_costs"] = [{"after_off_h": 0, "cost": values["startup_cost"]}]
    unit = build(Unit, fields, place, problems)
    for table, items in lists.items():
        if unit is not None:
            last = Place(items[-1][0], {**place.written, **items[-1][0].written})
            listed = {table: [item for _, item in items]}
            unit = build(Unit, unit.model_dump(exclude_none=True) | listed, last, problems)
    return unit


def fleet_rows(case: Case, as_template: bool) -> dict[str, list[list[Any]]]:
    """Return the tables that read back as this case's fleet, each with its header.

    A template also has the empty tables and columns of format 1. Later ones appear only where they are used.
    """
    units = []
    for unit in case.units:
        state = {INITIAL + key: value for key, value in dict(unit.initial or {}).items()}
        free = {"cost_per_mwh": 0} if unit.max_mw > 0 and not unit.energy_costs else {}
        units.append(unit.model_dump(exclude_defaults=True) | {"min_mw": unit.min_mw} | free | state)
    tables = {"units": _rows(Unit, unit_columns(), units, as_template)}
    for table, (record, _) in LISTS.items():
        items = [{"unit": unit.name, **stated_fields(item)} for unit in case.units for item in getattr(unit, table)]
        tables[table] = _rows(record, {"unit": str} | column_types(record), items, as_template)
    for table, record in RECORD_TABLES.items():
        tables[table] = _rows(record, column_types(record), [*map(stated_fields, getattr(case, table))], as_template)
    shown = {table: is_in_format_1(Unit if table in LISTS else Case, table) and as_template for table in tables}
    return {table: rows for table, rows in tables.items() if shown[table] or len(rows) > 1}


def _rows(
    record: type[Record], columns: Mapping[str, type], rows: list[dict[str, Any]], as_template: bool
) -> list[list[Any]]:
    common = [key for key in columns if key not in record.model_fields or is_in_format_1(record, key)] * as_template
    header = [key for key in columns if key in common or any(row.get(key) is not None for row in rows)]
    # An empty cell in a column that others fill would look like an oversight.
    stated = {key: value for key, value in column_defaults(record).items() if any(key in row for row in rows)}

    def cell(value: Any) -> Any:
        return value.isoformat(" ") if hasattr(value, "isoformat") else value

    return [header, *([cell((stated | row).get(key)) for key in header] for row in rows)]
