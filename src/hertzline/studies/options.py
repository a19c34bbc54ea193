"""How a case is to be solved."""

import os
from typing import Literal

from pydantic import Field

from hertzline.case.record import Record


class Options(Record):
    """The settings of `solve` that are not part of the case."""

    engine: Literal["auto", "search", "milp"] = "auto"
    gap: float = Field(0.001, ge=0, lt=1)
    time_limit_s: float | None = Field(None, ge=0)
    degree: Literal[0, 3, 4, 5] = 3
    solver: Literal["highs", "gurobi"] = "highs"
    threads: int | None = Field(None, ge=1)
    allow_shortfall: bool = False


def usable_cores() -> int:
    """Return how many cores this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
