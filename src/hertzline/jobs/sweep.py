"""A grid of variants over many days. Each finished row can be kept on disk, so that the same call resumes."""

import json
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from functools import partial
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from hertzline.case import Case
from hertzline.errors import InputError
from hertzline.jobs.checkpoints import Checkpoints
from hertzline.jobs.pools import PoolError, on_cluster, on_local_cores
from hertzline.planning.options import Options, usable_cores
from hertzline.studies.sweep_rows import (
    COLUMNS,
    DAY_H,
    FAILED,
    TEXT_COLUMNS,
    Row,
    Sweep,
    day_count,
    day_results,
    failure_causes,
    rows_of,
    table_of,
    unsolved,
)
from hertzline.studies.variants import Variant, variants_of


def sweep(
    case: Case,
    folder: str | PathLike | None = None,
    *,
    nadir_hz: Sequence[float | None] = (),
    rocof_hz_per_s: Sequence[float | None] = (),
    renewable_scale: Sequence[float] = (),
    demand_scale: Sequence[float] = (),
    units_out: Sequence[str] = (),
    batteries: Sequence[tuple[float, float]] = (),
    chained: bool = False,
    restart: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    **options: Any,
) -> Sweep:
    """Solve every combination of the axes on every 24 hours of the case. `options` are those of `solve`.

    `None` turns a limit off. An entry of `units_out` is "", a name, or names joined by "+"; one of `batteries` is
    (MW, MWh). Days are independent unless `chained`. With a folder, finished rows are kept there, and the same call
    solves only those that are missing or have failed.
    """
    settings = Options(**{"threads": 1, **options})
    variants = variants_of(
        case,
        {
            "nadir_hz": nadir_hz,
            "rocof_hz_per_s": rocof_hz_per_s,
            "renewable_scale": renewable_scale,
            "demand_scale": demand_scale,
            "units_out": units_out,
            ("battery_mw", "battery_mwh"): batteries,
        },
    )
    if workers is not None and workers < 1:
        raise InputError("There must be one worker at least.")
    work = _Work(case, variants, settings, chained)
    if folder is not None:
        work.keep_in(Path(folder), restart)
    tasks, complete = work.tasks(), True
    outcomes = on_local_cores(tasks, workers or usable_cores()) if scheduler is None else on_cluster(tasks, scheduler)
    report_progress = progress or (lambda done, total: None)
    total = len(variants) * day_count(case)
    try:
        with closing(outcomes):
            report_progress(len(work.rows), total)
            for number, outcome in outcomes if work.left else ():
                work.finish(number, outcome)
                report_progress(len(work.rows), total)
    except KeyboardInterrupt:
        complete = False
    except PoolError as error:
        if not work.rows:
            raise
        for number in list(work.left):
            work.finish(number, error)
    table = table_of(work.rows)
    for cause in failure_causes(table):
        warnings.warn(f"Some rows of the sweep failed: {cause}", RuntimeWarning, stacklevel=2)
    return Sweep(case, table, complete)


class _Work:
    """The parts of a sweep that are left, and the rows of the others. A part is a variant's day, or its whole chain."""

    def __init__(self, case: Case, variants: list[Variant], options: Options, chained: bool) -> None:
        self.options, self.chained = options, chained
        self.inputs = (case, variants, options.replace(threads=None), chained)
        self.left = dict(enumerate(product(enumerate(variants), [case] if chained else _days(case))))
        self.rows: list[Row] = []
        self.checkpoints: Checkpoints | None = None

    def keep_in(self, folder: Path, restart: bool) -> None:
        """Take up the parts that are finished there, and save those that finish from now on."""
        checkpoints = Checkpoints(folder, "sweep", "rows", len(self.left), self.inputs, restart)
        for number, (_, span) in list(self.left.items()):
            if results := checkpoints.load(number, partial(_results_from, day_count(span))):
                self.finish(number, results)
        self.checkpoints = checkpoints

    def tasks(self) -> Iterator[tuple[int, Callable[[], list[Row]]]]:
        for number, ((_, variant), span) in list(self.left.items()):
            yield number, partial(day_results, variant, span, self.options, self.chained)

    def finish(self, number: int, outcome: list[Row] | Exception) -> None:
        numbered_variant, span = self.left.pop(number)
        results = [unsolved(outcome)] * day_count(span) if isinstance(outcome, Exception) else outcome
        self.rows += rows_of(*numbered_variant, span, results)
        if self.checkpoints and all(result["status"] != FAILED for result in results):
            self.checkpoints.save(number, json.dumps(results))


def _results_from(days: int, document: Any, path: Path) -> list[Row]:
    results = [dict(result) for result in document]
    for result in results:
        for name in {"status", *result}:
            if name not in COLUMNS or not isinstance(result[name], str if name in TEXT_COLUMNS else int | float):
                raise ValueError(name)
    if len(results) != days:
        raise ValueError(len(results))
    return results


def _days(case: Case) -> Iterator[Case]:
    """The case's initial state is that of its first day; the others start free."""
    units = tuple(unit.replace(initial=None) for unit in case.units)
    storage = tuple(each.replace(initial_power_mw=None, initial_slope_mw_per_h=None) for each in case.storage)
    for from_h in np.arange(0, case.series.hours, DAY_H).tolist():
        day = case.replace(series=case.series.window(from_h, min(DAY_H, case.series.hours - from_h)))
        yield day.replace(units=units, storage=storage) if from_h else day
