"""Files that a release saved open whole, and say the oldest format that holds them."""

import json
import tomllib
from pathlib import Path

import pytest
from builders import small_case, unit_a

import hertzline

DATA = Path(__file__).parents[1] / "data"


def test_files_of_format_2_still_open_whole(tmp_path):
    case, schedule = hertzline.load_case(DATA / "format-2"), hertzline.load_schedule(DATA / "format-2")
    assert hertzline.check(case, schedule).passed
    parts = (schedule.pumps, schedule.links, schedule.reservoirs, schedule.scenarios, schedule.plants, case.shedding)
    assert [len(part) for part in parts] == [1] * 6
    hertzline.save_schedule(schedule, tmp_path / "schedule.json")
    written, pinned = (json.loads((folder / "schedule.json").read_text()) for folder in (tmp_path, DATA / "format-2"))
    assert written == pinned
    assert pinned["format"] == 2


@pytest.mark.parametrize(
    ("folder", "example", "number"), [("format-1", "la-palma", 1), ("format-2", "la-palma-governors", 2)]
)
def test_learned_limits_still_fit_their_fleets(folder, example, number):
    model = hertzline.load_model(DATA / folder / "model.json")
    model.require_fit(hertzline.example_case(example))
    assert model.format == number


@pytest.mark.parametrize(
    ("unit", "settings", "number"),
    [({"governor_gain_pu": 20}, {}, 1), ({"max_reserve_mw": 0}, {}, 2), ({}, {"limits": {"largest_load_mw": 1}}, 2)],
)
def test_a_case_says_format_2_only_if_it_uses_something_newer(tmp_path, unit, settings, number):
    hertzline.save_case(small_case([unit_a(**unit)], [5], **settings), tmp_path)
    assert tomllib.loads((tmp_path / "case.toml").read_text())["format"] == number
