"""Kernels on disk: never stale, and compiled again when damaged."""

import os
import subprocess
import sys

import pytest

SHARED = """
from typing import NamedTuple
PRICE = {price}
class {name}(NamedTuple):
    {first}: float
    {second}: float
def pair():
    return {name}(high=7.0, low=2.0)
"""
KERNEL = """
from hertzline.compiling.activity import compiling
from hertzline.compiling.kernels import inner, kernel
from shared import PRICE, pair
@inner
def priced(x):
    return PRICE * x
@kernel
def cost(pair):
    return priced(pair.high - pair.low)
print(cost(pair()), compiling.seconds > 0)
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)

    def run(price=10, name="Pair", first="high", second="low"):
        (tmp_path / "shared.py").write_text(SHARED.format(price=price, name=name, first=first, second=second))
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", tmp_path / "kernel.py"]
        return subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout.strip()

    return run


def test_a_kernel_is_compiled_again_exactly_when_something_in_it_changed_or_its_file_is_damaged(run, tmp_path):
    assert [run(), run()] == ["50.0 True", "50.0 False"]
    (file,) = (tmp_path / "cache").rglob("*.kernel")
    for damaged in (b"", file.read_bytes()[:-9] + b"123456789"):
        file.write_bytes(damaged)
        assert run() == "50.0 True"
    assert run(price=11) == "55.0 True"
    assert run(first="low", second="high") == "50.0 True"
    assert run(name="Renamed") == "50.0 True"


def test_a_read_only_install_keeps_kernels_in_the_next_folder(monkeypatch, tmp_path):
    from hertzline.compiling import cache
    from hertzline.compiling.activity import compiling
    from hertzline.compiling.kernels import kernel

    (tmp_path / "install").write_text("a file, so that nothing can be made under it")
    monkeypatch.setattr(cache, "folders", lambda: [tmp_path / "install" / "cache", tmp_path / "user"])

    def double(x):
        return 2 * x

    assert kernel(double)(4) == 8
    spent_s = compiling.seconds
    assert (kernel(double)(5), compiling.seconds) == (10, spent_s)
    assert len(list((tmp_path / "user").glob("double-*.kernel"))) == 1
