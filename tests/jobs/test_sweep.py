"""Sweeps on the local cores, and on a Dask cluster on loopback."""

import subprocess
import sys

import pandas as pd
import pytest
from builders import small_case, unit, unit_a, unit_b

import hertzline

INERT = {"inertia_s": 5, "rating_mva": 10}
CASE = small_case([unit_a(**INERT), unit("=B", 0, 10, 50, **INERT)], [8] * 48, [1] * 48)
GRID = {"rocof_hz_per_s": [None, 2.5], "renewable_scale": [0, 2], "units_out": ["", "=B"], "engine": "milp"}


@pytest.fixture(scope="module")
def local():
    return hertzline.sweep(CASE, **GRID)


def test_every_variant_and_day_has_its_row(local):
    table = local.table
    assert len(table) == 16
    first_day = table[table["day"] == "2024-01-15 00:00"]
    assert (first_day["cost"] / 24).fillna(0).tolist() == pytest.approx([80, 80, 60, 60, 200, 0, 100, 0])
    assert first_day["rocof_binds_h"].fillna(0).tolist() == [0, 0, 0, 0, 24, 0, 24, 0]
    failed = table[table["status"] != "secure"]
    assert set(failed["status"]) == {"infeasible"}
    assert failed["cause"].str.contains("RoCoF").all()


def test_the_files_hold_the_table(local, tmp_path):
    hertzline.save_sweep(local, tmp_path)
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "sweep.parquet"), local.table)
    assert set(pd.read_csv(tmp_path / "sweep.csv")["units_out"].dropna()) == {"'=B"}
    assert "12 of 16 scheduled days passed" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_chained_days_carry_state_and_battery_size_is_an_axis(tmp_path, command):
    dear = unit_a(80, min_up_h=30, initial={"online": True, "hours": 0})
    hertzline.save_case(small_case([dear, unit_b()], [5] * 48), tmp_path / "case")
    options = ("--chained", "--battery", "0,1:3", "--engine", "milp", "--no-report")
    assert command("sweep", tmp_path / "case", "--out", tmp_path, *options)[0] == 0
    table = pd.read_csv(tmp_path / "sweep.csv")
    assert table["battery_mwh"].tolist() == [0, 0, 3, 3]
    # A stays for six more hours, and its shut-down gives half an hour at its minimum.
    assert table["cost"][:2].tolist() == pytest.approx([24 * 310, 24 * 250 + 6.5 * 60])


def test_a_bad_axis_is_refused_before_any_work():
    with pytest.raises(hertzline.InputError, match="no unit named 'C'"):
        hertzline.sweep(CASE, units_out=["A+C"])


def test_a_cluster_gives_the_same_table_though_a_worker_is_killed(local, tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None, scheduler_port=0) as cluster:
        start = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, "--host", "127.0.0.1"]
        start += ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        workers = [subprocess.Popen(start, cwd=tmp_path, stderr=subprocess.DEVNULL) for _ in range(2)]

        def kill_one(done, total):
            if 0 < done < total:
                workers[0].kill()

        try:
            cluster.wait_for_workers(2, timeout=120)
            remote = hertzline.sweep(CASE, scheduler=cluster.scheduler_address, progress=kill_one, **GRID)
            assert workers[0].poll() is not None
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    pd.testing.assert_frame_equal(remote.table.drop(columns="seconds"), local.table.drop(columns="seconds"))
