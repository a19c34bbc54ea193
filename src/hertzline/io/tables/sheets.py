"""From a file of any kind to rows of text cells."""

import csv
import io
import re
import warnings
import zipfile
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from hertzline.errors import InputError
from hertzline.io.tables.text import parse_json, plain, read_bytes, read_text

MOST_UNPACKED_BYTES = 500_000_000
MOST_CELLS = 40_000_000
DELIMITERS = "\t;|,"
WORKBOOKS = (".xlsx", ".xlsm")


class Formula(str):
    """The text of a formula whose value the workbook does not hold."""

    CAUSE = (
        "a formula that has not been worked out: the workbook asks to be recalculated on opening, "
        "so open it in a spreadsheet, recalculate and save it"
    )


@dataclass(frozen=True)
class Sheet:
    """Row `i` is what a spreadsheet calls row `i + 1`. `delimiter` is empty if the cells came with types."""

    source: str
    rows: list[list[str]]
    delimiter: str = ""
    from_1904: bool = False


def read_sheets(path: Path, encoding: str | None = None) -> dict[str, Sheet]:
    """Read a workbook's sheets by name, or the one table of a delimited, JSON or JSONP file."""
    if path.suffix.lower() in WORKBOOKS:
        return _workbook_sheets(path)
    text = read_text(path, encoding)
    wrapped = re.fullmatch(r"\s*(?:[\w.$]*\()?\s*([\[{]\s*[\"{\[].*[\]}])\s*\)?;?\s*", text, re.DOTALL)
    return {path.stem: _json_sheet(str(path), wrapped[1]) if wrapped else _delimited_sheet(str(path), text)}


def cell_text(value: Any) -> str:
    """Write a typed cell as the text that reads back as it."""
    if value is None or value != value:  # NaN and NaT
        return ""
    if isinstance(value, datetime):  # spreadsheets keep time as a fraction of a day, a hair off the second
        return (value + timedelta(milliseconds=500) if value.microsecond else value).isoformat(" ", "seconds")
    return plain(str(value)).strip()


def _delimited_sheet(source: str, text: str) -> Sheet:
    stated = re.match(r'"?sep=(.)"?[^\w\n]*\n', text, re.IGNORECASE)
    delimiter = stated[1] if stated else max(DELIMITERS, key=lambda each: _rows_cut(text[:50_000], each))
    rows: list[list[str]] = []
    try:
        for row in csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=delimiter != " "):
            rows.append([cell.strip() for cell in row])
    except (csv.Error, ValueError) as error:
        raise InputError(
            f"{source}, row {len(rows) + 1}: cannot be split into cells ({error}); look for an open quote"
        ) from None
    if stated:
        rows[0] = []
    return Sheet(source, rows, delimiter)


def _rows_cut(text: str, delimiter: str) -> int:
    """Count the early rows that this delimiter cuts in two or more. A decimal comma does not cut the header."""
    try:
        return sum(len(row) > 1 for row in islice(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter), 100))
    except csv.Error:
        return 0


def _json_sheet(source: str, text: str) -> Sheet:
    """The table is the longest list of records in the document."""
    records: list[dict] = []
    pending = [parse_json(text, source)]
    while pending:
        value = pending.pop()
        if isinstance(value, list) and len(value) > len(records) and all(isinstance(item, dict) for item in value):
            records = value
        pending += value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    header = list(dict.fromkeys(key for record in records for key in record))
    _require_few_cells(source, len(header) * len(records))
    return Sheet(source, [header, *([cell_text(record.get(key)) for key in header] for record in records)])


def _require_few_cells(source: object, cells: int) -> None:
    if cells > MOST_CELLS:
        raise InputError(f"{source}: it has more than the limit of {MOST_CELLS:,} cells")


def _workbook_sheets(path: Path) -> dict[str, Sheet]:
    data = read_bytes(path)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(entry.file_size for entry in archive.infolist())
            if unpacked > MOST_UNPACKED_BYTES:
                limit = f"{MOST_UNPACKED_BYTES / 1e6:.0f} MB"
                raise InputError(f"{path}: it unpacks to {unpacked / 1e6:.0f} MB, above the limit of {limit}")
            sheets = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
            has_formulas = any(re.search(rb"<(\w+:)?f[ >]", sheet) for sheet in sheets)
            settings = b"".join(archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
        # Programs that write formulas without working them out leave no value, or 0 and this request.
        unknown = ("", "0") if re.search(rb"fullCalcOnLoad=.(1|true)", settings) else ("",)
        values = _workbook_rows(path, data, formulas=False)
        if has_formulas:
            for name, rows in _workbook_rows(path, data, formulas=True).items():
                for row, written in zip(values[name], rows, strict=True):
                    row[:] = [
                        own if isinstance(own, Formula) and value in unknown else value
                        for value, own in zip(row, written, strict=True)
                    ]
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can fail in zip, XML or openpyxl code, with any exception
        raise InputError(f"{path}: this is not a readable .xlsx workbook ({error})") from None
    from_1904 = bool(re.search(rb"date1904=.(1|true)", settings))
    return {
        name: Sheet(f"{path}, sheet {name}", [[cell or "" for cell in row] for row in rows], "", from_1904)
        for name, rows in values.items()
    }


def _workbook_rows(path: Path, data: bytes, formulas: bool) -> dict[str, list[list[str | None]]]:
    """A cell is `None` if its formula has been worked out, and gives empty text."""
    from openpyxl import load_workbook

    def text_of(cell: Any) -> str | None:
        if cell.data_type == "f":
            return Formula(getattr(cell.value, "text", cell.value))
        return None if cell.data_type == "str" and cell.value is None else cell_text(cell.value)

    tables: dict[str, list[list[str | None]]] = {}
    cells = 0
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which play no part
        for sheet in load_workbook(io.BytesIO(data), read_only=True, data_only=not formulas).worksheets:
            sheet.reset_dimensions()
            tables[sheet.title] = []
            for row in sheet.iter_rows():
                cells += len(row) + 1
                _require_few_cells(path, cells)
                tables[sheet.title].append([text_of(cell) for cell in row])
    return tables
