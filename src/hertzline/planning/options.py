"""How a case is to be solved."""

import os
from typing import Literal, Self

from pydantic import Field, model_validator

from hertzline.case.record import Record
from hertzline.frequency.rows.learned import LearnedLimit


class Options(Record):
    """The settings of `solve` that are not part of the case."""

    engine: Literal["auto", "search", "milp"] = "auto"
    gap: float = Field(0.001, ge=0, lt=1)
    time_limit_s: float | None = Field(None, ge=0)
    degree: Literal[0, 3, 4, 5] = 3
    solver: Literal["highs", "gurobi"] = "highs"
    threads: int | None = Field(None, ge=1)
    learned: LearnedLimit | bool = False
    as_trained: bool = False
    allow_shortfall: bool = False

    @model_validator(mode="after")
    def _as_trained_needs_a_model(self) -> Self:
        if self.as_trained and not self.learned:
            raise ValueError("as-trained applies only to the learned nadir method")
        return self


def usable_cores() -> int:
    """Return how many cores this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
