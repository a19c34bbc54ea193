"""Turns a problem into the arrays that the kernels read."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hertzline.arrays import Bools, Floats, Ints
from hertzline.engines.search import point
from hertzline.engines.search.knots import FALLING, IDLE, RISING, RUNS, STARTS, STOPS
from hertzline.engines.search.point import Scratch, System
from hertzline.engines.search.scope import identical_groups, is_decided
from hertzline.model.fleet import FREE, CostSegments, Fleet
from hertzline.model.problem import Problem
from hertzline.model.storage import battery_column

# The price of the second stand-in source: so high that its cost measures only how much of it is needed.
NEED_PRICE = 1e12

GROUP = np.dtype(
    [
        ("first", "i8"),
        ("size", "i8"),
        ("stride", "i8"),
        ("rise", "i8"),
        ("fall", "i8"),
        ("min_up", "i8"),
        ("min_down", "i8"),
        ("coldest", "i8"),  # intervals offline from which nothing changes any more
        ("min_mw", "f8"),
        ("online_cost", "f8"),  # for one interval at the minimum
        ("help_gain", "f8"),  # the most that half an interval of trajectory saves against the stand-in's price
    ]
)


class Choices(NamedTuple):
    """The units whose status is to be chosen: the first ones of the system, in groups of identical units.

    A line-up is the number online in each group, as one number whose digits have the groups' strides.
    """

    lineups: int
    groups: np.ndarray
    group_of: Ints
    must_be_on: Bools
    may_be_on: Bools
    was_online: Ints
    history: Ints  # the status before the horizon, one bit for each interval
    restart_cost: Floats
    first_start_cost: Floats
    twin: Ints  # equal for units that are alike in everything
    kin: Ints  # unit by interval; equal for units whose rules are alike from then on
    held_roles: np.ndarray  # knot by unit, for all the other units


@dataclass(frozen=True, eq=False)
class Tables:
    """`order` lists the problem's units in the order of the kernels. `held_cost` is what no choice changes."""

    problem: Problem
    order: Ints
    system: System
    choices: Choices
    held_cost: float
    energy_prices: Floats

    def scratch(self) -> Scratch:
        system = self.system
        standing = np.zeros(len(system.sources), point.STANDING)
        others = slice(system.units, -2)
        standing["place"][others] = point.OUTSIDE
        standing["low_mw"][others] = system.sources["min_mw"][others]
        standing["high_mw"][system.units :] = system.sources["max_mw"][system.units :]
        return Scratch(standing, np.zeros((6, system.planes.shape[1])))


def tables_of(problem: Problem, energy_prices: Floats) -> Tables:
    """`energy_prices` is what a stored MWh is worth, battery by knot."""
    fleet = problem.fleet
    groups = identical_groups(fleet)
    held = np.flatnonzero(is_decided(fleet))
    order = np.array([*(unit for group in groups for unit in group), *held], np.int64)
    help_price = typical_price(fleet, order[: len(order) - len(held)])
    online = fleet.must_be_on.astype(np.int64)
    held_cost = (fleet.start_costs(online) + online * _online_cost(problem)[:, None])[held].sum()
    return Tables(
        problem,
        order,
        _system(problem, order, help_price, energy_prices),
        _choices(problem, groups, order, help_price),
        float(held_cost) + _stored_value(problem, energy_prices),
        energy_prices,
    )


def typical_price(fleet: Fleet, units: Ints) -> float:
    """Return the median price of these units' energy."""
    parts = (fleet.below_min, fleet.above_min)
    prices = np.hstack([part.cost_per_mwh[units] for part in parts]).ravel()
    widths = np.hstack([part.width_mw[units] for part in parts]).ravel()
    order = np.argsort(prices)
    return float(prices[order][np.searchsorted(widths[order].cumsum(), widths.sum() / 2)]) if len(units) else 0.0


def roles_of(fleet: Fleet, online: Ints) -> np.ndarray:
    """Return each unit's role at each knot of a commitment, knot by unit."""
    after = np.column_stack([online, online[:, -1]]) > 0
    before = np.column_stack([np.where(fleet.was_online == FREE, online[:, 0], fleet.was_online), online]) > 0
    knots = np.arange(after.shape[1])
    earlier_stop = np.where(fleet.was_online == 0, -fleet.initial_age, -np.inf)[:, None]
    last_stop = np.maximum.accumulate(np.where(before & ~after, knots, earlier_stop), 1)
    next_start = np.minimum.accumulate(np.where(after & ~before, knots, np.inf)[:, ::-1], 1)[:, ::-1]
    falling, rising = knots - last_stop < fleet.fall[:, None], next_start - knots < fleet.rise[:, None]
    roles = np.select([before & after, after, before, falling, rising], [RUNS, STARTS, STOPS, FALLING, RISING], IDLE)
    return np.ascontiguousarray(roles.T, np.int8)


