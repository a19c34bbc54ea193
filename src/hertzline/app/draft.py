"""The case being worked on. It is checked by loading it as the workbook that the page offers for download."""

import math
import re
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import hertzline
from hertzline.app.sheets import Sheets, header_row, key_of, settings, sheets_of, with_setting

OPTIONS = {"start": "", "hours": "", "gap_percent": "0.1", "time_limit_s": "", "allow_shortfall": ""}


@dataclass(frozen=True)
class Problem:
    """An error or a warning, with the indices of its cell as far as the message names them."""

    text: str
    is_error: bool = True
    table: str | None = None
    row: int | None = None
    column: int | None = None


@dataclass(frozen=True)
class Checked:
    """`case` is `None` if any problem is an error."""

    case: hertzline.Case | None
    solve_options: dict[str, Any]
    problems: list[Problem]


@dataclass(frozen=True, eq=False)
class Draft:
    """`options` holds, as typed, what the command line takes as flags."""

    source: str
    sheets: Sheets
    options: Mapping[str, str] = field(default_factory=OPTIONS.copy)

    def workbook(self) -> bytes:
        """Return the file. If an edit brought in something new, it says so, and an older release refuses it."""
        sheets, case = self.sheets, self.checked.case
        if case is not None and (needed := settings(sheets_of(case))["format"]) > (
            settings(sheets).get("format") or "1"
        ):
            sheets = with_setting(sheets, "format", needed)
        with tempfile.TemporaryDirectory() as folder:
            hertzline.save_cells(sheets, Path(folder) / "case.xlsx")
            return (Path(folder) / "case.xlsx").read_bytes()

    @cached_property
    def checked(self) -> Checked:
        errors: tuple[str, ...] = ()
        case, options = None, {}
        with tempfile.TemporaryDirectory() as folder, input_warnings() as warned:
            path = Path(folder) / "case.xlsx"
            try:
                hours, options = number(self.options["hours"], "Hours"), self._solve_options()
                hertzline.save_cells(self.sheets, path)
                case = hertzline.load_case(path, start=self.options["start"] or None, hours=hours)
            except hertzline.InputError as error:
                errors = error.problems
        messages = [*((text, True) for text in errors), *((text, False) for text in warned)]
        return Checked(case, options, [self._placed(text, str(path), is_error) for text, is_error in messages])

    def _solve_options(self) -> dict[str, Any]:
        gap_percent = number(self.options["gap_percent"], "Gap", below=100)
        return {
            "time_limit_s": number(self.options["time_limit_s"], "Time limit"),
            "allow_shortfall": bool(self.options["allow_shortfall"]),
        } | ({} if gap_percent is None else {"gap": gap_percent / 100})

    def _placed(self, message: str, path: str, is_error: bool) -> Problem:
        text = message.replace(f"{path}, sheet ", "").replace(f"{path}: ", "").replace(path, "the case")
        place = re.match(rf"{re.escape(path)}, sheet (\w+)(?:, rows? (\d+))?[^:]*:(.*)", message, re.DOTALL)
        if place is None or place[1] not in self.sheets:
            return Problem(text, is_error)
        if place[2] is None:
            return Problem(text, is_error, place[1])
        rows, words = self.sheets[place[1]], re.findall(r"\w+", place[3])
        keys = [key_of(cell) for cell in rows[header_row(place[1], rows)]]
        if place[1] == "settings":
            words = ["setting" if "the setting" in place[3] else "value"]
        named = (keys.index(word) for word in words if word in keys)
        return Problem(text, is_error, place[1], int(place[2]) - 1, next(named, None))


def number(text: str, label: str, below: float = math.inf) -> float | None:
    """Read a field of the page, with either decimal mark. An empty one is `None`."""
    if not text.strip():
        return None
    try:
        if 0 <= (value := float(text.replace(",", "."))) < below:
            return value
    except ValueError:
        pass
    wanted = "0 or more" if below == math.inf else f"from 0 to below {below:g}"
    raise hertzline.InputError(f"{label}: {text[:40]!r} must be a number, {wanted}")


@contextmanager
def input_warnings() -> Iterator[list[str]]:
    """Gather what the readers repaired or assumed. The list is filled when the block ends."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", hertzline.InputWarning)
        yield messages
    messages += dict.fromkeys(str(each.message) for each in caught if each.category is hertzline.InputWarning)
