"""Results on disk."""

import csv
import errno
import json
import os
import random
from pathlib import Path

import openpyxl
import pytest
from builders import small_case, unit
from damage import damaged
from random_cases import rich_case

import hertzline
from hertzline.io.results.schedule_json import schedule_text

DATA = Path(__file__).parents[2] / "data"


@pytest.fixture(scope="module")
def solution():
    return hertzline.solve(small_case([unit("=1+1", 2, 10, 10), unit("demand_mw", 0, 10, 50)], [4, 12]), engine="milp")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_schedule_loads_back_whole(tmp_path):
    original = hertzline.solve(rich_case(3), engine="milp", gap=0.1).schedule
    hertzline.save_schedule(original, tmp_path / "schedule.json")
    loaded = hertzline.load_schedule(tmp_path)
    assert schedule_text(loaded) == schedule_text(original)
    assert hertzline.check(rich_case(3), loaded).passed


def test_files_of_format_1_still_open():
    case, schedule = hertzline.load_case(DATA / "format-1"), hertzline.load_schedule(DATA / "format-1")
    assert hertzline.check(case, schedule).passed
    assert (list(schedule.storage), list(schedule.plants)) == (["Battery"], ["wind"])
    assert schedule.units["A"].initial == case.units[0].initial is not None
    assert schedule.start == case.series.start


def test_damaged_schedules_give_only_clean_errors(tmp_path):
    case, path, chance, refused = hertzline.load_case(DATA / "format-1"), tmp_path / "s.json", random.Random(3), 0
    path.write_bytes((DATA / "format-1" / "schedule.json").read_bytes())
    for _ in range(300):
        with damaged(path, chance):
            try:
                refused += not hertzline.check(case, hertzline.load_schedule(path)).passed
            except hertzline.InputError:
                refused += 1
    assert refused > 200


def test_tables_hold_each_minute_and_keep_names_as_text(solution, tmp_path):
    hertzline.save_results(solution, tmp_path, report=False, xlsx=True)
    header, *rows = csv.reader((tmp_path / "dispatch.csv").read_text().splitlines())
    assert header == ["time", "demand_mw", "renewable_mw", "curtailed_mw", "'=1+1", "demand_mw (unit)"]
    assert (len(rows), rows[30][:2]) == (120, ["2024-01-15 00:30", "4.0"])
    assert all(float(row[1]) == pytest.approx(float(row[4]) + float(row[5]), abs=1e-5) for row in rows)
    cell = openpyxl.load_workbook(tmp_path / "results.xlsx")["commitment"]["B1"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    assert hertzline.frames(solution)["dispatch"].loc["2024-01-15 00:30", "demand_mw"] == 4
    assert json.loads((tmp_path / "schedule.json").read_text())["audit"] == {"passed": True, "faults": []}


@pytest.mark.parametrize("failing", ["fsync", "replace"])
def test_a_full_disk_leaves_the_earlier_results_as_they_were(solution, winter, tmp_path, monkeypatch, failing):
    hertzline.save_results(winter, tmp_path, report=False)
    before, real, calls = contents(tmp_path), getattr(os, failing), iter(range(99))

    def fail_the_third(*arguments):
        if next(calls) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")
        real(*arguments)

    monkeypatch.setattr(os, failing, fail_the_third)
    with pytest.raises(hertzline.InputError, match="No space left"):
        hertzline.save_results(solution, tmp_path, report=False)
    assert contents(tmp_path) == before


def test_a_stale_report_does_not_outlive_its_schedule(solution, tmp_path):
    (tmp_path / "report.html").write_text("old")
    (tmp_path / "mine.txt").write_text("mine")
    hertzline.save_results(solution, tmp_path, report=False)
    assert set(contents(tmp_path)) == {
        "mine.txt",
        "schedule.json",
        "dispatch.csv",
        "commitment.csv",
        "prices.csv",
        "orders.csv",
    }
