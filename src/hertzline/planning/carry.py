"""Carries the state of the system across a seam, from one schedule into the case that follows it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from hertzline import bernstein
from hertzline.arrays import Floats
from hertzline.case import Case, InitialState, Pump, Unit
from hertzline.case.curves import Curves
from hertzline.case.fitting import block_curves, fit_curves
from hertzline.case.seam import Pin, Seam
from hertzline.case.series import hours_between, time_label
from hertzline.errors import InputError
from hertzline.model.fleet import fleet_of
from hertzline.schedule import BatteryPlan, LinkPlan, ReservoirPlan, Schedule, UnitPlan
from hertzline.solution import Solution

# A stated initial dispatch may differ from the fitted demand by this share of it; the fit is then bent to meet it.
MOST_BEND = 0.1
ROUND_OFF_MW = 1e-7


def carried_into(case: Case, previous: Schedule, knot: int) -> Case:
    """Return the case with the state that the previous schedule has at one of its knots."""
    plans, interval_h = previous.machines, previous.interval_h

    def machine(own: Unit | Pump, unit: Unit) -> Unit | Pump:
        if unit.name not in plans:
            return own
        state = _carry_unit(unit, previous, knot)
        if own.daily_energy_mwh is not None:
            state = state.replace(today_mwh=_today_mwh(case, own.daily_energy_mwh, plans[unit.name], knot, interval_h))
        return own.replace(initial=state)

    def carried(parts: tuple, own_plans: Mapping, carry: Callable) -> tuple:
        return tuple(
            carry(part, own_plans[part.name], knot, interval_h) if part.name in own_plans else part for part in parts
        )

    return case.replace(
        units=tuple(machine(unit, unit) for unit in case.units),
        pumps=tuple(machine(pump, pump.as_unit()) for pump in case.pumps),
        storage=carried(
            case.storage, previous.storage, lambda own, *where: _carry_power(_carry_level(own, *where), *where)
        ),
        links=carried(case.links, previous.links, _carry_power),
        reservoirs=carried(case.reservoirs, previous.reservoirs, _carry_level),
    )


def without_initial(case: Case, *fields: str) -> Case:
    """Return the case with its initial `power_mw`, its `slope_mw_per_h`, or both, left free."""
    free = dict.fromkeys(fields)
    machines = {
        table: tuple(
            each.replace(initial=each.initial and each.initial.replace(**free)) for each in getattr(case, table)
        )
        for table in ("units", "pumps")
    }
    free = {f"initial_{field}": None for field in fields}
    others = {table: tuple(each.replace(**free) for each in getattr(case, table)) for table in ("storage", "links")}
    return case.replace(**machines, **others)


def starting_free(case: Case) -> Case:
    """Return the case with no initial status or power. Its stores keep their levels."""
    machines = {key: tuple(each.replace(initial=None) for each in getattr(case, key)) for key in ("units", "pumps")}
    return without_initial(case, "power_mw", "slope_mw_per_h").replace(**machines)


def starting_point(case: Case, degree: int, after: Schedule | None) -> tuple[Case, Curves]:
    """Return the case and its curves, as they go on from its own initial state or from a previous schedule."""
    if after is None:
        return case, _curves_from_initial_state(case) if degree else block_curves(case)
    if (after.degree == 0) != (degree == 0):
        raise InputError("Hourly blocks can only follow hourly blocks, and curves only curves.")
    return _continue_from(case, after)


def as_continuation(solution: Solution) -> Solution:
    """Mark the schedule, so that a later check starts from its state and not from the case's own."""
    return replace(solution, schedule=replace(solution.schedule, continues=True))


def as_planned(case: Case, schedule: Schedule) -> Case:
    """Return the case in the initial state that a continuing schedule records."""
    plans = schedule.machines
    machines = {
        table: tuple(
            each.replace(initial=plans[each.name].initial) if each.name in plans else each
            for each in getattr(case, table)
        )
        for table in ("units", "pumps")
    }
    return carried_into(case, schedule, 0).replace(**machines)


