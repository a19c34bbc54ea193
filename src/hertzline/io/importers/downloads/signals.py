"""Every run of numbers through time that a table holds, whether each has a column or rows of its own."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from hertzline.arrays import Floats
from hertzline.errors import InputError
from hertzline.io.importers.downloads.cells import NUMBER, cell_at, kinds_of
from hertzline.io.importers.downloads.headings import Heading, Measure, heading_of, measures_in
from hertzline.io.importers.downloads.layouts import Block
from hertzline.io.importers.downloads.questions import listed
from hertzline.io.importers.downloads.timing import Timing, find_column
from hertzline.io.series.row_times import RowTimes, placed
from hertzline.io.series.steps import steps_s_of
from hertzline.io.tables.table import Table, key_of

Rows = Mapping[str, str | Sequence[str]]
_IDS = {"id", "code", "no", "number", "unit", "plant", "zone", "site", "meter", "turbine"}


@dataclass(frozen=True, eq=False)
class Signal:
    """`labels` are the cells that its rows have in common. `more` holds its rows on other sheets."""

    column: str
    labels: tuple[str, ...]
    block: Block
    timing: Timing
    values: Floats
    defects: dict[int, str]
    measure: Measure | None
    has_own_rows: bool
    sheet: str = ""
    more: list["Signal"] = field(default_factory=list)

    @property
    def table(self) -> Table:
        return self.block.table

    @property
    def name(self) -> str:
        """What the user calls it."""
        says_nothing = self.labels and re.fullmatch(r"value|column \d+", self.column)
        return f"{self.sheet}: " * bool(self.sheet) + " ".join(self.labels + (() if says_nothing else (self.column,)))

    @cached_property
    def heading(self) -> Heading:
        return heading_of(" ".join([*self.labels, self.column]))

    @cached_property
    def _placed(self) -> tuple[RowTimes, Floats]:
        timing, valued = self.timing, ~np.isnan(self.values)
        times = placed(timing.stamps, timing.cells, valued, timing.reading.zone)
        steps_s = steps_s_of(times.at_s, valued, timing.mark_ends)
        if timing.mark_ends:
            lag_s = np.nan_to_num(steps_s, nan=3600)
            # Around a change of the clocks, some write the start plus a step rather than what the clock then shows.
            starts = replace(timing.stamps, clock_s=timing.stamps.clock_s - lag_s)
            by_start = placed(starts, timing.cells, valued, timing.reading.zone)
            by_end = replace(times, at_s=times.at_s - lag_s, clock_s=times.clock_s - lag_s)
            times = min(by_end, by_start, key=lambda own: len(own.defects) - len(np.unique(own.at_s)))
        times.defects.update(dict.fromkeys(_shifted_rows(self.table), "it has more cells than the header"))
        return times, steps_s

    @property
    def starts(self) -> RowTimes:
        return self._placed[0]

    @property
    def steps_s(self) -> Floats:
        return self._placed[1]

    @cached_property
    def mw(self) -> Floats:
        if self.measure is None:
            return self.values
        hours = np.nan_to_num(self.steps_s / 3600, nan=1) if self.measure.is_energy else 1
        return self.values * self.measure.size / hours


def _shifted_rows(table: Table) -> list[int]:
    """A decimal comma pushes a cell out past the header. Anything else out there is a note."""
    width = len(table.header)
    stray = [row for row in table.stray_cells() if table.delimiter and table.rows[row][width]]
    ends_in_text = bool(stray) and kinds_of(table.rows)[width - 1] == "text"
    return [row for row in stray if ends_in_text or NUMBER.fullmatch(table.rows[row][width])]


def chosen_rows(table: Table, rows: Rows) -> Table:
    for name, wanted in rows.items():
        cells, keys = table.column(find_column(table, name)), {key_of(str(value)) for value in listed(wanted)}
        found = {cell: key_of(cell) for cell in dict.fromkeys(cells)}
        if absent := keys - set(found.values()):
            raise InputError(
                f"{table.source}: no row has {name} {min(absent)}; there are: {', '.join(list(found)[:20])}"
            )
        table = table.part(row for row, cell in enumerate(cells) if found[cell] in keys)
    return table


def signals_of(block: Block, timing: Timing) -> Iterator[Signal]:
    table = block.table
    kinds = kinds_of(table.rows)[: len(table.header)]
    others = [index for index, kind in enumerate(kinds) if kind and index not in timing.columns]
    texts = [index for index in others if kinds[index] == "text" and not _holds_amounts(table, index)]
    ids = [i for i in others if i not in texts and set(table.keys[i].split("_")) & _IDS and _is_bare(table.header[i])]
    keys = _key_columns(table, timing, texts, ids)
    groups = defaultdict(list)
    for index, row in enumerate(table.rows):
        groups[tuple(cell_at(row, key) for key in keys)].append(index)
    numbers = {index: table.numbers_in(index) for index in others if index not in (*texts, *keys)}
    everywhere = {cells.pop() for index in texts if len(cells := set(table.column(index))) == 1}
    for labels, rows in groups.items():
        part = replace(block, table=table.part(rows))
        times = replace(timing, stamps=timing.stamps.part(rows), cells=[timing.cells[row] for row in rows])
        shared = [cells.pop() for i in texts if i not in keys and len(cells := set(part.table.column(i))) == 1]
        if any(heading_of(cell).role for cell in (*labels, *shared) if cell not in everywhere):
            shared = [cell for cell in shared if cell not in everywhere]
        for index, (values, causes) in numbers.items():
            defects = {new: causes[row] for new, row in enumerate(rows) if row in causes}
            if defects or not np.isnan(values[rows]).all():
                name = table.header[index] or f"column {index + 1}"
                told = () if heading_of(name).role else tuple(filter(_tells_quantity, shared))
                measure = _measure(table, index, part.table, texts, [*labels, *told], block)
                own = tuple(dict.fromkeys(filter(None, labels + told)))
                yield Signal(name, own, part, times, values[rows], defects, measure, bool(keys))


def _is_bare(name: str) -> bool:
    return not measures_in(name) and not heading_of(name).role


def _holds_amounts(table: Table, index: int) -> bool:
    """A column of demand or of a plant counts even if most of its cells cannot be read, so that they are told."""
    name = table.header[index]
    return not _is_bare(name) and any(re.match(r"[-+=]?\d|=", cell) for cell in table.column(index))


def _tells_quantity(cell: str) -> bool:
    heading = heading_of(cell)
    return len(heading.words) <= 6 and bool(heading.role or heading.other or heading.is_forecast or heading.is_fuel)


def _key_columns(table: Table, timing: Timing, texts: list[int], ids: list[int]) -> tuple[int, ...]:
    """Where times repeat, return the fewest columns that tell the rows of one time apart."""
    at_s = (timing.stamps.clock_s - np.nan_to_num(timing.stamps.offset_s)).tolist()
    best: tuple[int, ...] = ()
    most = len(set(at_s))
    if most > 0.9 * len(at_s):
        return best
    cells = {index: table.column(index) for index in [*texts, *ids]}
    labels = [index for index, own in cells.items() if 1 < len(set(own)) <= max(len(own) / 2, len(own) / most)][:8]
    for keys in (keys for size in (1, 2, 3) for keys in combinations(labels, size)):
        distinct = len(set(zip(at_s, *(cells[key] for key in keys), strict=True)))
        if distinct > 1.05 * most:
            best, most = keys, distinct
        if most >= 0.99 * len(at_s):
            break
    return best


def _measure(table: Table, index: int, own: Table, texts: list[int], labels: list[str], block: Block) -> Measure | None:
    """The header states the unit, or else the labels of the rows, a column of units, or the title."""
    name = table.header[index]
    is_west = table.keys[index].endswith("_w") and any(re.search(r"_[nes]$", key) for key in table.keys)
    if not is_west and (stated := [measure for text in (name, *labels) for measure in measures_in(text)]):
        return stated[0]
    for column in texts:
        about, cells = heading_of(table.header[column]), set(own.column(column)) - {""}
        is_ours = about.role in (None, heading_of(name).role) and cells and (cells != {"W"} or "unit" in about.words)
        if is_ours and all(len(cell) < 16 and measures_in(cell) for cell in cells):
            if len({measures_in(cell)[0] for cell in cells}) > 1:
                raise InputError(f"{table.header_place}: the rows of {name} mix {' and '.join(sorted(cells))}")
            return measures_in(cells.pop())[0]
    in_title = set(measures_in(f"{block.title} {block.name} ."))
    return in_title.pop() if len(in_title) == 1 and not heading_of(name).other else None
