"""Turns operators' downloads into a series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from hertzline.case import Series
from hertzline.errors import InputError
from hertzline.io.importers.layouts import find_column, read_download
from hertzline.io.series.row_times import row_times_of
from hertzline.io.series.samples import Column, Selection, series_of
from hertzline.io.tables.reading import Reading
from hertzline.io.tables.table import Table, key_of
from hertzline.io.tables.text import warn

# Words by which a header is recognised, in the languages of the portals.
WORDS = {
    "demand": {
        "demand",
        "demanda",
        "dem",
        "totaldemand",
        "load",
        "consumo",
        "consumption",
        "consommation",
        "carga",
        "real",
    },
    "wind": {"wind", "eol", "eolica", "eolico", "eolien"},
    "solar": {"solar", "pv", "fot", "fotovoltaica", "photovoltaic", "solaire"},
    "renewable": {"renewable", "renewables"},
}
NOT_MEASURED = {"forecast", "ahead", "prevista", "prevision", "programada", "scheduled", "net", "residual", "response"}
NOT_POWER = {"price", "precio", "speed", "capacity", "share", "factor", "curtailment"}
TO_MW = {"kw": 1e-3, "gw": 1e3}


@dataclass(frozen=True)
class ImportedSeries:
    """A series, and a line for each choice that was made for the user."""

    series: Series
    notes: tuple[str, ...]


def import_series(
    paths: str | PathLike | Sequence[str | PathLike],
    *,
    demand: str | None = None,
    renewables: Sequence[str] | Mapping[str, str] | None = None,
    time_column: str | None = None,
    start: datetime | str | None = None,
    hours: float | None = None,
    scale: float = 1.0,
    peak_mw: float | None = None,
    **reading: Any,
) -> ImportedSeries:
    """Read one download or merge several. Columns that are not named are recognised by their headers.

    `renewables` names columns, or maps plant names to them. `peak_mw` scales all columns so that demand peaks
    there. `reading` takes the settings of a case's [reading] section.
    """
    settings = Reading(**reading)
    if not 0 < scale < np.inf or not 0 < (1 if peak_mw is None else peak_mw) < np.inf:
        raise InputError("The scale and the peak must be above 0.")
    named = (
        renewables if isinstance(renewables, Mapping) else {key_of(n).removesuffix("_mw"): n for n in renewables or ()}
    )
    wanted = ({"demand": demand} if demand else {}) | dict(named)
    columns: list[Column] = []
    notes, misses, stamp_sides = [], {}, set()
    for path in [paths] if isinstance(paths, str | PathLike) else paths:
        table, cells, own = read_download(Path(path), settings, time_column)
        chosen = {
            name: i for name, i in _recognised(table).items() if (demand if name == "demand" else renewables) is None
        }
        for name, header in wanted.items():
            try:
                chosen[name] = [find_column(table, header)]
            except InputError as error:
                misses[name] = error
        if not chosen:
            raise next(iter(misses.values()), _no_demand(table))
        indices = _plant_columns(table, chosen)
        read = {name: table.numbers_in(index) for name, index in indices.items()}
        has_values = np.any([~np.isnan(values) for values, _ in read.values()], 0)
        row_times = row_times_of(table, cells, has_values, own)
        row_times.defects.update(dict.fromkeys(table.stray_cells(), "it has more cells than the header"))
        for (name, index), (values, causes) in zip(indices.items(), read.values(), strict=True):
            values *= next((TO_MW[word] for word in table.keys[index].split("_") if word in TO_MW), 1)
            notes.append(f"{name}_mw is the column {table.header[index]!r}")
            if name != "demand" and (values < 0).any():
                warn(f"{table.source}: {table.header[index]} is below 0 in {(values < 0).sum()} rows, which count as 0")
                values[values < 0] = 0
            columns.append(Column(f"{name}_mw", table, row_times, values, causes))
        stamp_sides.add(own.stamps)
        notes += [f"time stamps are in {own.time_zone}"] * bool(own.time_zone)
    for name in ("demand", *wanted):
        if f"{name}_mw" not in [column.name for column in columns]:
            raise misses.get(name) or _no_demand(table)
    if len(stamp_sides) > 1:
        raise InputError("Some files stamp the start of each step and some its end; import them apart.")
    notes.append(f"time stamps mark the {own.stamps} of each step")
    series = series_of(columns, own, Selection(start, hours))
    factor = scale if peak_mw is None else peak_mw / max(series.demand_mw.max(), 1e-9)
    notes += [f"all columns are scaled by {factor:.6g}"] * bool(factor != 1)
    return ImportedSeries(series.changed(lambda samples: (samples * factor).round(6)), tuple(dict.fromkeys(notes)))


def _recognised(table: Table) -> dict[str, list[int]]:
    """Measured values come before forecasts, and a column with no number in it is no candidate."""
    found = {}
    for name, words in WORDS.items():
        own = {i: set(key.split("_")) for i, key in enumerate(table.keys)}
        fitting = [i for i in own if own[i] & words and not own[i] & NOT_POWER and _has_numbers(table, i)]
        fitting = [i for i in fitting if name != "demand" or not own[i] & (WORDS["wind"] | WORDS["solar"])]
        if fitting:
            found[name] = [i for i in fitting if not own[i] & NOT_MEASURED] or fitting
    if "wind" in found or "solar" in found:
        found.pop("renewable", None)  # it would count them twice
    return found


def _has_numbers(table: Table, index: int) -> bool:
    for cell in table.column(index):
        try:
            if not np.isnan(table.number(cell)):
                return True
        except ValueError as error:
            if "decimal" in str(error):
                return True
    return False


def _plant_columns(table: Table, chosen: Mapping[str, list[int]]) -> dict[str, int]:
    """Several columns of one kind are plants of their own, but several for demand are a question for the user."""
    columns: dict[str, int] = {}
    for name, indices in chosen.items():
        headers = ", ".join(repr(table.header[i]) for i in indices)
        if len(indices) > 1 and (name == "demand" or any("total" in table.keys[i] for i in indices)):
            option = "--demand" if name == "demand" else "--renewable"
            raise InputError(f"{table.header_place}: {name} could be any of {headers}; choose with {option}")
        columns |= {name if len(indices) == 1 else table.keys[i].removesuffix("_mw"): i for i in indices}
    return columns


def _no_demand(table: Table) -> InputError:
    return InputError(
        f"{table.header_place}: no column looks like demand; choose one with --demand, or add a file that has it. "
        f"The columns are: {', '.join(table.header)}"
    )