def _continue_from(case: Case, previous: Schedule) -> tuple[Case, Curves]:
    """Return the case in the previous schedule's state at its start, and curves that join the previous ones."""
    if previous.start is None:
        raise InputError("The previous schedule does not say when it starts, so no state can be taken from it.")
    knot, notes = _seam_knot(case, previous, previous.start), []
    if knot < 0:  # the case begins earlier, so the plan goes on from where the previous one ends
        end_h = hours_between(case.series.start, previous.start) + previous.intervals * previous.interval_h
        if end_h >= case.series.hours:
            raise InputError("The case begins before the previous schedule and does not outlast it: choose a start.")
        case, knot = case.replace(series=case.series.window(end_h)), previous.intervals
    case = carried_into(case, previous, knot)
    gone = {name for name, plan in previous.units.items() if name not in {unit.name for unit in case.units}}
    fleet = fleet_of(case, previous.degree > 0)
    tripped = [
        unit.name
        for unit, out in zip(case.units, ~(fleet.available[:, 0] | fleet.quick), strict=False)
        if out and _is_active(unit)
    ]
    if tripped or gone:
        freed = without_initial(case, "power_mw", "slope_mw_per_h")
        case = case.replace(
            units=tuple(_after_trip(unit, unit.name in tripped, case.interval_h) for unit in case.units),
        ).replace(**{table: getattr(freed, table) for table in ("pumps", "storage", "links")})
        notes.append(
            f"{', '.join([*tripped, *sorted(gone)])}: out from the first instant. The other units keep their status, "
            "but are taken to have picked up the load, so their power may jump at the seam."
        )
    new = [unit.name for unit in case.units if unit.name not in previous.units]
    if new:
        notes.append(f"{', '.join(new)}: not in the previous schedule, so the case's own initial state applies.")
    curves = fit_curves(case, previous.seam_at(knot)) if previous.degree else block_curves(case)
    return case, replace(curves, notes=(*notes, *curves.notes))


def _curves_from_initial_state(case: Case) -> Curves:
    """Fit the curves. Nobody can state a dispatch that meets a fitted curve exactly, so bend it to meet a near one."""
    curves = fit_curves(case)
    states = [unit.initial for unit in case.units if unit.max_mw > 0]
    powers = [_stated(state, "power_mw") for state in states] + [b.initial_power_mw for b in case.storage]
    slopes = [_stated(state, "slope_mw_per_h") for state in states]
    slopes += [battery.initial_slope_mw_per_h for battery in case.storage]
    if None in powers or case.links or case.pumps:
        return curves
    demand, renewable = (Pin.on(curve, 0, case.interval_h) for curve in (curves.demand_mw, curves.renewable_mw))
    supply_mw = sum(filter(None, powers))
    value_mw = min(max(demand.value_mw, supply_mw), supply_mw + renewable.value_mw)
    slope = demand.slope_mw_per_h
    if None not in slopes:
        supply_next_mw = Pin(supply_mw, sum(filter(None, slopes))).opening_mw(case.interval_h)[1]
        next_mw = np.clip(
            value_mw + slope * case.interval_h / 3, supply_next_mw, supply_next_mw + curves.renewable_mw[0, 1]
        )
        slope = float(next_mw - value_mw) * 3 / case.interval_h
    bend_mw = np.abs(Pin(value_mw, slope).opening_mw(case.interval_h) - curves.demand_mw[0, :2]).max()
    if not ROUND_OFF_MW < bend_mw <= MOST_BEND * demand.value_mw:
        return curves
    note = f"The demand curve is bent by {bend_mw:.3g} MW at its beginning, to meet the stated initial dispatch."
    bent = fit_curves(case, Seam(demand=Pin(value_mw, slope)))
    return replace(bent, notes=(note, *curves.notes))


def _stated(state: InitialState | None, name: str) -> float | None:
    """A unit that has long been offline gives nothing, whether or not that is stated."""
    if state is None:
        return None
    at_rest = not state.online and state.starts_in_h is None and (state.hours is None or state.hours >= 1)
    return 0.0 if getattr(state, name) is None and at_rest else getattr(state, name)


def _seam_knot(case: Case, previous: Schedule, began: datetime) -> int:
    position = hours_between(began, case.series.start) / previous.interval_h
    if position < -1e-9:
        return -1
    if position > previous.intervals + 1e-9:
        end = time_label(began, previous.intervals * previous.interval_h)
        raise InputError(
            f"The previous schedule ends at {end}, before the new start {time_label(case.series.start, 0)}."
        )
    if abs(position - round(position)) > 1e-9:
        knots = (time_label(began, side(position) * previous.interval_h) for side in (math.floor, math.ceil))
        raise InputError(f"A new plan must start on a knot of the previous one: at {' or '.join(knots)}.")
    return round(position)


