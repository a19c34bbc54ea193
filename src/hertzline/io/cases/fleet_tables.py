"""The tables of a case that describe its units and its other parts."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from hertzline.case import (
    Battery,
    Case,
    CostBlock,
    Fuel,
    FuelPoint,
    Group,
    InitialState,
    Link,
    Outage,
    Plant,
    Pump,
    Relay,
    Reservoir,
    StartTier,
    Unit,
)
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
    "fuel_curves": (FuelPoint, "mw"),
}
# The tables with one record in each row, under their names in a case.
RECORD_TABLES: dict[str, type[Record]] = {
    "storage": Battery,
    "fuels": Fuel,
    "groups": Group,
    "links": Link,
    "pumps": Pump,
    "reservoirs": Reservoir,
    "plants": Plant,
    "shedding": Relay,
}
PLAIN_COSTS = {"cost_per_mwh": "energy_costs", "startup_cost": "startup_costs"}
COMMON_COLUMNS = (
    "name",
    "min_mw",
    "max_mw",
    "cost_per_mwh",
    "no_load_cost_per_h",
    "startup_cost",
    "inertia_s",
    "rating_mva",
)
INITIAL = "initial_"


@dataclass
class Parts:
    """What the tables hold, by the field of the case. `places` has the row of each record, by its `id`."""

    records: dict[str, tuple[Record, ...]] = field(default_factory=dict)
    places: dict[int, Place] = field(default_factory=dict)
    incomplete: set[str] = field(default_factory=set)
    names: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    def add(self, table: str, rows: list[tuple[Place, dict[str, Any]]], built: Sequence[Record | None]) -> None:
        """Even a row with a fault gives its name, so that its columns in the series are still known."""
        key = next(iter(RECORD_TABLES.get(table, Unit).model_fields))
        self.names[table] = [values[key] for _, values in rows if values.get(key)]
        self.records[table] = tuple(filter(None, built))
        self.places |= {id(record): place for record, (place, _) in zip(built, rows, strict=True) if record}
        if not all(built):
            self.incomplete.add(table)


def columns_of(record: type[Record]) -> dict[str, Any]:
    """Return the columns of a table with one record in each row. A unit's common ones come first."""
    columns = column_types(record)
    if record is Unit:
        columns = dict.fromkeys(COMMON_COLUMNS, float) | columns
    return columns | (column_types(InitialState, INITIAL) if "initial" in record.model_fields else {})


def unit_columns() -> dict[str, type]:
    return columns_of(Unit)


def read_parts(sheets: Mapping[str, Sheet], reading: Reading, problems: list[str]) -> Parts:
    parts = Parts()
    if "units" in sheets:
        _read_units(sheets, reading, parts, problems)
    for table, record in RECORD_TABLES.items():
        if table in sheets:
            columns, required = columns_of(record), required_columns(record)
            rows = read_rows(sheets[table], columns, required, reading, problems, column_defaults(record))
            built = [
                build(record, _with_state(record, values, place, problems), place, problems) for place, values in rows
            ]
            parts.add(table, rows, built)
    return parts


def _read_units(sheets: Mapping[str, Sheet], reading: Reading, parts: Parts, problems: list[str]) -> None:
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
        own = {table: by_unit[name] for table, by_unit in lists.items() if name in by_unit and lists_are_sound}
        is_repeated = name and name in names[:row]
        if is_repeated:
            problems.append(f"{place}: the name {name} is already used in {rows[names.index(name)][0]}")
        unit = _build_unit(place, values, own, problems, lists_are_sound)
        units.append(None if is_repeated else unit)
        if unit:
            parts.places |= {id(point): at for at, point in own.get("fuel_curves", ())}
    parts.add("units", rows, units)
    if not lists_are_sound:
        parts.incomplete.add("fuel_curves")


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


def _with_state(record: type[Record], values: dict[str, Any], place: Place, problems: list[str]) -> dict[str, Any]:
    """Gather a machine's columns on its initial state into one record."""
    fields = dict(values)
    keys = [key for key in values if key.startswith(INITIAL) and key not in record.model_fields]
    if state := {key.removeprefix(INITIAL): fields.pop(key) for key in keys}:
        found: list[str] = []
        fields["initial"] = build(InitialState, state, place, found)
        problems += [problem.replace(f"{place}: ", f"{place}: initial state: ") for problem in found]
    return fields


def _field_of(table: str) -> str:
    return "fuel_curve" if table == "fuel_curves" else table


