"""A schedule together with its case and its audit."""

from dataclasses import dataclass

from hertzline.audit.verdict import Audit
from hertzline.case import Case
from hertzline.schedule import Schedule


@dataclass(frozen=True, eq=False)
class Solution:
    """What `solve` returns. `case` carries the limits that were in force."""

    case: Case
    schedule: Schedule
    audit: Audit
    engine: str = ""
    seconds: float = 0.0
    interrupted: bool = False

    @property
    def secure(self) -> bool:
        """Whether the schedule passed the audit."""
        return self.audit.passed


@dataclass(frozen=True)
class Progress:
    """Where a running solve stands. `cost` is `None` until it has a schedule, and `bound` until it has a bound."""

    seconds: float
    cost: float | None
    bound: float | None
