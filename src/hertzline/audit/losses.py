"""What each loss would take away and leave behind, read off a schedule."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hertzline import bernstein
from hertzline.arrays import Floats
from hertzline.case import Case
from hertzline.frequency import physics
from hertzline.frequency.physics import Loss
from hertzline.schedule import Schedule

Measure = Callable[[Case, Loss], Floats]


@dataclass(frozen=True, eq=False)
class State:
    """The system at some instants or coefficients. All but demand have a first axis of units, batteries or plants."""

    demand_mw: Floats
    online: Floats
    unit_mw: Floats
    battery_mw: Floats
    fast_mw: Floats
    plant_mw: Floats


def loss_names(case: Case) -> list[str]:
    """Return the names of all that can be lost: units, batteries, then plants."""
    return [*(unit.name for unit in case.units), *(each.name for each in case.storage), *case.renewables.contingencies]


def measures(case: Case) -> dict[str, Measure]:
    """Return the measures that the case has the data for, under the names of their limits."""
    known: dict[str, Measure] = {"rocof_hz_per_s": physics.rocof_hz_per_s, "steady_state_hz": physics.steady_state_hz}
    return known if case.system.reserve_delivery_s is None else known | {"nadir_hz": physics.nadir_hz}


def state_of(case: Case, schedule: Schedule, pick: Callable[[Floats], Floats]) -> State:
    """Read a schedule through `pick`, which takes what it wants from one curve."""
    demand_mw = pick(schedule.demand_mw)

    def stacked(curves: list) -> Floats:
        return np.reshape([pick(curve) for curve in curves], (len(curves), *demand_mw.shape))

    units = [schedule.units[unit.name] for unit in case.units]
    batteries = [schedule.storage[battery.name] for battery in case.storage]
    plants = [schedule.plants[name] for name in case.renewables.contingencies]
    return State(
        demand_mw,
        stacked([np.broadcast_to(plan.online[:, None], plan.power_mw.shape) for plan in units]).round(),
        stacked([plan.power_mw for plan in units]),
        stacked([plan.power_mw for plan in batteries]),
        stacked([plan.reserve_mw for plan in batteries]),
        stacked([plan.available_mw - plan.curtailed_mw for plan in plants]),
    )


def state_at(case: Case, schedule: Schedule, at_h: Floats) -> State:
    """Return the state at some hours after the start."""
    return state_of(case, schedule, lambda curve: bernstein.sample(curve, at_h / schedule.interval_h))


def round_off_mw(case: Case) -> float:
    """Return the power below which a difference is taken for a solver's round-off."""
    return 2e-5 * max(1.0, float(case.series.demand_mw.max()) / 200)


def losses_in(case: Case, state: State) -> Loss:
    """Return every loss, along a first axis that follows `loss_names`. Round-off does not count as lost power."""
    units, batteries = len(case.units), len(case.storage)
    lost_mw = np.concatenate([state.unit_mw, state.battery_mw, state.plant_mw])

    def column(values: list[float]) -> Floats:
        return np.reshape(values, (-1, *[1] * state.demand_mw.ndim))

    inertia_mws, headroom_mw = np.zeros((2, *lost_mw.shape))
    inertia_mws[:units] = state.online * column([unit.inertia_mws for unit in case.units])
    inertia_mws[units : units + batteries] = column([battery.inertia_mws for battery in case.storage])
    headroom_mw[:units] = state.online * np.maximum(column([unit.max_mw for unit in case.units]) - state.unit_mw, 0)
    others = [column([float(lost != units + b) for lost in range(len(lost_mw))]) for b in range(batteries)]
    return Loss(
        lost_mw=np.maximum(lost_mw - round_off_mw(case), 0),
        inertia_mws=inertia_mws.sum(0) - inertia_mws,
        reserve_mw=headroom_mw.sum(0) - headroom_mw,
        damping_mw_per_hz=np.broadcast_to(case.system.load_damping_per_hz * state.demand_mw, lost_mw.shape),
        fast_mw=tuple(np.maximum(mw, 0) * remains for mw, remains in zip(state.fast_mw, others, strict=True)),
    )


def map_loss(loss: Loss, change: Callable[[Floats], Floats]) -> Loss:
    """Apply one function to every array of a loss."""
    scalars = (loss.lost_mw, loss.inertia_mws, loss.reserve_mw, loss.damping_mw_per_hz)
    lost_mw, inertia_mws, reserve_mw, damping = map(change, scalars)
    return Loss(lost_mw, inertia_mws, reserve_mw, damping, tuple(map(change, loss.fast_mw)))
