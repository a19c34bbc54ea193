"""Programs written against the released version keep working."""

from pathlib import Path

import pytest
from surface import breaks, python_facts, surface


def test_every_released_name_argument_and_flag_is_still_there():
    released = (Path(__file__).parent / "data" / "released.txt").read_text(encoding="utf-8").splitlines()
    assert "hertzline solve: --gap defaults to 0.001" in released
    assert breaks(set(released), surface()) == []


@pytest.mark.parametrize(
    ("later", "is_kept"),
    [
        (lambda case, folder=None, *, gap=0.1, more=1: 0, True),
        (lambda case=None, gap=0.1: 0, True),
        (lambda case: 0, False),
        (lambda case, *, gap=0.2: 0, False),
        (lambda *, case, gap=0.1: 0, False),
        (lambda system, *, gap=0.1: 0, False),
        (lambda case, *, gap=0.1, more: 0, False),
    ],
)
def test_only_additions_pass(later, is_kept):
    released = set(python_facts({"solve": lambda case, *, gap=0.1: 0}))
    assert (breaks(released, set(python_facts({"solve": later}))) == []) == is_kept
