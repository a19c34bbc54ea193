"""Finds the time stamps and the header in a download, however it is laid out."""

import re
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

import numpy as np

from hertzline.errors import InputError
from hertzline.io.series.row_times import to_seconds, to_time
from hertzline.io.tables.reading import Reading
from hertzline.io.tables.sheets import Sheet, read_sheets
from hertzline.io.tables.stamps import DAY_S, is_stamp, parse_time, second_of_day
from hertzline.io.tables.table import MOST_TITLE_ROWS, Table, key_of, suggestion, table_below

ZONES = {"cet": "Europe/Brussels", "eet": "Europe/Helsinki", "wet": "Europe/Lisbon", "utc": "UTC", "gmt": "UTC"}
END_WORDS = {"end", "ending", "settlementdate", "he", "fin"}
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[./-]\d\d?[./-]\d{4}")


def read_download(path: Path, reading: Reading, time_column: str | None) -> tuple[Table, list[str], Reading]:
    """Return the file's table, the stamp of each row, and the settings completed by what its header says."""
    sheets = list(read_sheets(path, reading.encoding).values())
    for sheet in sheets:
        sheet = _upright(sheet)
        for number, row in enumerate(sheet.rows[1:MOST_TITLE_ROWS], 1):
            above = [i for i in range(number) if sum(map(bool, sheet.rows[i])) > 1]
            if above and sum(map(bool, row)) > 1 and any(map(_tells_time, row)):
                table = table_below(sheet, _header_row(sheet, above), reading.decimal)
                skipped = sum(row_number <= number for row_number in table.numbers)
                table = replace(table, rows=table.rows[skipped:], numbers=table.numbers[skipped:])
                return _with_stamps(path, sheet, table, reading, time_column)
    raise InputError(f"{path}: no header with rows of time stamps below it was found")


def find_column(table: Table, name: str) -> int:
    """Return the column of this name, or the only one whose name contains it."""
    key = key_of(name)
    found = [i for i, own in enumerate(table.keys) if own == key] or [
        i for i, own in enumerate(table.keys) if key in own
    ]
    if len(found) != 1:
        cause = "matches several columns" if found else "is not a column"
        raise InputError(
            f"{table.header_place}: {name!r} {cause}; they are: {', '.join(table.header)}{suggestion(key, table.keys)}"
        )
    return found[0]


def _tells_time(cell: str) -> bool:
    """A bare number could be a count of days or seconds, but more likely it is a power."""
    return not re.fullmatch(r"\d{1,7}([.,]\d*)?", cell) and (is_stamp(cell) or not np.isnan(second_of_day(cell)))


def _header_row(sheet: Sheet, candidates: list[int]) -> int:
    """Take the nearest row above the data, unless that one only holds units."""
    is_units = all(key_of(cell) in ("", "mw", "kw", "gw", "mwh") for cell in sheet.rows[candidates[-1]])
    return candidates[-2] if is_units and len(candidates) > 1 else candidates[-1]


def _upright(sheet: Sheet) -> Sheet:
    """Turn a table whose times run along a row."""
    for number, row in enumerate(sheet.rows[:MOST_TITLE_ROWS]):
        if len(row) > 4 and all(map(_tells_time, row[1:5])):
            columns = zip_longest(*(line for line in sheet.rows[number:] if any(line)), fillvalue="")
            return Sheet(
                f"{sheet.source} (turned, so columns count as rows)", [list(c) for c in columns], sheet.delimiter
            )
    return sheet


def _with_stamps(
    path: Path, sheet: Sheet, table: Table, reading: Reading, time_column: str | None
) -> tuple[Table, list[str], Reading]:
    if not table.rows:
        raise InputError(f"{table.header_place}: there are no rows below the header")
    first = table.rows[0][: len(table.header)]
    clocks = [i for i, cell in enumerate(first) if not np.isnan(second_of_day(cell))]
    dates = [i for i, cell in enumerate(first) if _tells_time(cell) and i not in clocks]
    if not dates and not clocks:
        raise InputError(f"{table.place(0)}: this row has no time stamp")
    chosen = find_column(table, time_column) if time_column else (dates or clocks)[0]
    cells, words = table.column(chosen), set(table.keys[chosen].split("_"))
    hours = [
        i
        for i, key in enumerate(table.keys[: len(first)])
        if {"hour", "hora", "he"} & set(key.split("_")) and first[i].isdecimal()
    ]
    if chosen in clocks:
        titles = " ".join(cell for row in sheet.rows[: table.header_number] for cell in row)
        cells = _dated(path, titles, cells, reading)
    elif ":" not in "".join(cells[:2]) and clocks:
        cells = [f"{day} {clock}" for day, clock in zip(cells, table.column(clocks[0]), strict=True)]
        words |= set(table.keys[clocks[0]].split("_"))
    elif ":" not in "".join(cells[:2]) and hours:
        counted = table.column(hours[0])
        cells = [f"{day} {hour}:00" for day, hour in zip(cells, counted, strict=True)]
        words |= set(table.keys[hours[0]].split("_")) | (
            {"ending"} if "24" in counted and "0" not in counted else set()
        )
    zone = next((ZONES[word] for word in ZONES if word in words), None)
    stamps = reading.stamps or ("end" if words & END_WORDS else "start")
    return table, cells, reading.replace(time_zone=reading.time_zone or zone, stamps=stamps)


def _dated(path: Path, titles: str, clocks: list[str], reading: Reading) -> list[str]:
    """Date bare times of day from the title or the file's name. A time that falls back is on the next day."""
    in_title, in_name = _DATE.search(titles), re.search(r"(?<!\d)(20\d\d)-?(\d\d)-?(\d\d)(?!\d)", path.name)
    if not in_title and not in_name:
        raise InputError(f"{path}: it has times of day, but no date in its title or its name")
    day_first = reading.day_first
    if in_title and in_name and day_first is None:
        leading, (_, month, day) = re.findall(r"\d+", in_title[0])[0], in_name.groups()
        day_first = {int(month): False, int(day): True}.get(int(leading))
    midnight = parse_time(in_title[0] if in_title else "-".join(in_name.groups()), day_first, str(path))  # type: ignore[union-attr]
    seconds = np.array([second_of_day(clock) for clock in clocks])
    days = np.cumsum(np.diff(seconds, prepend=0) < -DAY_S / 2)
    dates = (to_time(to_seconds(midnight, None) + day_number * DAY_S, None).date() for day_number in days)
    return [f"{date} {clock}" for date, clock in zip(dates, clocks, strict=True)]
