"""Gets across a stretch that has no secure schedule, breaking rules only in the hours that need it.

A shortfall takes the direct MILP, which is good for a few hours only. So the stretch is crossed in pieces: secure
ones as long as they can be, and short ones with a shortfall between them.
"""

import math
import time
from dataclasses import replace

from hertzline.engines.supervise import Clock
from hertzline.errors import InfeasibleError, NoScheduleError
from hertzline.solution import Solution
from hertzline.studies.pieces import beginning, joined, judged
from hertzline.studies.stretch import ANY_SCHEDULE, Stretch, finished

STEP_H = 2
STEP_S = 5.0
STEP_GAP = 0.01


def bridge(stretch: Stretch, needed: int) -> Solution:
    """Return an audited schedule for at least the first `needed` intervals."""
    margin, step = max(stretch.least_lookahead(), 1), math.ceil(STEP_H / stretch.case.interval_h)
    rest, pieces, size = stretch, [], step
    while True:
        part = rest.between(0, min(size + margin, rest.intervals))
        solution = part.solution_if_any()
        if solution is None and size > step:
            size = max(size // 2, step)
            continue
        schedule = finished(solution or _least_violating(part)).schedule
        needed -= size
        if needed <= 0 or part.intervals == rest.intervals:
            whole = replace(joined([*pieces, schedule]), notes=stretch.curves.notes)
            seen = stretch.between(0, whole.intervals).case
            aimed = seen.replace(storage=tuple(b.replace(final_mwh=b.min_mwh) for b in seen.storage))
            ends_the_span = whole.intervals == stretch.intervals and not stretch.beyond_h
            curves = stretch.curves.between(0, whole.intervals)
            return replace(judged(seen if ends_the_span else aimed, whole, curves), engine="milp")
        pieces.append(beginning(schedule, size))
        rest = rest.between(size, rest.intervals).after(schedule, size)
        size = step if solution is None else rest.intervals


def _least_violating(part: Stretch) -> Solution:
    try:
        return _with_shortfall(part)
    except InfeasibleError:
        # No price lifts a minimum time, a battery's final level or a spinning reserve. The audit will name them.
        case = part.from_free_state().case
        storage = tuple(battery.replace(final_mwh=battery.min_mwh) for battery in case.storage)
        series = replace(case.series, reserve_mw=None)
        return _with_shortfall(replace(part, case=case.replace(storage=storage, series=series), past=None))


def _with_shortfall(part: Stretch) -> Solution:
    brief = Clock(time.monotonic(), min(STEP_S, part.clock().left_s()))
    try:
        options = part.options.replace(gap=max(part.options.gap, STEP_GAP))
        return replace(part, options=options, deadline=brief).solve(may_drain=True, shortfall=True)
    except NoScheduleError:
        return replace(part, options=part.options.replace(gap=ANY_SCHEDULE)).solve(may_drain=True, shortfall=True)
