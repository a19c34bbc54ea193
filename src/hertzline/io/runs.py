"""A long run, and the folder in which it is saved as it goes."""

from collections.abc import Callable, Iterator
from dataclasses import astuple, fields
from os import PathLike
from pathlib import Path
from typing import Any

from hertzline.case import Case
from hertzline.io.atomic import require_writable, write_files
from hertzline.io.checkpoints import Checkpoints
from hertzline.io.results import RESULT_FILES, result_files
from hertzline.io.tables.writing import csv_file
from hertzline.solution import Progress
from hertzline.studies.options import Options
from hertzline.studies.rolling import Window, roll, window_intervals
from hertzline.studies.run import Run, WindowSummary, join_windows


def run(
    case: Case,
    out: str | PathLike | None = None,
    *,
    window_h: float = 24,
    lookahead_h: float = 6,
    report: bool = True,
    xlsx: bool = False,
    on_window: Callable[[Window], None] | None = None,
    progress: Callable[[Progress], None] | None = None,
    **options: Any,
) -> Run:
    """Schedule a long case window by window, and return it as one audited solution. `options` are those of `solve`.

    With `out`, each finished window is saved there, the same call resumes from them, and the results are written
    at the end. An infeasible window raises nothing: see `Run.infeasible`. The time limit is for each window.
    """
    settings, checkpoints = Options(**options), None
    window_intervals(case, window_h, lookahead_h)
    if out is not None:
        require_writable(Path(out) / "windows")
        checkpoints = Checkpoints(Path(out) / "windows", case, settings, window_h, lookahead_h)

    def windows() -> Iterator[Window]:
        saved = checkpoints.plans() if checkpoints else ()
        for window in roll(case, settings, window_h=window_h, lookahead_h=lookahead_h, saved=saved, progress=progress):
            if checkpoints and not window.resumed:
                checkpoints.save(window.number, window.plan)
            if on_window:
                on_window(window)
            yield window

    result = join_windows(case, settings, windows())
    if checkpoints:
        table = csv_file([[field.name for field in fields(WindowSummary)], *map(astuple, result.windows)])
        files = {"windows.csv": table, **result_files(result.solution, report, xlsx)}
        write_files(checkpoints.folder.parent, files, obsolete=RESULT_FILES)
        checkpoints.drop_others()
    return result
