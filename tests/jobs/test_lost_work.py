"""Long work that is cut short, by Ctrl-C, a dead worker or a lost cluster."""

import _thread
import os
import shutil
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from builders import small_case, unit_a, unit_b

import hertzline
from hertzline.jobs import pools
from hertzline.jobs.checkpoints import fingerprint
from hertzline.studies.variants import AXES, Variant

CASE = small_case([unit_a(), unit_b()], [4] * 24 + [5] * 24 + [6] * 24 + [7] * 24)
QUICK = {"engine": "milp", "degree": 0, "workers": 1}
COSTS = [24 * 10 * demand_mw for demand_mw in (4, 5, 6, 7)]


@pytest.fixture
def in_threads(monkeypatch):
    """Run the local workers as threads, which start at once. Return the calls that are handed to them."""
    calls = []

    class Pool(ThreadPoolExecutor):
        def __init__(self, workers, **settings):
            super().__init__(workers)

        def submit(self, *call):
            calls.append(call)
            return super().submit(*call)

        def shutdown(self, kill_workers):
            super().shutdown(wait=False)

    monkeypatch.setattr("joblib.externals.loky.ProcessPoolExecutor", Pool)
    return calls


@pytest.fixture
def cluster():
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "scheduler_port": 0, "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    settings["scheduler_kwargs"] = {"dashboard": False}
    with distributed.LocalCluster(n_workers=0, processes=False, threads_per_worker=1, **settings) as cluster:
        yield cluster


def after_two_rows(action):
    return lambda done, total: done == 2 and action()


def press_ctrl_c():
    raise KeyboardInterrupt


def test_an_interrupted_sweep_solves_only_what_is_missing(tmp_path, in_threads):
    first = hertzline.sweep(CASE, tmp_path, progress=after_two_rows(press_ctrl_c), **QUICK)
    assert (first.complete, len(first.table)) == (False, 2)
    with pytest.raises(hertzline.InputError, match="2 rows of an unfinished sweep"):
        hertzline.sweep(CASE, tmp_path, demand_scale=[2], **QUICK)
    in_threads.clear()
    second = hertzline.sweep(CASE, tmp_path, **QUICK)
    assert (second.complete, len(in_threads), second.table["cost"].tolist()) == (True, 2, pytest.approx(COSTS))
    pd.testing.assert_frame_equal(second.table[:2], first.table)
    hertzline.sweep(CASE, tmp_path, restart=True, **QUICK)
    assert len(in_threads) == 2 + 4
    with pytest.warns(hertzline.InputWarning, match="starts afresh"):
        halved = hertzline.sweep(CASE, tmp_path, demand_scale=np.array([0.5]), **QUICK)
    assert (2 * halved.table["cost"]).tolist() == pytest.approx(COSTS)


@pytest.mark.parametrize("text", ["", '[{"status": "sec', "[]", "3", "[{}]", '[{"status": "secure", "cost": "x"}]'])
def test_a_damaged_row_is_solved_again(tmp_path, in_threads, text):
    case = small_case([unit_a()], [4])
    hertzline.sweep(case, tmp_path, **QUICK)
    (tmp_path / "finished-rows" / "00000.json").write_text(text)
    with pytest.warns(hertzline.InputWarning, match="damaged"):
        assert hertzline.sweep(case, tmp_path, **QUICK).table["cost"].tolist() == pytest.approx([40])


def test_failed_rows_are_named_set_the_exit_code_and_are_tried_again(tmp_path, command, in_threads, monkeypatch):
    hertzline.save_case(small_case([unit_a()], [4]), tmp_path / "case")
    sweep = ("sweep", tmp_path / "case", "--out", tmp_path, "--engine", "milp", "--demand-scale", "1,9")
    with monkeypatch.context() as broken:
        broken.setattr("hertzline.studies.sweep_rows._figures", lambda *_: np.empty(2**58))
        code, output = command(*sweep)
    assert (code, "1 failed" in output, "Unable to allocate" in output) == (4, True, True)
    assert "Unable to allocate" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (command(*sweep, "--no-report")[0], len(in_threads)) == (0, 3)
    assert pd.read_csv(tmp_path / "sweep.csv")["status"].tolist() == ["secure", "infeasible"]


def test_a_killed_local_worker_costs_no_row():
    def kill():
        (worker,) = [child for child in psutil.Process().children() if "LokyProcess" in " ".join(child.cmdline())]
        worker.kill()

    result = hertzline.sweep(CASE, progress=lambda done, total: done == 1 and kill(), **QUICK)
    assert result.table["cost"].tolist() == pytest.approx(COSTS)


