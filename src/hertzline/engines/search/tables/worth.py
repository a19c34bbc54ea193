"""Prices in place of the limits that tie a machine's energy together through the horizon.

The *multipliers* are the worth of each reservoir's water in each interval, then one for each daily budget or need. The
machines pay them for what they use, and the limits' own value is given back. At any multipliers that are not
negative, no schedule that keeps the limits gains by this, so the cheapest path gives a true bound.
"""

import numpy as np

from hertzline.arrays import Floats
from hertzline.model.parts.water import daily_limits, fillings, inflows_mw
from hertzline.model.problem import Problem
from hertzline.solvers.linear import Linear
from hertzline.solvers.program import Program


def multiplier_count(problem: Problem) -> int:
    return len(problem.case.reservoirs) * problem.grid.intervals + len(list(daily_limits(problem.case)))


def energy_worth(problem: Problem) -> Floats:
    """Return what each machine pays for each MWh of its own curve, by interval."""
    case, multipliers = problem.case, problem.multipliers
    if multipliers is None:
        return np.zeros(problem.fleet.must_be_on.shape)
    water, daily = np.split(multipliers, [len(case.reservoirs) * case.intervals])
    worth = -fillings(case).T @ water.reshape(-1, case.intervals)
    for (machine, intervals, sign, _), multiplier in zip(daily_limits(case), daily, strict=True):
        worth[machine, intervals] += sign * multiplier
    return worth


def usage(problem: Problem, energy_mwh: Floats) -> Floats:
    """Return what each multiplier is paid for, given each machine's energy by interval."""
    daily = [sign * energy_mwh[machine, intervals].sum() for machine, intervals, sign, _ in daily_limits(problem.case)]
    return np.append(-fillings(problem.case) @ energy_mwh, daily)


def value_terms(problem: Problem, multipliers: Linear) -> tuple[Linear, Linear]:
    """Return the limits' value: all of the first array, and the least along the last axis of the second."""
    case, count = problem.case, len(problem.case.reservoirs) * problem.case.intervals
    water = multipliers[np.arange(count).reshape(-1, case.intervals)]
    levels = [(each.min_mwh, each.energy_mwh, each.initial_mwh, each.required_final_mwh) for each in case.reservoirs]
    levels_mwh = np.reshape(levels, (-1, 4))
    given = -np.append(inflows_mw(case) * case.interval_h, [most_mwh for *_, most_mwh in daily_limits(case)])
    ends = water[:, -1] * levels_mwh[:, 3] - water[:, 0] * levels_mwh[:, 2]
    return Linear.join([multipliers * given, ends]), (water[:, :-1] - water[:, 1:])[..., None] * levels_mwh[:, None, :2]


def ties_value(problem: Problem) -> float:
    if problem.multipliers is None:
        return 0.0
    whole, carried = value_terms(problem, Linear.of(problem.multipliers))
    return float(whole.constant.sum() + carried.constant.min(-1).sum())


def best_multipliers_program(problem: Problem, lowest: Floats, highest: Floats, cuts: Floats) -> tuple[Program, Linear]:
    """Each cut is a cost, then its usage. Maximise the cheapest cut's priced cost, with the limits' value."""
    program = Program()
    multipliers, cheapest = program.variables(highest, lowest), program.variables(np.full(1, np.inf), -np.inf)
    program.require("cuts", cheapest - (multipliers * cuts[:, 1:]).sum(-1), upper=cuts[:, 0])
    whole, carried = value_terms(problem, multipliers)
    least = program.variables(np.full(carried.shape[:-1], np.inf), -np.inf)
    program.require("carried", least[..., None] - carried, upper=0)
    for part in (cheapest, whole, least):
        program.minimise(-part)
    return program, multipliers
