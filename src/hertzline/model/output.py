"""The units' output as smooth curves: ranges, ramps, trajectories and energy costs."""

from dataclasses import dataclass

import numpy as np

from hertzline.arrays import Floats
from hertzline.model.commitment import Commitment, over_window
from hertzline.model.contribution import Contribution, idle_switch
from hertzline.model.fleet import CostSegments
from hertzline.model.grid import Grid
from hertzline.model.problem import Problem
from hertzline.model.shortfall import shortfall
from hertzline.solvers.linear import Linear
from hertzline.solvers.program import Program


@dataclass(frozen=True)
class Output:
    """Unit by point. `may_produce` is 1 where the unit is online or on a trajectory."""

    power_mw: Linear
    above_min_mw: Linear
    may_produce: Linear


def curve_output(program: Program, problem: Problem, commitment: Commitment) -> Output:
    """Output is the minimum, plus a part above it while online, or else a part below it on a trajectory."""
    fleet, grid = problem.fleet, problem.grid
    online, starts, stops = commitment.online, commitment.starts, commitment.stops
    knots = grid.intervals + 1
    still_falling = (np.arange(knots) < (fleet.fall - fleet.initial_age)[:, None]) & (fleet.was_online == 0)[:, None]
    rising = over_window(starts, 1, fleet.rise)
    falling = over_window(stops, 1 - fleet.fall, 0) + still_falling[:, :-1]
    passing = over_window(starts, 1, fleet.rise - 1, knots) + over_window(stops, 1 - fleet.fall, -1, knots)
    passing += still_falling
    program.require("outage", rising + falling, upper=0, where=~fleet.available)

    # At the knot of a start or a stop the unit is exactly at its minimum.
    at_least_min = _by_point(grid, Linear.join([online + stops, online[:, -1:]], 1), [online] * (grid.degree - 1))
    above_min = _by_point(grid, Linear.join([online - starts, online[:, -1:]], 1), [online] * (grid.degree - 1))
    # A trajectory meets 0 with no slope, so its coefficient next to that end is 0 too.
    inside = [passing[:, :-1] + stops, *[rising + falling] * (grid.degree - 3)]
    below_min = _by_point(grid, passing, [*inside, passing[:, 1:] + over_window(starts, 1, 1)])

    above_min_mw = priced_segments(program, "output range", fleet.above_min, above_min, grid).sum(-1)
    below_min_mw = priced_segments(program, "trajectory range", fleet.below_min, below_min, grid).sum(-1)
    program.minimise(at_least_min * (fleet.cost_at_min_per_h[:, None] * grid.hours))
    power_mw = at_least_min * fleet.min_mw[:, None] + above_min_mw + below_min_mw

    keep_smooth(program, "ramp continuity", power_mw, grid)
    _limit_ramps(program, problem, above_min_mw, online)
    _keep_trajectories_monotone(program, problem, power_mw - above_min_mw, rising, falling)
    states = [unit.initial for unit in problem.case.units]
    first_mw = [state.power_mw if state else None for state in states]
    pin_start(
        program, problem, "unit", power_mw, first_mw, [state.slope_mw_per_h if state else None for state in states]
    )
    return Output(power_mw, above_min_mw, at_least_min + below_min)


def unit_contribution(program: Program, problem: Problem, online: Linear, output: Output) -> Contribution:
    fleet, point_of, on = problem.fleet, problem.grid.point_of, online[..., None]
    lost_mw, max_mw = output.power_mw[:, point_of], fleet.max_mw[:, None, None]
    has_minimum = (fleet.min_mw > 0)[:, None, None]
    producing = output.may_produce[:, point_of] * has_minimum
    producing += idle_switch(program, problem, "unit", lost_mw, on * (~has_minimum & (max_mw > 0)), max_mw)
    headroom_mw = on * fleet.range_mw[:, None, None] - output.above_min_mw[:, point_of]
    return Contribution(output.power_mw, online, headroom_mw, lost_mw, producing.compact())


def priced_segments(program: Program, name: str, segments: CostSegments, gate: Linear, grid: Grid) -> Linear:
    """Add power in the pieces of a convex cost, unit by point by piece, and pay for it."""
    pieces = program.gated(name, segments.width_mw[:, None], gate[..., None], knot=grid.knot[:, None])
    program.minimise(pieces * (segments.cost_per_mwh[:, None] * grid.hours[:, None]))
    return pieces


def keep_smooth(program: Program, name: str, power_mw: Linear, grid: Grid) -> None:
    """Give the curves the same slope on both sides of each knot."""
    knots = grid.point_of[1:, 0]
    program.require(name, power_mw[:, knots - 1] + power_mw[:, knots + 1] - 2 * power_mw[:, knots], lower=0, upper=0)


def pin_start(
    program: Program,
    problem: Problem,
    name: str,
    power_mw: Linear,
    first_mw: list[float | None],
    slope_mw_per_h: list[float | None],
) -> None:
    """Hold each curve's value and slope at the first instant, where they are given."""
    grid = problem.grid
    step_mw = np.array(slope_mw_per_h, float) * grid.interval_h / grid.degree
    pins: list[tuple[str, Linear, Floats]] = [
        ("power", power_mw[:, 0], np.array(first_mw, float)),
        ("slope", power_mw[:, 1] - power_mw[:, 0], step_mw),
    ]
    for what, expression, wanted in pins:
        given = ~np.isnan(wanted)
        miss = shortfall(program, problem, "initial state", given * grid.interval_h, signed=True, knot=0)
        program.require(
            f"{name} initial {what}", expression + miss - np.nan_to_num(wanted), lower=0, upper=0, where=given
        )


def _by_point(grid: Grid, at_knots: Linear, inside: list[Linear]) -> Linear:
    """Interleave values at the knots with values at each inner coefficient of the intervals."""
    points = np.concatenate([np.arange(0, grid.points, grid.degree), *grid.point_of[:, 1:-1].T])
    return Linear.join([at_knots, *inside], axis=1)[:, np.argsort(points)]


def _steps(curves: Linear, grid: Grid) -> Linear:
    return curves[:, grid.point_of[:, 1:]] - curves[:, grid.point_of[:, :-1]]


def _limit_ramps(program: Program, problem: Problem, above_min_mw: Linear, online: Linear) -> None:
    fleet, grid = problem.fleet, problem.grid
    steps_mw = _steps(above_min_mw, grid)
    range_mw = fleet.range_mw[:, None, None]
    for name, sign, ramp in (("ramp up", 1, fleet.ramp_up_mw_per_h), ("ramp down", -1, fleet.ramp_down_mw_per_h)):
        most_mw = np.minimum(ramp[:, None, None] * grid.interval_h / grid.degree, range_mw)
        program.require(name, sign * steps_mw - online[..., None] * most_mw, upper=0, where=most_mw < range_mw)


def _keep_trajectories_monotone(
    program: Program, problem: Problem, up_to_min_mw: Linear, rising: Linear, falling: Linear
) -> None:
    fleet, grid = problem.fleet, problem.grid
    steps_mw, min_mw = _steps(up_to_min_mw, grid), fleet.min_mw[:, None, None]
    # A cubic that takes one interval has one free coefficient, and its range already keeps it monotone.
    needed = ((np.maximum(fleet.rise, fleet.fall) > 1) | (grid.degree > 3))[:, None, None]
    program.require("only a start-up rises", steps_mw - rising[..., None] * min_mw, upper=0, where=needed)
    program.require("only a shut-down falls", steps_mw + falling[..., None] * min_mw, lower=0, where=needed)