def _online_cost(problem: Problem) -> Floats:
    return (problem.fleet.no_load_cost_per_h + problem.fleet.cost_at_min_per_h) * problem.grid.interval_h


def _stored_value(problem: Problem, prices: Floats) -> float:
    """The rest of the Lagrangian of the energy balance, in which each knot pays for the energy that it draws."""
    least, most, first, last = (
        battery_column(problem, name)[:, 0] for name in ("min_mwh", "energy_mwh", "initial_mwh", "required_final_mwh")
    )
    drops = prices[:, :-1] - prices[:, 1:]
    return float(np.minimum(drops * least, drops * most).sum() + (prices[:, -1:] * last - prices[:, :1] * first).sum())


def _choices(problem: Problem, members: list[list[int]], order: Ints, help_price: float) -> Choices:
    fleet, horizon = problem.fleet, problem.grid.intervals
    sizes = np.array([len(group) for group in members], np.int64)
    leaders, free = np.array([group[0] for group in members], np.int64), order[: sizes.sum()]
    groups = np.zeros(len(members), GROUP)
    groups["size"], groups["first"] = sizes, sizes.cumsum() - sizes
    groups["stride"] = np.cumprod(sizes + 1) // (sizes + 1)
    for name in ("rise", "fall", "min_up", "min_down"):
        groups[name] = getattr(fleet, name)[leaders]
    for name in ("min_up", "min_down"):
        groups[name] = np.minimum(groups[name], horizon)
    warmer = (fleet.restart_cost < fleet.restart_cost[:, -1:]).sum(1)
    groups["coldest"] = np.maximum(warmer[leaders], groups["min_down"])
    groups["min_mw"], groups["online_cost"] = fleet.min_mw[leaders], _online_cost(problem)[leaders]
    gain_per_h = (fleet.below_min.width_mw * np.maximum(help_price - fleet.below_min.cost_per_mwh, 0)).sum(1)
    groups["help_gain"] = gain_per_h[leaders] * problem.grid.interval_h / 2
    group_of = np.repeat(np.arange(len(members)), sizes)

    def numbered(rows: list) -> Ints:
        seen: dict[object, int] = {}
        return np.array([seen.setdefault(row, len(seen)) for row in rows], np.int64)

    rules = np.stack([fleet.must_be_on, fleet.may_be_on, fleet.first_start_cost], -1)[free]
    kin = [numbered([(g, own[t:].tobytes()) for g, own in zip(group_of, rules, strict=True)]) for t in range(horizon + 1)]
    still_falling = (fleet.was_online == 0) & (fleet.initial_age < fleet.fall)
    history = np.where(still_falling, -1 << np.minimum(fleet.initial_age, 62), -(fleet.was_online == 1).astype(np.int64))
    offline = np.minimum(np.arange(groups["coldest"].max(initial=0) + 1), fleet.restart_cost.shape[1] - 1)
    return Choices(
        lineups=int(np.prod(sizes + 1)),
        groups=groups,
        group_of=group_of,
        must_be_on=fleet.must_be_on[free],
        may_be_on=fleet.may_be_on[free],
        was_online=fleet.was_online[free],
        history=history[free],
        restart_cost=np.ascontiguousarray(fleet.restart_cost[leaders][:, offline]),
        first_start_cost=fleet.first_start_cost[free],
        twin=numbered([(k, problem.case.units[i].initial) for k, i in zip(kin[0], free, strict=True)]),
        kin=np.ascontiguousarray(np.transpose(kin)),
        held_roles=np.ascontiguousarray(roles_of(fleet, fleet.must_be_on.astype(np.int64))[:, order]),
    )


