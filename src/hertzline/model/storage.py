"""Batteries: power, stored energy and fast reserve."""

from dataclasses import dataclass

import numpy as np

from hertzline import bernstein
from hertzline.arrays import Floats
from hertzline.model.contribution import Contribution, always_connected
from hertzline.model.output import keep_smooth, pin_start
from hertzline.model.problem import Problem
from hertzline.solvers.linear import Linear
from hertzline.solvers.program import Program


@dataclass(frozen=True)
class Storage:
    """Powers are battery by point; energy and reserve are battery by interval by coefficient."""

    discharge_mw: Linear
    charge_mw: Linear
    discharging: Linear
    energy_mwh: Linear
    reserve_mw: Linear

    @property
    def power_mw(self) -> Linear:
        return self.discharge_mw - self.charge_mw

    def contribution(self, problem: Problem) -> Contribution:
        lost_mw = self.discharge_mw[:, problem.grid.point_of]
        return always_connected(problem, self.power_mw, self.reserve_mw, lost_mw, self.discharging[..., None])


def battery_column(problem: Problem, name: str) -> Floats:
    """Return one field of every battery, shaped to broadcast over intervals and coefficients."""
    return np.array([getattr(battery, name) for battery in problem.case.storage], float).reshape(-1, 1, 1)


def add_storage(program: Program, problem: Problem) -> Storage:
    grid, batteries = problem.grid, problem.case.storage
    power_mw = battery_column(problem, "power_mw")
    discharge_mw = program.variables(power_mw[:, 0], knot=grid.knot)
    charge_mw = program.variables(power_mw[:, 0], knot=grid.knot)
    program.minimise(discharge_mw * (battery_column(problem, "cycling_cost_per_mwh")[:, 0] * grid.hours))
    given_mw, taken_mw = discharge_mw[:, grid.point_of], charge_mw[:, grid.point_of]

    discharging = program.variables(np.ones((len(batteries), grid.intervals)), integer=True)
    program.require("discharge only", given_mw - discharging[..., None] * power_mw, upper=0)
    program.require("charge only", taken_mw + discharging[..., None] * power_mw, upper=power_mw)
    if grid.degree:
        net_mw = discharge_mw - charge_mw
        keep_smooth(program, "battery ramp continuity", net_mw, grid)
        first_mw = [battery.initial_power_mw for battery in batteries]
        pin_start(program, problem, "battery", net_mw, first_mw, [each.initial_slope_mw_per_h for each in batteries])

    energy_mwh = _stored_energy(program, problem, given_mw, taken_mw)
    reserve_mw = _fast_reserve(program, problem, given_mw - taken_mw, energy_mwh)
    return Storage(discharge_mw, charge_mw, discharging, energy_mwh, reserve_mw)


def all_reserve_mw(problem: Problem, power_mw: Floats, energy_mwh: Floats, needed_mw: Floats) -> Floats:
    """Return the fast reserve that the batteries really have; the solver holds only as much as it needs."""
    backed_mwh = energy_mwh.min(-1, keepdims=True) - battery_column(problem, "min_mwh")
    sustained_mw = backed_mwh / np.maximum(_drain_h(problem), 1e-9)
    at_hand_mw = np.minimum(battery_column(problem, "power_mw"), sustained_mw) - power_mw
    return np.where((at_hand_mw >= needed_mw - 1e-7).all(-1, keepdims=True), at_hand_mw, needed_mw)


def _drain_h(problem: Problem) -> Floats:
    """Return the stored MWh that each MW of response takes."""
    return battery_column(problem, "sustain_minutes") / 60 / battery_column(problem, "discharge_efficiency")


def _stored_energy(program: Program, problem: Problem, given_mw: Linear, taken_mw: Linear) -> Linear:
    """The energy is monotone inside an interval, so bounds at the knots hold at every instant."""
    grid = problem.grid
    lower, upper = (
        battery_column(problem, name)[:, 0].repeat(grid.intervals + 1, 1) for name in ("min_mwh", "energy_mwh")
    )
    lower[:, -1] = battery_column(problem, "required_final_mwh").ravel().clip(lower[:, -1], upper[:, -1])
    lower[:, 0] = upper[:, 0] = battery_column(problem, "initial_mwh").ravel()
    at_knots = program.variables(upper, lower)
    inflow_mw = taken_mw * battery_column(problem, "charge_efficiency")
    inflow_mw -= given_mw * (1 / battery_column(problem, "discharge_efficiency"))
    so_far = np.tri(grid.degree + 2, grid.degree + 1, -1) * grid.interval_h / (grid.degree + 1)
    energy_mwh = at_knots[:, :-1, None] + (inflow_mw[:, :, None] * so_far).sum(-1)
    program.require("stored energy", at_knots[:, 1:] - energy_mwh[..., -1], lower=0, upper=0)
    return energy_mwh


def _fast_reserve(program: Program, problem: Problem, net_mw: Linear, energy_mwh: Linear) -> Linear:
    grid, limits = problem.grid, problem.case.limits
    if limits.nadir_hz is None and limits.steady_state_hz is None:
        return Linear.of(np.zeros(net_mw.shape))
    power_mw = battery_column(problem, "power_mw")
    reserve_mw = program.variables(2 * power_mw, knot=grid.knot[grid.point_of])
    after_loss_mw = net_mw + reserve_mw
    program.require("fast reserve", after_loss_mw, upper=power_mw)
    elevated = bernstein.elevate(np.eye(grid.degree + 1), grid.degree + 1).T
    needed_mwh = (after_loss_mw[:, :, None] * elevated).sum(-1) * _drain_h(problem)
    program.require("reserve energy", energy_mwh - needed_mwh, lower=battery_column(problem, "min_mwh"))
    return reserve_mw
