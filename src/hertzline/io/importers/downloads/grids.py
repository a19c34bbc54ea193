"""Tables whose times run along a row: with quantities down the side, or as a grid of days by hours."""

import math
from itertools import groupby, zip_longest

from hertzline.io.importers.downloads.cells import TIMES, cell_at, count_in, kind_of, kinds_of
from hertzline.io.tables.named import SUMMARY
from hertzline.io.tables.sheets import Sheet
from hertzline.io.tables.stamps import parse_stamps
from hertzline.io.tables.table import MOST_TITLE_ROWS, Table, key_of

LEAST_COUNTED_HOURS = 23


def row_of_times(sheet: Sheet, header_row: int | None) -> tuple[int, list[int]] | None:
    """Return the early row that holds times with numbers below them, and the columns of those times."""
    for index in [header_row - 1] if header_row else range(min(len(sheet.rows), MOST_TITLE_ROWS)):
        row = sheet.rows[index]
        kinds = [kind_of(cell) for cell in row]
        runs = [list(run) for kind, run in groupby(range(len(row)), kinds.__getitem__) if kind in TIMES]
        timed = [column for column in max(runs, key=len, default=[]) if column]
        columns = timed if len(timed) > 1 and "number" not in kinds else [] if "date" in kinds else _counted(row)
        if not columns:
            continue
        below = kinds_of([own for own in sheet.rows[index + 1 : index + 30] if any(own)])
        under = {kind for column, kind in enumerate(below) if column in columns} - {""}
        has_times = any(kind in TIMES for kind in below[: columns[0]])
        if under == {"number"} and (is_grid(sheet, index, columns) or (columns is timed and not has_times)):
            return index, columns
    return None


def _counted(row: list[str]) -> list[int]:
    """Return the columns that count the hours or periods of a day."""
    counts = {column: count for column, cell in enumerate(row) if not math.isnan(count := count_in(cell))}
    first = next(iter(counts.values()), 2)
    in_order = first <= 1 and list(counts.values()) == [first + step for step in range(len(counts))]
    return list(counts) if in_order and len(counts) >= LEAST_COUNTED_HOURS and 0 not in counts else []


def is_grid(sheet: Sheet, index: int, columns: list[int]) -> bool:
    """One side holds whole days, and the other the times of a day."""
    side = [row[: columns[0]] for row in sheet.rows[index + 1 :] if any(row[: columns[0]])]
    kinds, across = kinds_of(side), [sheet.rows[index][column] for column in columns]
    if kind_of(across[0]) == "date":
        counts = [count_in(row[0]) for row in side[:2]]
        return _are_days(across) and ("clock" in kinds or counts in ([0, 1], [1, 2]))
    return "date" in kinds and _are_days([cell_at(row, kinds.index("date")) for row in side[:50]])


def _are_days(cells: list[str]) -> bool:
    return not (parse_stamps(cells, True, "").clock_s % 86_400 > 0).any()


def turned(sheet: Sheet, index: int, columns: list[int]) -> Sheet:
    """The cells before the times together name each row."""
    rows = [
        [" ".join(filter(None, row[: columns[0]])), *(cell_at(row, column) for column in columns)]
        for row in sheet.rows[index:]
        if any(row)
    ]
    upright = [list(column) for column in zip_longest(*rows, fillvalue="")]
    return Sheet(f"{sheet.source} (turned, so columns count as rows)", upright, sheet.delimiter, sheet.from_1904)


def unfolded(sheet: Sheet, index: int, columns: list[int], decimal: str | None) -> Table:
    """Give each cell of a grid a row, in the order of time. Rows keep their numbers in the sheet."""
    top, side = sheet.rows[index], columns[0]
    lines = [
        i
        for i in range(index + 1, len(sheet.rows))
        if any(sheet.rows[i][side:]) and sheet.rows[i] != top and not SUMMARY.search(key_of(sheet.rows[i][0]))
    ]
    days_across = kind_of(top[side]) == "date"
    cells = [(i, c) for c in columns for i in lines] if days_across else [(i, c) for i in lines for c in columns]
    cells = [(i, c) for i, c in cells if cell_at(sheet.rows[i], c)]  # most days have no 25th hour
    rows = [
        [*(cell_at(sheet.rows[i], own) for own in range(side)), top[c], cell_at(sheet.rows[i], c)] for i, c in cells
    ]
    header = [*top[:side], "date" if days_across else "hour" if len(columns) <= 25 else "period", "value"]
    numbers = [i + 1 for i, _ in cells]
    return Table(sheet.source, header, index + 1, rows, numbers, sheet.delimiter, decimal, sheet.from_1904)