def test_a_task_that_kills_every_worker_fails_alone():
    outcomes = dict(pools.on_local_cores(enumerate([partial(abs, -1), partial(os._exit, 1), partial(abs, -3)]), 1))
    assert (outcomes[0], "died twice" in str(outcomes[1]), outcomes[2]) == (1, True, 3)


@pytest.mark.parametrize(("study", "solve"), [("sweep", "sweep_rows.solve_attempt"), ("compare", "comparison.solve")])
def test_ctrl_c_ends_a_wait_as_windows_delivers_it(in_threads, monkeypatch, study, solve):
    """There it only sets a flag, as `interrupt_main` does, and wakes no thread that waits for a lock."""
    once, over, gave_up = threading.Lock(), threading.Event(), []

    def endless(*arguments, progress=lambda _: None, **named):
        if once.acquire(blocking=False):
            time.sleep(0.1)
            _thread.interrupt_main()
            for _ in range(400):
                if over.wait(0.05):
                    break
                progress(None)
            else:
                gave_up.append(True)
        raise hertzline.NoScheduleError

    monkeypatch.setattr(f"hertzline.studies.{solve}", endless)
    with suppress(KeyboardInterrupt):
        hertzline.sweep(CASE, **QUICK) if study == "sweep" else hertzline.compare(
            hertzline.example_case(), threads=1, nadirs_hz=[]
        )
    over.set()
    assert (once.locked(), gave_up) == (True, [])


def test_a_cluster_with_no_workers_says_so_and_gives_up(cluster, monkeypatch):
    monkeypatch.setattr(pools, "NO_WORKERS_S", 0)
    with pytest.warns(RuntimeWarning, match="has no workers"), pytest.raises(hertzline.HertzlineError, match="no work"):
        hertzline.sweep(CASE, scheduler=cluster.scheduler_address, **QUICK)


def test_a_lost_scheduler_is_named_and_the_finished_rows_are_kept(cluster, tmp_path, in_threads, monkeypatch):
    monkeypatch.setattr(pools, "CLUSTER_BACKLOG", 1)
    monkeypatch.setattr(pools, "CONNECT_S", 2)
    cluster.scale(1)
    cluster.wait_for_workers(1)
    address, progress = cluster.scheduler_address, after_two_rows(cluster.close)
    with pytest.warns(RuntimeWarning, match=f"scheduler at {address} was lost"):
        first = hertzline.sweep(CASE, tmp_path, scheduler=address, progress=progress, **QUICK)
    assert first.table["status"].tolist() == ["secure", "secure", "failed", "failed"]
    assert hertzline.sweep(CASE, tmp_path, **QUICK).table["cost"].tolist() == pytest.approx(COSTS)
    assert len(in_threads) == 2


def test_a_worker_with_another_version_is_refused(cluster, tmp_path):
    shutil.copytree(Path(hertzline.__file__).parent, tmp_path / "hertzline")
    with (tmp_path / "hertzline" / "__init__.py").open("a") as file:
        file.write("__version__ = '99'\n")
    start = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, "--host", "127.0.0.1"]
    start += ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = subprocess.Popen(start, cwd=tmp_path, stderr=subprocess.DEVNULL)
    try:
        cluster.wait_for_workers(1, timeout=120)
        with pytest.raises(hertzline.HertzlineError, match=r"worker at tcp://127\.0\.0\.1:\d+ has Hertzline 99"):
            hertzline.sweep(CASE, scheduler=cluster.scheduler_address, **QUICK)
    finally:
        worker.kill()
        worker.wait()


def test_the_fingerprint_sees_every_field_even_one_that_is_new():
    @dataclass(frozen=True, eq=False)
    class Longer(hertzline.Series):
        inflow_mw: object = None

    series = Longer(CASE.series.start, 60, [4, 5], {"wind": [1, 2]})
    changes = [{}, {"inflow_mw": np.ones(2)}, {"inflow_mw": np.zeros(2)}, {"renewables_mw": {"sun": [1, 2]}}]
    cases = [CASE.replace(series=replace(series, **change)) for change in [*changes, {"step_minutes": 120}]]
    cases += [cases[0].with_limits(margin_mw=1), cases[0].replace(units=(unit_a(11), unit_b()))]
    assert len({fingerprint(case) for case in cases}) == len(cases)
    assert fingerprint(cases[0]) == fingerprint(CASE.replace(series=replace(series, step_minutes=60.0)))


def test_every_axis_has_its_label():
    assert set(AXES) == {field.name for field in fields(Variant)}
