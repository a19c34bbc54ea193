"""The sources of power and the planes, as arrays for the kernels."""

import numpy as np

from hertzline.arrays import Floats, Ints
from hertzline.case.sources import fast_sources, source_column, sources_of
from hertzline.engines.search.bounds import point
from hertzline.engines.search.bounds.point import Scratch, Supply
from hertzline.engines.search.tables.planes import FlatPlanes
from hertzline.model.fleet import CostSegments, Fleet
from hertzline.model.problem import Problem
from hertzline.model.shortfall import shortfall_price_per_mwh
from hertzline.model.storage import battery_column

# The price of the second stand-in source: so high that its cost measures only how much of it is needed.
NEED_PRICE = 1e12
# As shares of the largest unit: the slacks that are tried where a shortfall is allowed.
SLACK_SHARES = np.geomspace(0.002, 1.5, 15)


def new_scratch(supply: Supply) -> Scratch:
    """Return working memory in which batteries and renewables are in place, and the stand-ins are absent."""
    standing = np.zeros(len(supply.sources), point.STANDING)
    others = slice(supply.units, -2)
    standing["place"][others] = point.OUTSIDE
    standing["low_mw"][others] = supply.sources["min_mw"][others]
    standing["high_mw"][supply.units :] = supply.sources["max_mw"][supply.units :]
    return Scratch(standing, np.zeros((6, supply.planes.shape[1])))


def supply_of(
    problem: Problem,
    fleet: Fleet,
    planes: FlatPlanes,
    order: Ints,
    help_price: float,
    stored_worth: Floats,
    battery_share: float,
) -> Supply:
    """The batteries may use `battery_share` of their power to charge and discharge, and all of it as reserve."""
    grid, case = problem.grid, problem.case
    units, batteries = fleet.size, len(case.storage)
    available_mw = np.maximum(np.vstack([problem.plants_mw, problem.other_renewables_mw]), 0)
    sources = _sources(problem, fleet, order)
    for name in ("min_mw", "max_mw"):
        sources[name][units : units + batteries] *= battery_share

    battery_mw, charging, discharging, cycling = (
        battery_column(problem, name)[:, 0]
        for name in ("power_mw", "charge_efficiency", "discharge_efficiency", "cycling_cost_per_mwh")
    )
    need_price = shortfall_price_per_mwh(problem, "balance") if problem.allow_shortfall else NEED_PRICE
    curtailment = case.renewables.curtailment_cost_per_mwh
    rest: list[tuple] = [(units + batteries + plant, 0, np.inf, -curtailment) for plant in range(len(available_mw))]
    rest += [(len(sources) - 2, 0, np.inf, help_price), (len(sources) - 1, 0, np.inf, need_price)]
    rest += [(units + b, low, low + mw, 0) for b, mw in enumerate(battery_mw.ravel()) for low in (-mw, 0)]
    outside = np.concatenate([_segments(fleet.below_min, order, 0 * fleet.min_mw), np.array(rest, point.SEGMENT)])
    outside = np.tile(outside, (grid.intervals + 1, 1))
    first = outside.shape[1] - 2 * batteries
    outside["price"][:, first::2] = (stored_worth * charging).T
    outside["price"][:, first + 1 :: 2] = (stored_worth / discharging + cycling).T
    inside = _segments(fleet.above_min, order, fleet.min_mw)
    full_charge_per_h = (battery_mw * charging * stored_worth).sum(0)

    def by_level(values: Floats) -> Floats:
        if not grid.degree:
            return np.ascontiguousarray(
                np.concatenate([values.repeat(3, -1), values[..., -1:], values.repeat(2, -1)], -1).T
            )
        halves = values[..., grid.point_of].reshape(*values.shape[:-1], -1, 2).mean(-1)
        return np.ascontiguousarray(np.concatenate([values, halves], -1).T)

    return Supply(
        units=units,
        batteries=batteries,
        battery_mw=float(battery_mw.sum()),
        interval_h=grid.interval_h,
        blocks=not grid.degree,
        slacks_mw=SLACK_SHARES * fleet.max_mw.max() if problem.allow_shortfall else np.zeros(0),
        slack_price=shortfall_price_per_mwh(problem, "limit"),
        sources=sources,
        inside=inside[np.argsort(inside["price"], kind="stable")],
        outside=np.take_along_axis(outside, np.argsort(outside["price"], kind="stable"), 1),
        planes=planes.fields,
        own=np.vstack([planes.own[order], planes.own[units:], np.zeros((3, planes.own.shape[1]))]),
        demand_mw=by_level(problem.demand_mw),
        available_mw=by_level(available_mw),
        fixed_cost_per_h=by_level(curtailment * available_mw.sum(0) - full_charge_per_h[grid.knot]),
    )


def _sources(problem: Problem, fleet: Fleet, order: Ints) -> np.ndarray:
    """Return the case's sources, then the renewables that cannot be lost, then the two stand-ins."""
    case, declared = problem.case, len(sources_of(problem.case))
    sources = np.zeros(declared + 3, point.SOURCE)
    units, others = sources[: fleet.size], sources[fleet.size : declared]
    for name in ("min_mw", "max_mw"):
        units[name], others[name] = getattr(fleet, name)[order], source_column(case, name)[fleet.size :]
    units["cost_at_min_per_h"], units["help_mw"] = (
        fleet.cost_at_min_per_h[order],
        fleet.below_min.width_mw[order].sum(1),
    )
    units["step_up_mw"] = fleet.ramp_up_mw_per_h[order] * problem.grid.interval_h / 3
    units["step_down_mw"] = fleet.ramp_down_mw_per_h[order] * problem.grid.interval_h / 3
    fast = list(fast_sources(case))
    sources["gives_all_fast_reserve"][fast] = len(fast) == 1
    sources["can_be_lost"] = sources["max_mw"] > 0
    sources["max_mw"][-2:] = problem.demand_mw.max() - others["min_mw"].sum()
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
