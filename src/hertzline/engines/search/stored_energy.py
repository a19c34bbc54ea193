"""The search with batteries, whose stored energy ties every knot to every other.

Each knot pays a price for the energy that it draws, which frees the knots again and gives a true bound at any prices.
Cheap paths at poor prices overfill or drain the batteries; the next prices are those under which the cheapest of all
the paths seen so far is dearest.
"""

import numpy as np

from hertzline.arrays import Floats, Ints
from hertzline.engines.race import Race
from hertzline.engines.search.bounds.knots import knot_costs
from hertzline.engines.search.engine import Search
from hertzline.engines.search.tables.build import Tables, stored_value, tables_of, typical_price
from hertzline.engines.search.tables.choices import roles_of
from hertzline.engines.search.tables.supply import new_scratch
from hertzline.model.parts.storage import battery_column
from hertzline.model.problem import Problem
from hertzline.solvers.highs import Session
from hertzline.solvers.linear import Linear
from hertzline.solvers.program import Program

# Shares of their power that the batteries may shift energy with, in the searches for a first schedule.
CAUTIOUS_SHARES = (0.0, 0.1, 0.25)
# In multiples of the typical price: where the paths' costs are sampled, and how far a price moves in one round.
PRICE_GRID = np.array([0, 0.2, 0.4, 0.6, 0.75, 0.85, 0.92, 1, 1.08, 1.16, 1.3, 1.5, 2, 3])
PRICE_STEP = 0.35
MOST_ROUNDS = 15


def first_worth(problem: Problem) -> Floats:
    """Return what a stored MWh is likely to be worth at each knot."""
    price = typical_price(problem.fleet, np.arange(problem.fleet.size))
    return np.full(problem.grid.intervals + 1, max(price, 1.0))


def search_with_storage(problem: Problem, groups: list[list[int]], race: Race) -> None:
    prices = best_prices = first_worth(problem)
    for share in CAUTIOUS_SHARES:
        if not race.over:
            Search(tables_of(problem, groups, prices, share), race, whole=False).run(efforts=1, most_passes=3)
    grid = PRICE_GRID * prices[0]
    sampled = [tables_of(problem, groups, np.full(len(prices), price)) for price in grid]
    paths: list[tuple[float, Floats]] = []
    best_value, step = -np.inf, PRICE_STEP * prices[0]
    for _ in range(MOST_ROUNDS):
        if race.over:
            return
        tables = tables_of(problem, groups, prices)
        search = Search(tables, race)
        search.run(efforts=1, most_passes=1)
        if search.last_path is None:
            best_prices = prices
            break
        online, value = search.last_path
        curves = np.transpose([_knot_costs(each, online) for each in sampled])
        paths.append(
            (value - _knot_costs(tables, online).sum() + tables.held_cost - stored_value(problem, prices), curves)
        )
        value += tables.held_cost
        if value > best_value:
            best_value, best_prices = value, prices
        prices, hope = _best_prices(problem, paths, grid, best_prices - step, best_prices + step)
        if hope - best_value < race.gap * abs(best_value) / 4:
            break
    if not race.over:
        Search(tables_of(problem, groups, best_prices), race).run()


def _knot_costs(tables: Tables, online: Ints) -> Floats:
    roles = np.ascontiguousarray(roles_of(tables.problem.fleet, online)[:, tables.order])
    return knot_costs(tables.supply, new_scratch(tables.supply), roles)


def _best_prices(
    problem: Problem, paths: list[tuple[float, Floats]], grid: Floats, lowest: Floats, highest: Floats
) -> tuple[Floats, float]:
    """Return the best prices for these paths, and the bound that they would give if there were no others.

    A path is a fixed cost and each knot's cost over the grid of prices, which is concave.
    """
    program = Program()
    prices = program.variables(np.minimum(highest, grid[-1]), np.maximum(lowest, 0))
    fixed, curves = np.array([path[0] for path in paths]), np.array([path[1] for path in paths])
    knots = program.variables(np.full(curves.shape[:2], np.inf), -np.inf)
    secants = (prices[:, None] - grid[:-1]) * (np.diff(curves) / np.diff(grid)) + curves[..., :-1]
    program.require("knot costs", knots[..., None] - secants, upper=0)
    cheapest = program.variables(np.full(1, np.inf), -np.inf)
    program.require("cheapest path", cheapest - knots.sum(-1), upper=fixed)

    least, most, first, last = (
        battery_column(problem, name).sum() for name in ("min_mwh", "energy_mwh", "initial_mwh", "required_final_mwh")
    )
    carried = program.variables(np.full(len(lowest) - 1, np.inf), -np.inf)
    program.require("stored value", carried[:, None] - (prices[:-1] - prices[1:])[:, None] * [least, most], upper=0)
    program.minimise(-Linear.join([cheapest, carried, prices[-1:] * last, prices[:1] * -first]))
    optimum = Session(program.matrix()).solve()
    assert optimum is not None  # any prices in the range are feasible
    return prices.value(optimum.solution).clip(0), -optimum.objective
