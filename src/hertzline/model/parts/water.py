"""Limits on the machines' energy through the horizon: reservoirs, and daily budgets and needs."""

from collections.abc import Iterator

import numpy as np

from hertzline.arrays import Floats
from hertzline.case import Case
from hertzline.case.profiles import daily_energies_mwh, means_of
from hertzline.model.parts.contribution import Setting
from hertzline.model.parts.storage import knot_levels, level_curve
from hertzline.model.shortfall import shortfall
from hertzline.solvers.linear import Linear

# The names of the rows that tie the whole horizon together begin with this.
TIES = "energy limit"


def fillings(case: Case) -> Floats:
    """Return what each MWh of each machine adds to each reservoir."""
    own = [(unit.reservoir, -1.0) for unit in case.units] + [(p.reservoir, p.efficiency or 0.0) for p in case.pumps]
    return np.reshape(
        [[share * (name == each.name) for name, share in own] for each in case.reservoirs], (-1, len(own))
    )


def inflows_mw(case: Case) -> Floats:
    inflows = [means_of(case, f"{each.name}_inflow_mw", each.inflow_mw) for each in case.reservoirs]
    return np.reshape(inflows, (-1, case.intervals))


def daily_limits(case: Case) -> Iterator[tuple[int, slice, int, float]]:
    """Yield a machine, a day's intervals, a sign and a limit: the sign times its energy then is at most that limit."""
    signed = [(unit.daily_energy_mwh, unit.initial, 1) for unit in case.units]
    signed += [(pump.daily_energy_mwh, pump.initial, -1) for pump in case.pumps]
    for machine, (daily_mwh, state, sign) in enumerate(signed):
        if daily_mwh is not None:
            for day, energy_mwh in daily_energies_mwh(case, daily_mwh, state.today_mwh if state else None):
                yield machine, slice(day.first, day.end), sign, sign * energy_mwh


def add_energy_limits(setting: Setting, power_mw: Linear) -> Linear | None:
    """`power_mw` is each machine's own curve. Return the reservoirs' levels, if there are any."""
    program, problem = setting.program, setting.problem
    case, grid = problem.case, problem.grid
    for machine, intervals, sign, most_mwh in daily_limits(case):
        energy_mwh = power_mw[machine][grid.point_of[intervals].ravel()].sum(0) * (grid.interval_h / (grid.degree + 1))
        excess_mwh = shortfall(program, problem, "balance", np.ones(1))
        program.require(f"{TIES} of a day", energy_mwh * sign - excess_mwh, upper=most_mwh)
    if not case.reservoirs:
        return None
    shares = fillings(case)
    used = shares.any(0)
    kept_mw = program.variables(inflows_mw(case))  # the rest is spilled
    flow_mw = (power_mw[used][:, grid.point_of] * shares[:, used, None, None]).sum(1) + kept_mw[..., None]
    at_knots = knot_levels(program, grid, case.reservoirs)
    level_mwh = level_curve(grid, at_knots, flow_mw)
    program.require(f"{TIES} balance", at_knots[:, 1:] - level_mwh[..., -1], lower=0, upper=0)
    lower, upper = np.array([(each.min_mwh, each.energy_mwh) for each in case.reservoirs]).T[..., None, None]
    program.require(f"{TIES} inside", level_mwh[..., 1:-1], lower=lower, upper=upper)
    return level_mwh
