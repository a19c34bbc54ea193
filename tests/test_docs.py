"""The docs keep in step with the code."""

import re
from pathlib import Path

import pytest

import hertzline
from hertzline.io.cases.fleet_tables import INITIAL
from hertzline.io.tables.reading import Reading

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RECORDS = ("System", "Limits", "Renewables", "Unit", "InitialState", "CostBlock", "StartTier", "Outage", "Battery")


def text_of(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("record", [Reading, *(getattr(hertzline, name) for name in RECORDS)])
def test_every_field_is_documented_as_declared(record):
    prefix = INITIAL if record is hertzline.InitialState else ""
    for name, field in record.model_fields.items():
        if name not in ("energy_costs", "startup_costs", "outages", "initial"):
            row = rf"\| `{prefix}{name}` \|[^|]*\| {re.escape(field.description)} \|"
            assert re.search(row, text_of("case-format.md")), name


def test_every_public_name_is_documented():
    assert [name for name in hertzline.__all__ if not re.search(rf"`{name}\b", text_of("python.md"))] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_python_examples_run(page, tmp_path, monkeypatch):
    text, names = page.read_text(encoding="utf-8"), {}
    assert [link for link in re.findall(r"\]\(([^)#:]+)[)#]", text) if not (page.parent / link).exists()] == []
    monkeypatch.chdir(tmp_path)
    for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(code, names)