def _carry_unit(unit: Unit, previous: Schedule, knot: int) -> InitialState:
    plan, interval_h = previous.machines[unit.name], previous.interval_h
    online = bool(plan.online[knot - 1]) if knot else (plan.initial.online if plan.initial else bool(plan.online[0]))
    state = InitialState(online=online, hours=_hours_in_status(plan, online, knot, interval_h))
    if not previous.degree:
        before_mw = float(plan.power_mw[knot - 1, 0]) if knot else plan.initial and plan.initial.block_before_mw
        return state.replace(power_mw=before_mw)
    pin = _pin_before(plan.power_mw, knot, interval_h)
    low_mw, high_mw = (unit.min_mw, unit.max_mw) if online else (0, unit.min_mw)
    # Round-off must not put the state outside the unit's range; a real change of that range frees the power.
    if low_mw - 1e-4 <= pin.value_mw <= high_mw + 1e-4:
        slope = pin.slope_mw_per_h if abs(pin.slope_mw_per_h) > ROUND_OFF_MW else 0.0
        state = state.replace(power_mw=min(max(pin.value_mw, low_mw), high_mw), slope_mw_per_h=slope)
    coming = np.flatnonzero(plan.online[knot:])
    rise = max(math.ceil(unit.startup_h / interval_h - 1e-9), 1)
    if not online and len(coming) and coming[0] < rise and not unit.changes_over(interval_h):
        state = state.replace(starts_in_h=float(coming[0] * interval_h))
    return state


def _hours_in_status(plan: UnitPlan, online: bool, knot: int, interval_h: float) -> float | None:
    other = np.flatnonzero(plan.online[:knot] != online)
    if len(other):
        return float((knot - 1 - other[-1]) * interval_h)
    if plan.initial is None or (plan.initial.online == online and plan.initial.hours is None):
        return None
    return knot * interval_h + (plan.initial.hours or 0.0) * (plan.initial.online == online)


def _pin_before(curve_mw: Floats, knot: int, interval_h: float) -> Pin:
    """A change-over at the seam belongs to the new plan."""
    return Pin.on(curve_mw[: max(knot, 1)], knot * interval_h, interval_h)


def _today_mwh(case: Case, daily_mwh: float, plan: UnitPlan, knot: int, interval_h: float) -> float:
    """Return the energy since midnight, in proportion where it is not known. The case begins at that knot."""
    midnight = case.series.start.replace(hour=0, minute=0, second=0, microsecond=0)
    since = knot - math.floor(hours_between(midnight, case.series.start) / interval_h + 1e-9)
    own_mwh = float(plan.power_mw[max(since, 0) : knot].mean(1).sum() * interval_h)
    earlier_mwh = plan.initial.today_mwh if plan.initial and since < 0 else None
    if earlier_mwh is None:
        earlier_mwh = daily_mwh * max(-since, 0) * interval_h / 24
    return max(own_mwh + earlier_mwh, 0.0)


def _carry_level(store: Any, plan: BatteryPlan | ReservoirPlan, knot: int, interval_h: float) -> Any:
    level_mwh = float(np.clip(bernstein.sample(plan.energy_mwh, knot), store.min_mwh, store.energy_mwh))
    return store.replace(initial_mwh=level_mwh, final_mwh=store.required_final_mwh)


def _carry_power(source: Any, plan: BatteryPlan | LinkPlan, knot: int, interval_h: float) -> Any:
    if plan.power_mw.shape[1] > 1:
        pin = _pin_before(plan.power_mw, knot, interval_h)
        return source.replace(initial_power_mw=pin.value_mw, initial_slope_mw_per_h=pin.slope_mw_per_h)
    has_ramp = isinstance(plan, LinkPlan) and knot
    return source.replace(initial_power_mw=float(plan.power_mw[knot - 1, 0])) if has_ramp else source


def _is_active(unit: Unit) -> bool:
    state = unit.initial
    return state is not None and (state.online or state.starts_in_h is not None or bool(state.power_mw))


def _after_trip(unit: Unit, tripped: bool, interval_h: float) -> Unit:
    if tripped:  # offline for just long enough to have no shut-down trajectory left
        hours = max(math.ceil(unit.shutdown_h / interval_h), 1) * interval_h
        return unit.replace(initial=InitialState(online=False, hours=hours, power_mw=0))
    if unit.initial is None or not unit.initial.online:
        return unit
    return unit.replace(initial=unit.initial.replace(power_mw=None, slope_mw_per_h=None))