def _system(problem: Problem, order: Ints, help_price: float, energy_prices: Floats) -> System:
    fleet, grid, case = problem.fleet, problem.grid, problem.case
    units, batteries = fleet.size, len(case.storage)
    available_mw = np.maximum(np.vstack([problem.plants_mw, problem.renewable_mw - problem.plants_mw.sum(0)]), 0)
    sources = _sources(problem, order, len(available_mw))
    planes = _planes(problem)
    own = np.outer(sources["inertia_mws"], planes[point.PER_INERTIA])
    own[:units] += np.outer(sources["max_mw"][:units], planes[point.PER_RESERVE])

    battery_mw, charging, discharging, cycling = (
        battery_column(problem, name)[:, 0]
        for name in ("power_mw", "charge_efficiency", "discharge_efficiency", "cycling_cost_per_mwh")
    )
    curtailment = case.renewables.curtailment_cost_per_mwh
    rest = [(units + batteries + plant, 0, np.inf, -curtailment) for plant in range(len(available_mw))]
    rest += [(len(sources) - 2, 0, np.inf, help_price), (len(sources) - 1, 0, np.inf, NEED_PRICE)]
    rest += [(units + b, low, low + mw, 0) for b, mw in enumerate(battery_mw.ravel()) for low in (-mw, 0)]
    outside = np.concatenate([_segments(fleet.below_min, order, 0 * fleet.min_mw), np.array(rest, point.SEGMENT)])
    outside = np.tile(outside, (grid.intervals + 1, 1))
    first = outside.shape[1] - 2 * batteries
    outside["price"][:, first::2] = (energy_prices * charging).T
    outside["price"][:, first + 1 :: 2] = (energy_prices / discharging + cycling).T
    inside = _segments(fleet.above_min, order, fleet.min_mw)
    full_charge_per_h = (battery_mw * charging * energy_prices).sum(0)

    def by_level(values: Floats) -> Floats:
        halves = values[..., grid.point_of].reshape(*values.shape[:-1], -1, 2).mean(-1)
        return np.ascontiguousarray(np.concatenate([values, halves], -1).T)

    return System(
        units=units,
        batteries=batteries,
        battery_mw=float(battery_mw.sum()),
        battery_inertia_mws=float(battery_column(problem, "inertia_mws").sum()),
        interval_h=grid.interval_h,
        sources=sources,
        inside=inside[np.argsort(inside["price"], kind="stable")],
        outside=np.take_along_axis(outside, np.argsort(outside["price"], kind="stable"), 1),
        planes=planes,
        own=own,
        demand_mw=by_level(problem.demand_mw),
        available_mw=by_level(available_mw),
        fixed_cost_per_h=by_level(curtailment * available_mw.sum(0) - full_charge_per_h[grid.knot]),
    )


def _sources(problem: Problem, order: Ints, renewables: int) -> np.ndarray:
    fleet, batteries = problem.fleet, len(problem.case.storage)
    sources = np.zeros(fleet.size + batteries + renewables + 2, point.SOURCE)
    units, storage = sources[: fleet.size], sources[fleet.size : fleet.size + batteries]
    for name in ("min_mw", "max_mw", "inertia_mws", "cost_at_min_per_h"):
        units[name] = getattr(fleet, name)[order]
    units["step_up_mw"] = fleet.ramp_up_mw_per_h[order] * problem.grid.interval_h / 3
    units["step_down_mw"] = fleet.ramp_down_mw_per_h[order] * problem.grid.interval_h / 3
    storage["max_mw"] = battery_column(problem, "power_mw").ravel()
    storage["min_mw"] = -storage["max_mw"]
    storage["inertia_mws"] = battery_column(problem, "inertia_mws").ravel()
    storage["gives_all_fast_reserve"] = batteries == 1
    sources["max_mw"][-2:] = problem.demand_mw.max() + storage["max_mw"].sum()
    sources["can_be_lost"][:-3] = True
    units["can_be_lost"] = units["max_mw"] > 0
    sources["can_idle"] = sources["min_mw"] <= 0
    return sources


def _segments(segments: CostSegments, order: Ints, floor_mw: Floats) -> np.ndarray:
    width_mw = segments.width_mw[order]
    table = np.zeros(width_mw.shape, point.SEGMENT)
    table["source"] = np.arange(len(order))[:, None]
    table["to_mw"] = floor_mw[order, None] + width_mw.cumsum(1)
    table["from_mw"] = np.column_stack([floor_mw[order], table["to_mw"][:, :-1]])
    table["price"] = segments.cost_per_mwh[order]
    return table[width_mw > 0]


def _planes(problem: Problem) -> Floats:
    """Fast reserve is counted as if all of it were as quick as the quickest battery's."""
    quickest_s = min((battery.response_s for battery in problem.case.storage), default=None)
    rows = [
        (
            plane.constant_mw,
            plane.per_demand,
            plane.per_inertia,
            plane.per_reserve,
            0.0 if quickest_s is None else max(plane.per_fast - plane.per_delay * quickest_s, 0.0),
            1 / (1 - plane.per_reserve) if plane.per_reserve < point.STEEP else 0.0,
        )
        for plane in sorted(problem.planes, key=lambda plane: plane.per_reserve)
        if plane.counts_loss
    ]
    return np.ascontiguousarray(np.reshape(rows, (-1, 6)).T, float)
