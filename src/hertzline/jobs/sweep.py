"""A grid of variants over many days, on the local cores or on a Dask cluster."""

import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import asdict
from itertools import islice
from typing import Any

import numpy as np

from hertzline.case import Case
from hertzline.case.series import time_label
from hertzline.errors import InputError
from hertzline.planning.options import Options, usable_cores
from hertzline.studies.sweep_rows import COLUMNS, DAY_H, Sweep, day_rows
from hertzline.studies.variants import Variant, variants_of

# Tasks handed out ahead on a cluster, whose size may change; locally it is two for each core.
CLUSTER_BACKLOG = 2_000


def sweep(
    case: Case,
    *,
    nadir_hz: Sequence[float | None] = (),
    rocof_hz_per_s: Sequence[float | None] = (),
    renewable_scale: Sequence[float] = (),
    demand_scale: Sequence[float] = (),
    units_out: Sequence[str] = (),
    batteries: Sequence[tuple[float, float]] = (),
    chained: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    **options: Any,
) -> Sweep:
    """Solve every combination of the axes on every 24 hours of the case. `options` are those of `solve`.

    `None` turns a limit off. An entry of `units_out` is "", a name, or names joined by "+"; one of `batteries` is
    (MW, MWh). Days are independent unless `chained`.
    """
    import pandas as pd

    settings = Options(**{"threads": 1, **options})
    variants = variants_of(case, nadir_hz, rocof_hz_per_s, renewable_scale, demand_scale, units_out, batteries)
    if workers is not None and workers < 1:
        raise InputError("There must be one worker at least.")
    spans = [case] if chained else list(_days(case))
    tasks = ((number, variant, span) for number, variant in enumerate(variants) for span in spans)
    total, complete = len(variants) * int(np.ceil(case.series.hours / DAY_H)), True
    rows: list[dict[str, Any]] = []
    pending: dict[Future, tuple[int, Variant, Case]] = {}
    with _executor(scheduler, min(workers or usable_cores(), len(variants) * len(spans))) as (executor, backlog):
        try:
            while True:
                if progress:
                    progress(len(rows), total)
                for task in islice(tasks, backlog - len(pending)):
                    pending[executor.submit(day_rows, *task, settings, chained)] = task
                if not pending:
                    break
                for future in wait(pending, return_when=FIRST_COMPLETED).done:
                    rows += _rows_of(future, *pending.pop(future))
        except KeyboardInterrupt:
            complete = False
    texts = {"units_out", "day", "status", "cause", *(name for name in COLUMNS if name.endswith("_at"))}
    types = {name: str if name in texts else float for name in COLUMNS} | {"variant": int}
    table = pd.DataFrame([dict.fromkeys(texts, "") | row for row in rows], columns=COLUMNS).astype(types)
    return Sweep(case, table.sort_values(["variant", "day"], ignore_index=True), complete)


def _days(case: Case) -> Iterator[Case]:
    """The case's initial state is that of its first day; the others start free."""
    units = tuple(unit.replace(initial=None) for unit in case.units)
    storage = tuple(each.replace(initial_power_mw=None, initial_slope_mw_per_h=None) for each in case.storage)
    for from_h in np.arange(0, case.series.hours, DAY_H).tolist():
        day = case.replace(series=case.series.window(from_h, min(DAY_H, case.series.hours - from_h)))
        yield day.replace(units=units, storage=storage) if from_h else day


def _rows_of(future: Future, number: int, variant: Variant, span: Case) -> list[dict[str, Any]]:
    try:
        return future.result()  # type: ignore[no-any-return]
    except Exception as error:  # such as a worker that died for good; the other rows must not be lost with it
        failed = {"variant": number, **asdict(variant), "status": "failed", "cause": f"{type(error).__name__}: {error}"}
        return [failed | {"day": time_label(span.series.start, h)} for h in np.arange(0, span.series.hours, DAY_H)]


@contextmanager
def _executor(scheduler: str | None, workers: int) -> Iterator[tuple[Executor, int]]:
    if scheduler is None:
        # Unlike the standard pool, this one does not run the caller's script again in each worker.
        from joblib.externals.loky import ProcessPoolExecutor

        pool = ProcessPoolExecutor(workers, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN))
        try:
            yield pool, 2 * workers
        finally:
            pool.shutdown(kill_workers=True)
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Hertzline's `cluster` extra.") from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"The Dask scheduler at {scheduler} cannot be reached: {error}") from None
    with client:
        executor = client.get_executor(pure=False)
        try:
            yield executor, CLUSTER_BACKLOG
        finally:
            executor.shutdown(wait=False)
