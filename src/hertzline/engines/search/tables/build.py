"""Turns a problem into the arrays that the kernels read."""

from dataclasses import dataclass, replace

import numpy as np

from hertzline.arrays import Floats, Ints
from hertzline.engines.search.bounds.point import Supply
from hertzline.engines.search.scope import is_decided
from hertzline.engines.search.tables.choices import GROUP, Choices, choices_of
from hertzline.engines.search.tables.planes import flat_planes
from hertzline.engines.search.tables.supply import signed_range_mw, supply_of
from hertzline.engines.search.tables.worth import energy_worth, ties_value
from hertzline.model.fleet import CostSegments, Fleet
from hertzline.model.parts.storage import battery_column
from hertzline.model.problem import Problem


@dataclass(frozen=True, eq=False)
class Tables:
    """`order` lists the problem's units in the order of the kernels. `held_cost` is what no choice changes.

    In `model_supply` each unit is replaced by its group's model unit, which is at least as good as any member.
    """

    problem: Problem
    order: Ints
    supply: Supply
    model_supply: Supply
    choices: Choices
    held_cost: float
    stored_worth: Floats


def tables_of(problem: Problem, members: list[list[int]], stored_worth: Floats, battery_share: float = 1.0) -> Tables:
    """`stored_worth` is what a stored MWh is worth at each knot. A `battery_share` below 1 restricts the problem."""
    fleet, interval_h = problem.fleet, problem.grid.interval_h
    free, held = np.array([unit for group in members for unit in group], np.int64), np.flatnonzero(is_decided(fleet))
    order, help_price = np.concatenate([free, held]), typical_price(fleet, free)
    models, surplus_per_h = _model_units(fleet, members)
    models.below_min.width_mw[fleet.rise == 0] = 0  # blocks and quick starts have no trajectories to help with

    groups, leaders = np.zeros(len(members), GROUP), np.array([group[0] for group in members], np.int64)
    sizes = np.array([len(group) for group in members], np.int64)
    groups["members"], groups["first"] = sizes, sizes.cumsum() - sizes
    groups["stride"] = np.cumprod(sizes + 1) // (sizes + 1)
    width_mw, prices = models.below_min.width_mw[leaders], models.below_min.cost_per_mwh[leaders]
    groups["min_mw"], groups["help_mw"] = signed_range_mw(models)[0][leaders], width_mw.sum(1)
    groups["knot_min_mw"] = np.where(fleet.quick[leaders], groups["min_mw"].clip(None, 0), groups["min_mw"])
    groups["help_gain"] = (width_mw * np.maximum(help_price - prices, 0)).sum(1) * interval_h / 2

    planes, online = flat_planes(problem), fleet.must_be_on.astype(np.int64)
    surcharge = (fleet.no_load_fuel_per_h + fleet.fuel_at_min_per_h)[:, None] * fleet.fuel_premium * interval_h
    surcharge += energy_worth(problem) * fleet.min_mw[:, None] * interval_h
    online_cost = ((fleet.no_load_cost_per_h + fleet.cost_at_min_per_h) * interval_h)[:, None] + surcharge
    held_cost = (fleet.switching_costs(online) + online * online_cost)[held].sum() + fleet.initial_fall_cost.sum()
    return Tables(
        problem,
        order,
        supply_of(problem, fleet, planes, order, help_price, stored_worth, battery_share),
        supply_of(problem, models, planes.for_models(members), order, help_price, stored_worth, battery_share),
        choices_of(problem, groups, order, surplus_per_h, surcharge),
        float(held_cost) + stored_value(problem, stored_worth) + ties_value(problem),
        stored_worth,
    )


def typical_price(fleet: Fleet, units: Ints) -> float:
    """Return the median price of these units' energy."""
    parts = (fleet.below_min, fleet.above_min)
    prices = np.hstack([part.cost_per_mwh[units] for part in parts]).ravel()
    widths = np.hstack([part.width_mw[units] for part in parts]).ravel()
    order = np.argsort(prices)
    return float(prices[order][np.searchsorted(widths[order].cumsum(), widths.sum() / 2)]) if len(units) else 0.0


def _model_units(fleet: Fleet, members: list[list[int]]) -> tuple[Fleet, Floats]:
    """Return a fleet in which each group's units are one model unit, and each unit's least surplus of energy cost.

    The model has the widest range and the cheapest trajectory of its group. Above its minimum it
    has the prices of the cheapest member.
    """
    min_mw, max_mw = fleet.min_mw.copy(), fleet.max_mw.copy()
    below, above = (
        CostSegments(*(array.copy() for array in vars(part).values())) for part in (fleet.below_min, fleet.above_min)
    )
    surplus_per_h = fleet.cost_at_min_per_h
    mean_price = (above.width_mw * above.cost_per_mwh).sum(1) / np.maximum(fleet.range_mw, 1e-9)
    for group in members:
        cheapest = min(group, key=lambda unit: (fleet.range_mw[unit] == 0, mean_price[unit]))
        low_mw, high_mw = fleet.min_mw[group].min(), fleet.max_mw[group].max()
        width_mw, prices = fleet.above_min.width_mw[cheapest].copy(), fleet.above_min.cost_per_mwh[cheapest]
        width_mw[max(np.count_nonzero(width_mw) - 1, 0)] += high_mw - fleet.max_mw[cheapest]
        width_mw[0] += fleet.min_mw[cheapest] - low_mw
        for unit in group:
            # A linear piece less a convex curve is least at one of its ends.
            corners_mw = fleet.min_mw[unit] + _corners(fleet.above_min.width_mw[unit])
            own = _corners(fleet.above_min.width_mw[unit] * fleet.above_min.cost_per_mwh[unit])
            model = np.interp(corners_mw, low_mw + _corners(width_mw), _corners(width_mw * prices))
            surplus_per_h[unit] += (own - model).min()
        min_mw[group], max_mw[group] = low_mw, high_mw
        above.width_mw[group], above.cost_per_mwh[group] = width_mw, prices
        below.width_mw[group], below.cost_per_mwh[group] = _cheapest_trajectory(fleet, group)
    models = replace(fleet, min_mw=min_mw, max_mw=max_mw, below_min=below, above_min=above)
    return models, surplus_per_h


def _corners(steps: Floats) -> Floats:
    return np.concatenate([[0], steps.cumsum()])


def _cheapest_trajectory(fleet: Fleet, group: list[int]) -> tuple[Floats, Floats]:
    """Return pieces that reach the highest minimum, each at the lowest price that any member has where it begins."""
    part = fleet.below_min
    width_mw = part.width_mw[group[fleet.min_mw[group].argmax()]]
    begins_mw, ends_mw = _corners(width_mw)[:-1], part.width_mw[group].cumsum(1)
    reaches = (ends_mw[..., None] > begins_mw + 1e-9) & (part.width_mw[group] > 0)[..., None]
    prices = np.where(reaches, part.cost_per_mwh[group][..., None], np.inf).min((0, 1))
    return width_mw, np.where(np.isfinite(prices), prices, 0.0)


def stored_value(problem: Problem, prices: Floats) -> float:
    """The rest of the Lagrangian of the energy balance, in which each knot pays for the energy that it draws."""
    least, most, first, last = (
        battery_column(problem, name).sum() for name in ("min_mwh", "energy_mwh", "initial_mwh", "required_final_mwh")
    )
    drops = prices[:-1] - prices[1:]
    return float(np.minimum(drops * least, drops * most).sum() + prices[-1] * last - prices[0] * first)