def _build_unit(
    place: Place, values: dict[str, Any], lists: dict[str, list], problems: list[str], sound: bool
) -> Unit | None:
    fields = {key: value for key, value in _with_state(Unit, values, place, problems).items() if key not in PLAIN_COSTS}
    unit = build(Unit, fields, place, problems)
    if unit is None:
        return None
    for column, table in PLAIN_COSTS.items():
        if values.get(column) is not None and table in lists:
            problems.append(problem_at(place, f"{unit.name} has both {column} and rows in {table}; keep one"))
    if values.get("cost_per_mwh") is not None and unit.max_mw > 0:
        fields["energy_costs"] = [{"up_to_mw": unit.max_mw, "cost_per_mwh": values["cost_per_mwh"]}]
    elif (
        _lacks_cost(unit)
        and not lists.keys() & {"energy_costs", "fuel_curves"}
        and "cost_per_mwh" not in values
        and sound
    ):
        problems.append(
            f"{place}: {unit.name} has no energy cost; give cost_per_mwh, 0 if it is free, or rows in energy_costs"
        )
    if values.get("startup_cost") is not None:
        fields["startup_costs"] = [{"after_off_h": 0, "cost": values["startup_cost"]}]
    unit = build(Unit, fields, place, problems)
    for table, items in lists.items():
        if unit is not None:
            last = Place(items[-1][0], {**place.written, **items[-1][0].written})
            fields[_field_of(table)] = [item for _, item in items]
            unit = build(Unit, fields, last, problems)
    return unit


def _lacks_cost(unit: Unit) -> bool:
    return unit.max_mw > 0 and not (unit.energy_costs or unit.fuel or unit.quadratic_cost)


def fleet_rows(case: Case, as_template: bool) -> dict[str, list[list[Any]]]:
    """Return the tables that read back as this case's fleet, each with its header.

    A template also has the empty tables and columns of format 1. Later ones appear only where they are used.
    """
    plain = {table: _plain_costs(case.units, table) for table in PLAIN_COSTS.values()}
    units = []
    for unit in case.units:
        costs = {column: plain[table].get(unit.name) for column, table in PLAIN_COSTS.items() if plain[table]}
        costs |= {"cost_per_mwh": 0} if _lacks_cost(unit) else {}
        units.append(unit.model_dump(exclude_defaults=True) | {"min_mw": unit.min_mw} | costs | _state_cells(unit))
    tables = {"units": _rows(Unit, unit_columns(), units, as_template)}
    for table, (record, _) in LISTS.items():
        listed = [(unit, item) for unit in case.units for item in getattr(unit, _field_of(table))]
        listed = [] if plain.get(table) else listed
        template = as_template and is_in_format_1(Unit, table)
        if listed or template:
            rows = [{"unit": unit.name, **dict(item)} for unit, item in listed]
            tables[table] = _rows(record, {"unit": str} | column_types(record), rows, template)
    for table, record in RECORD_TABLES.items():
        is_old = is_in_format_1(Case, table)
        if (parts := getattr(case, table)) or (as_template and is_old):
            rows = [
                (stated_fields(part) if is_old else part.model_dump(exclude_defaults=True)) | _state_cells(part)
                for part in parts
            ]
            tables[table] = _rows(record, columns_of(record), rows, as_template and is_old)
    return tables


def _plain_costs(units: Sequence[Unit], table: str) -> dict[str, float]:
    """Return each unit's one cost, if a column of the units can stand in for the whole table."""
    if table == "startup_costs":
        is_plain = all([tier.after_off_h for tier in unit.startup_costs] == [0] for unit in units)
        return {unit.name: unit.startup_costs[0].cost for unit in units if is_plain}
    is_plain = all([block.up_to_mw for block in unit.energy_costs] in ([], [unit.max_mw]) for unit in units)
    return {unit.name: block.cost_per_mwh for unit in units for block in unit.energy_costs if is_plain}


def _state_cells(part: Record) -> dict[str, Any]:
    return {INITIAL + key: value for key, value in dict(getattr(part, "initial", None) or {}).items()}


def _is_old_column(record: type[Record], key: str) -> bool:
    if key in record.model_fields:
        return is_in_format_1(record, key)
    return not key.startswith(INITIAL) or is_in_format_1(InitialState, key.removeprefix(INITIAL))


def _rows(
    record: type[Record], columns: Mapping[str, type], rows: list[dict[str, Any]], as_template: bool
) -> list[list[Any]]:
    common = [key for key in columns if _is_old_column(record, key)] * as_template
    header = [key for key in columns if key in common or any(row.get(key) is not None for row in rows)]
    # An empty cell in a column that others fill would look like an oversight.
    stated = {key: value for key, value in column_defaults(record).items() if any(key in row for row in rows)}

    def cell(value: Any) -> Any:
        return value.isoformat(" ") if hasattr(value, "isoformat") else value

    return [header, *([cell((stated | row).get(key)) for key in header] for row in rows)]
