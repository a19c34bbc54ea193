"""From files to signals, and from the chosen signals to a series."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from hertzline.case import Series
from hertzline.errors import InputError
from hertzline.io.importers.downloads.choosing import MOST_LISTED, Download, choose, plant_name
from hertzline.io.importers.downloads.evidence import follows_the_sun, ruled_out
from hertzline.io.importers.downloads.headings import Measure, heading_of, measures_in
from hertzline.io.importers.downloads.layouts import Block, blocks_of
from hertzline.io.importers.downloads.questions import Question, command_line
from hertzline.io.importers.downloads.signals import Rows, Signal, chosen_rows, signals_of
from hertzline.io.importers.downloads.timing import Untimed, timing_of
from hertzline.io.series.samples import Column, Selection, series_of
from hertzline.io.series.steps import added, on_one_step
from hertzline.io.tables.reading import Reading
from hertzline.io.tables.sheets import read_sheets
from hertzline.io.tables.table import key_of
from hertzline.io.tables.text import warn

MOST_PLANT_TO_DEMAND = 20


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
    sheet: str | None = None,
    header_row: int | None = None,
    rows: Rows | None = None,
    unit: str | None = None,
    step_minutes: float | None = None,
    **reading: Any,
) -> ImportedSeries:
    """Read one download or merge several. Columns that are not named are recognised by their headers and values.

    `renewables` names columns, or maps plant names to them. `peak_mw` scales all columns so that demand peaks
    there. `rows` keeps the rows that have these values in these columns. `unit` overrides the files' own, and
    `step_minutes` is the length of a numbered period. `reading` takes the settings of a case's [reading] section.
    """
    settings = Reading(**reading)
    if not all(0 < number < np.inf for number in (scale, peak_mw, step_minutes) if number is not None):
        raise InputError("The scale, the peak and the step must be above 0.")
    if (header_row or 0) < 0:
        raise InputError("The header row counts from 1, and 0 says that there is none.")
    if unit and not measures_in(unit):
        raise InputError(f"The unit {unit!r} is not known; use W, kW, MW or GW, or kWh, MWh or GWh for each step.")
    files = [Path(path) for path in ([paths] if isinstance(paths, str | PathLike) else paths)]
    if not files:
        raise InputError("There is no file to import.")
    plants = (
        renewables if renewables is None or isinstance(renewables, Mapping) else {plant_name(n): n for n in renewables}
    )
    finding = _Finding(settings, sheet, header_row, rows or {}, time_column, step_minutes, unit)
    try:
        downloads = [Download(path, finding.signals(path)) for path in files]
        _require_columns(downloads, rows or {})
        choose(downloads, demand, plants)
    except Question as question:
        given = {"demand": demand, "renewables": None if plants is None else list(plants.values())}
        others = {"time_column": time_column, "start": start, "hours": hours, "scale": None if scale == 1 else scale}
        others |= {"peak_mw": peak_mw, "sheet": sheet, "header_row": header_row, "unit": unit}
        arguments = {**given, **others, "rows": rows or None, "step_minutes": step_minutes}
        command = command_line(files, arguments | settings.model_dump(exclude_defaults=True) | question.answer)
        raise InputError(*question.problems, "For example:", command) from None
    series = series_of(_columns(downloads), settings.replace(stamps="start"), Selection(start, hours))
    factor = scale if peak_mw is None else peak_mw / max(series.demand_mw.max(), 1e-9)
    series = series.changed(lambda samples: (samples * factor).round(6))
    for name, samples in series.renewables_mw.items():
        if samples.max() > MOST_PLANT_TO_DEMAND * series.demand_mw.max():
            warn(
                f"{name} peaks at {samples.max():.4g} MW and demand at {series.demand_mw.max():.4g}; check their units"
            )
    notes = [*_notes(downloads, series), *[f"all columns are scaled by {factor:.6g}"] * bool(factor != 1)]
    return ImportedSeries(series, tuple(dict.fromkeys(notes)))


@dataclass(frozen=True)
class _Finding:
    """What the user has said about where the numbers are."""

    reading: Reading
    sheet: str | None
    header_row: int | None
    rows: Rows
    time_column: str | None
    step_minutes: float | None
    unit: str | None

    def signals(self, path: Path) -> list[Signal]:
        """Tables in which nothing tells the time are passed over, unless there are no others."""
        found, failures = [], []
        for block in self._blocks(path):
            try:
                block = replace(block, table=chosen_rows(block.table, self._rows_for(block)))
                timing = timing_of(path, block, self.reading, self.time_column, self.step_minutes)
            except Untimed as error:
                failures.append(error)
            else:
                found += [signals] if (signals := self._measured(list(signals_of(block, timing)))) else []
        if not found:
            raise failures[0] if failures else InputError(f"{path}: no rows with a time and a number were found")
        return _joined(found)

    def _blocks(self, path: Path) -> list[Block]:
        sheets = read_sheets(path, self.reading.encoding)
        if self.sheet and len(sheets) > 1:
            names = ", ".join(sheets)
            sheets = {name: own for name, own in sheets.items() if key_of(name) == key_of(self.sheet)}
            if not sheets:
                raise InputError(f"{path}: there is no sheet or list {self.sheet!r}; there are: {names}")
        long_enough = {name: own for name, own in sheets.items() if len(own.rows) > (self.header_row or 0)} or sheets
        decimal = self.reading.decimal
        return [block for name, own in long_enough.items() for block in blocks_of(name, own, self.header_row, decimal)]

    def _rows_for(self, block: Block) -> Rows:
        """Another file may have no such column."""
        return {name: value for name, value in self.rows.items() if key_of(name) in block.table.keys}

    def _measured(self, signals: list[Signal]) -> list[Signal]:
        if self.unit:
            return [replace(signal, measure=measures_in(self.unit)[0]) for signal in signals]
        return signals


def _require_columns(downloads: list[Download], rows: Rows) -> None:
    tables = [signal.table for download in downloads for signal in download.signals]
    for name in rows:
        if not any(key_of(name) in table.keys for table in tables):
            columns = ", ".join(tables[0].header)
            raise InputError(
                f"{tables[0].header_place}: there is no column {name!r} to choose rows by, only: {columns}"
            )


def _joined(tables: list[list[Signal]]) -> list[Signal]:
    """A column that goes on in a later sheet is one signal. Others are named with their sheets."""
    joined: list[tuple[int, Signal]] = []
    for number, signals in enumerate(tables):
        for signal in signals:
            earlier = next((own for table, own in joined if table != number and _goes_on(own, signal)), None)
            if earlier:
                earlier.more.append(signal)
            else:
                joined.append((number, signal))
    several = len({signal.block.name for _, signal in joined}) > 1
    return [replace(signal, sheet=signal.block.name) if several else signal for _, signal in joined]


def _goes_on(one: Signal, other: Signal) -> bool:
    if one.name != other.name or heading_of(one.block.name).role != heading_of(other.block.name).role:
        return False
    return np.isin(other.starts.at_s, one.starts.at_s).mean() < 0.5


def _columns(downloads: list[Download]) -> list[Column]:
    taken = [(name, terms) for download in downloads for name, terms in download.taken.items()]
    taken.sort(key=lambda each: each[0] != "demand")
    pieces = [(name, own) for name, terms in taken for term in terms for own in (term, *term.more)]
    stepped = on_one_step([_column(name, own) for name, own in pieces], [own.steps_s for _, own in pieces])
    remaining, columns = iter(stepped), []
    for name, terms in taken:
        own = [[next(remaining) for _ in range(1 + len(term.more))] for term in terms]
        if len({len(sheets) for sheets in own}) > 1:
            raise InputError(f"{terms[0].table.source}: the columns that add up to {name} are not on the same sheets")
        for summands in zip(*own, strict=True):
            column, absent = added(summands) if len(summands) > 1 else (summands[0], 0)
            columns.append(replace(column, heading=""))
            if absent:
                warn(f"{column.table.source}: {absent:,} rows are absent from the sum for {name}, and count as 0")
    return columns


def _column(name: str, signal: Signal) -> Column:
    values = signal.mw.copy()
    if name != "demand" and (values < 0).any():
        warn(f"{signal.table.source}: {signal.name} is below 0 in {(values < 0).sum()} rows, which count as 0")
        values[values < 0] = 0
    return Column(f"{name}_mw", signal.table, signal.starts, values, signal.defects, signal.name)


def _notes(downloads: list[Download], series: Series) -> Iterator[str]:
    columns = {"demand": series.demand_mw, **series.renewables_mw}
    for download in downloads:
        for name, terms in download.taken.items():
            names = ", ".join(repr(term.name) for term in terms[:MOST_LISTED])
            samples, measure = columns[name], terms[0].measure
            yield (
                f"{name}_mw is the {'sum of' if len(terms) > 1 else 'column'} {names}, {_unit_note(measure)}: "
                f"peak {samples.max():.6g} MW, mean {samples.mean():.6g} MW"
            )
        taken = [term for terms in download.taken.values() for term in terms]
        left = [signal for signal in download.signals if signal not in taken]
        if left:
            yield f"left out: {', '.join(repr(signal.name) for signal in left)}"
        has_solar = any(claim.role == "solar" for claim in download.claims)
        for signal in left if not has_solar else []:
            if not signal.heading.role and not ruled_out(signal, []) and follows_the_sun(signal):
                warn(f"{download.path}: {signal.name!r} is left out; if it is solar, as its shape suggests, name it")
        stated = {term.measure.label for term in taken if term.measure and term.measure.size != 1}
        for term in taken if stated else []:
            if term.measure is None:
                warn(f"{download.path}: {term.name!r} has no unit and is read as MW, beside {min(stated)}; see --unit")
        for timing in dict.fromkeys(term.timing for term in taken):
            yield from [f"time stamps are in {timing.reading.time_zone}"] * bool(timing.reading.time_zone)
            yield timing.note


def _unit_note(measure: Measure | None) -> str:
    if measure is None:
        return "taken as MW"
    return f"in {measure.label}" + " for each step" * measure.is_energy
