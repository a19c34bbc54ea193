"""A long run with its files: each window is saved as it ends, so that the same call resumes."""

import hashlib
import json
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from hertzline import __version__
from hertzline.case import Case
from hertzline.case.series import time_label
from hertzline.errors import InputError
from hertzline.io.atomic import require_writable, write_file, write_files
from hertzline.io.results.folder import RESULT_FILES, result_files
from hertzline.io.results.schedule_json import schedule_from, schedule_text
from hertzline.io.tables.text import parse_json, read_text, warn
from hertzline.io.tables.writing import csv_file
from hertzline.planning.carry import as_continuation, starting_point
from hertzline.planning.options import Options
from hertzline.planning.rolling import Plan, Window, joined, roll
from hertzline.schedule import Schedule
from hertzline.solution import Prices, Solution

CHECKPOINTS = "finished-windows"


@dataclass(frozen=True, eq=False)
class Run:
    """The whole span as one solution, and a row for each window with its own cost, bound, gap and any cause."""

    solution: Solution
    windows: list[dict[str, Any]]


def run(
    case: Case,
    folder: str | PathLike | None = None,
    *,
    keep_h: float = 24,
    look_ahead_h: float = 6,
    after: Schedule | None = None,
    restart: bool = False,
    report: bool = True,
    xlsx: bool = False,
    progress: Callable[[int, int], None] | None = None,
    **options: Any,
) -> Run:
    """Schedule a long series window by window. `options` are those of `solve`, and apply to each window.

    With a folder, the results are written there, and a run that was cut short goes on where it stopped.
    `progress` is called with the number of windows that are done, and their total.
    """
    settings = Options(**options)
    plan = Plan(*starting_point(case, settings.degree, after), settings, keep_h, look_ahead_h)
    checkpoints = None if folder is None else _Checkpoints(Path(folder), plan, restart)
    windows = checkpoints.finished() if checkpoints else []
    report_progress = progress or (lambda done, total: None)
    report_progress(len(windows), len(plan.firsts))
    for window in roll(plan, tuple(windows)):
        if checkpoints:
            checkpoints.save(len(windows), window)
        windows.append(window)
        report_progress(len(windows), len(plan.firsts))
    solution = joined(plan, windows)
    result = Run(solution if after is None else as_continuation(solution), [_row(plan, window) for window in windows])
    if folder is not None:
        table = csv_file([list(result.windows[0]), *(list(row.values()) for row in result.windows)])
        write_files(Path(folder), {"windows.csv": table, **result_files(result.solution, report, xlsx)}, RESULT_FILES)
    return result


def _row(plan: Plan, window: Window) -> dict[str, Any]:
    schedule, interval_h = window.schedule, plan.case.interval_h
    return {
        "start": time_label(plan.case.series.start, window.first * interval_h),
        "kept_h": window.kept * interval_h,
        "seen_h": schedule.intervals * interval_h,
        "secure": not window.cause,
        "cost_seen": schedule.cost,
        "bound_seen": schedule.bound,
        "gap": schedule.gap,
        "seconds": round(window.seconds, 2),
        "cause": window.cause,
    }


class _Checkpoints:
    def __init__(self, results: Path, plan: Plan, restart: bool) -> None:
        self.folder, self.count = results / CHECKPOINTS, len(plan.firsts)
        require_writable(self.folder)
        stamp, expected = self.folder / "input.txt", f"{_fingerprint(plan)} {self.count}"
        found = stamp.read_text(errors="replace") if stamp.is_file() else expected
        if found != expected and not restart:
            done = len(list(self.folder.glob("*.json")))
            if done and not found.endswith(f" {done}"):
                raise InputError(
                    f"{self.folder} holds {done} windows of an unfinished run with other input or options. "
                    "Restore those to resume it, or discard it with --restart."
                )
            warn(f"{results}: the input or the options have changed since the last run here, so it starts afresh")
        if found != expected or restart or not stamp.is_file():
            for saved in self.folder.glob("[0-9]*.json"):
                saved.unlink()
            write_file(stamp, expected)
        for abandoned in [*self.folder.glob(".writing-*"), *results.glob(".writing-*")]:
            shutil.rmtree(abandoned, ignore_errors=True)

    def _path(self, number: int) -> Path:
        return self.folder / f"{number:05d}.json"

    def save(self, number: int, window: Window) -> None:
        rest = {key: value for key, value in vars(window).items() if key != "schedule"}
        write_file(self._path(number), schedule_text(window.schedule, window=rest))

    def finished(self) -> list[Window]:
        windows: list[Window] = []
        while len(windows) < self.count and (path := self._path(len(windows))).exists():
            try:
                document = parse_json(read_text(path), path)
                saved = document["window"]
                prices = saved["prices"] and Prices(
                    **{key: np.array(values) for key, values in saved["prices"].items()}
                )
                windows.append(Window(**{**saved, "schedule": schedule_from(document, path), "prices": prices}))
            except (InputError, KeyError, TypeError):
                warn(f"{path} is damaged, so the run goes on from the window before it")
                break
        return windows


def _fingerprint(plan: Plan) -> str:
    case, series, curves = plan.case, plan.case.series, plan.curves
    texts = [__version__, case.model_dump_json(exclude={"series"}), plan.options.model_dump_json(exclude={"threads"})]
    digest = hashlib.sha256(
        json.dumps([*texts, str(series.start), plan.keep_h + 0.0, plan.look_ahead_h + 0.0]).encode()
    )
    columns = (series.demand_mw, series.renewable_min_mw, series.reserve_mw, *series.renewables_mw.values())
    for array in (*columns, curves.demand_mw, curves.renewable_mw):
        digest.update(b"-" if array is None else array.tobytes())
    return digest.hexdigest()
