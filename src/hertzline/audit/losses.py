"""What each loss would take away and leave behind, read off a schedule."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from hertzline import bernstein
from hertzline.arrays import Floats
from hertzline.case import Case
from hertzline.case.sources import contingencies_of, fast_sources, source_column, sources_of, takes
from hertzline.frequency import physics
from hertzline.frequency.loss import Loss
from hertzline.schedule import BatteryPlan, Schedule, UnitPlan

Measure = Callable[[Case, Loss], Floats]


@dataclass(frozen=True, eq=False)
class State:
    """The system at some instants or coefficients. All but demand have a first axis of sources.

    `online` is 1 throughout for a source that is not committed, and `fast_mw` is 0 for one with no fast reserve.
    """

    demand_mw: Floats
    online: Floats
    power_mw: Floats
    fast_mw: Floats


def loss_names(case: Case) -> list[str]:
    return [contingency.name for contingency in contingencies_of(case)]


def measures(case: Case) -> dict[str, Measure]:
    """Return the measures that the case has the data for, under the names of their limits."""
    known: dict[str, Measure] = {"rocof_hz_per_s": physics.rocof_hz_per_s, "steady_state_hz": physics.steady_state_hz}
    has_nadir = case.system.reserve_delivery_s is not None or case.limits.nadir_formula == "governors"
    return known | {"nadir_hz": physics.nadir_hz} if has_nadir else known


def state_of(case: Case, schedule: Schedule, pick: Callable[..., Floats]) -> State:
    """Read a schedule through `pick`, which takes what it wants from one curve."""
    demand_mw, plans = pick(schedule.demand_mw), schedule.plans
    online, power_mw, fast_mw = np.zeros((3, len(plans), *demand_mw.shape))
    for place, source in enumerate(sources_of(case)):
        plan = plans[source.name]
        power_mw[place], online[place] = pick(plan.power_mw), 1
        if isinstance(plan, UnitPlan):
            online[place] = pick(np.broadcast_to(plan.online[:, None], plan.power_mw.shape)).round()
        if isinstance(plan, BatteryPlan):
            fast_mw[place] = pick(plan.reserve_mw)
    return State(demand_mw, online, power_mw, fast_mw)


def state_at(case: Case, schedule: Schedule, at_h: Floats) -> State:
    """Return the state at some hours after the start."""
    return state_of(case, schedule, lambda curve: bernstein.sample(curve, at_h / schedule.interval_h))


def round_off_mw(case: Case) -> float:
    """Return the power below which a difference is taken for a solver's round-off."""
    return 2e-5 * max(1.0, float(case.series.demand_mw.max()) / 200)


def reserves_in(case: Case, state: State) -> Floats:
    """Return how much more each source could give: its headroom, or its fast reserve."""
    committed, max_mw = (source_column(case, name, state.demand_mw.ndim) for name in ("committed", "max_mw"))
    return np.maximum(np.where(committed, state.online * (max_mw - state.power_mw), state.fast_mw), 0)


def losses_in(case: Case, state: State) -> Loss:
    """Return every loss, along a first axis that follows `loss_names`. Round-off does not count as lost power."""
    axes, taken, fast = state.demand_mw.ndim, takes(case), fast_sources(case)
    reserve_mw, spared = reserves_in(case, state), (~taken).astype(float)
    lost_mw = np.tensordot(taken.astype(float), state.power_mw, 1)
    loss = Loss(
        lost_mw=np.maximum(lost_mw - round_off_mw(case), 0),
        inertia_mws=np.tensordot(spared, state.online * source_column(case, "inertia_mws", axes), 1),
        reserve_mw=np.tensordot(spared, reserve_mw * source_column(case, "committed", axes), 1),
        damping_mw_per_hz=np.broadcast_to(case.system.load_damping_per_hz * state.demand_mw, lost_mw.shape),
        fast_mw=tuple(np.multiply.outer(spared[:, place], reserve_mw[place]) for place in fast),
        fast_s=tuple(fast.values()),
    )
    if case.limits.nadir_formula != "governors":
        return loss
    down_mw = np.minimum(state.online * (source_column(case, "min_mw", axes) - state.power_mw), 0)
    # These are views, so they take no memory for each loss.
    spread = partial(np.broadcast_to, shape=lost_mw.shape)
    contingency = spread(np.arange(len(taken), dtype=float).reshape(-1, *[1] * axes))
    return replace(
        loss, contingency=contingency, down_mw=tuple(map(spread, down_mw)), up_mw=tuple(map(spread, reserve_mw))
    )
