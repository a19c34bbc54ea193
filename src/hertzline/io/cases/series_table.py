"""The series table of a case."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Any

import numpy as np

from hertzline.case import Series
from hertzline.case.series import time_after
from hertzline.errors import InputError
from hertzline.io.cases.records import column_problems, is_note
from hertzline.io.series.row_times import row_times_of
from hertzline.io.series.samples import SPECIAL_COLUMNS, Column, Selection, series_of
from hertzline.io.tables.named import named_table, without_totals
from hertzline.io.tables.reading import Reading
from hertzline.io.tables.sheets import Sheet
from hertzline.io.tables.slips import meant
from hertzline.io.tables.table import key_of, suggestion
from hertzline.io.tables.text import warn

RENEWABLE_WORDS = ("renew", "wind", "solar", "pv", "hydro", "tidal", "wave", "geo")
OTHER_WORDS = {"demand", "load", "diesel", "thermal", "total", "net"}


def read_series(sheet: Sheet, reading: Reading, selection: Selection, contingencies: tuple[str, ...] = ()) -> Series:
    """Every column of power that has no other meaning is a renewable plant."""
    required = ("time", "demand_mw")
    table = named_table(sheet, required, "time and demand_mw", reading.decimal, any_in="mw")
    plants = [key for key in table.keys if key.endswith("_mw") and key not in SPECIAL_COLUMNS and not is_note(key)]
    known = [*required, *SPECIAL_COLUMNS, "renewable_mw"]
    problems = column_problems(table, [*known, *plants], required)
    for key in table.keys:
        if key not in plants and key not in known and not is_note(key) and any(word in key for word in RENEWABLE_WORDS):
            problems.append(
                f"{table.header_place}: the column {key} needs a name that ends in _mw or _kw, or begins with note_"
            )
    named = {f"{key_of(name)}_mw": f"{name}_mw" for name in contingencies}
    for key in plants:
        written = table.written(table.keys.index(key))
        if key in named or (any(word in key for word in RENEWABLE_WORDS) and not OTHER_WORDS & set(key.split("_"))):
            continue
        if OTHER_WORDS & set(key.split("_")) or suggestion(key, known, 0.85):
            near = meant(key, [name for name in known if name not in table.keys])
            problems.append(
                f"{table.header_place}: the column {written} would count as a renewable plant; "
                f"rename it, or begin its name with note_{f'; did you mean {near}?' if near else ''}"
            )
        else:
            warn(f"{table.header_place}: the column {written} counts as a renewable plant")
    if problems:
        raise InputError(*problems)
    table = without_totals(table, table.keys.index("time"), may_be_names=False)
    indices = {key: index for index, key in enumerate(table.keys) if key in SPECIAL_COLUMNS or key in plants}
    numbers = {key: table.numbers_in(index) for key, index in indices.items()}
    has_values = np.any([~np.isnan(values) for values, _ in numbers.values()], 0)
    row_times = row_times_of(table, table.column(table.keys.index("time")), has_values, reading)
    columns = [
        Column(named.get(key, key), table, row_times, *read, table.written(indices[key]))
        for key, read in numbers.items()
    ]
    return series_of(columns, reading, selection)


def series_rows(series: Series) -> Iterator[list[Any]]:
    """Yield the table that `read_series` reads back, the header first."""
    columns = {"demand_mw": series.demand_mw, **{f"{name}_mw": values for name, values in series.renewables_mw.items()}}
    columns |= {name: getattr(series, name) for name in SPECIAL_COLUMNS[1:] if getattr(series, name) is not None}
    yield ["time", *columns]
    precision = "seconds" if timedelta(minutes=series.step_minutes).seconds % 60 or series.start.second else "minutes"
    for step, values in enumerate(np.column_stack(list(columns.values())).tolist()):
        yield [time_after(series.start, step * series.step_minutes / 60).isoformat(" ", precision), *values]
