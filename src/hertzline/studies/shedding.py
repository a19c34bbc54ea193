"""The shedding figures that the summary, the tables and the report share."""

from functools import lru_cache

from hertzline.audit.shedding import Shedding, can_shed, shedding_of
from hertzline.solution import Solution


@lru_cache(1)
def shedding_shown(solution: Solution) -> Shedding | None:
    """Simulate once for all of them. Return `None` for a case that states no relays."""
    readable = bool(solution.audit.cost_parts)
    return shedding_of(solution.case, solution.schedule) if readable and can_shed(solution.case) else None
