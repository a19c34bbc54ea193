"""The whole model. With a commitment given it is the dispatch; without one, the MILP."""

from dataclasses import dataclass

import numpy as np

from hertzline.arrays import Floats, Ints
from hertzline.bernstein.piecewise import regroup
from hertzline.model.blocks import block_output
from hertzline.model.commitment import fixed_commitment, free_commitment
from hertzline.model.contribution import Contribution, always_connected, idle_switch
from hertzline.model.output import curve_output, keep_smooth, unit_contribution
from hertzline.model.problem import Problem
from hertzline.model.security import add_security
from hertzline.model.shortfall import shortfall
from hertzline.model.storage import Storage, add_storage, all_reserve_mw
from hertzline.schedule import BatteryPlan, PlantPlan, Schedule, UnitPlan
from hertzline.solvers.linear import Linear
from hertzline.solvers.matrix import Matrix
from hertzline.solvers.program import Program

DECIMALS = 9


@dataclass(frozen=True, eq=False)
class Formulation:
    """The matrix, and the expressions that turn its solution into a schedule."""

    problem: Problem
    program: Program
    matrix: Matrix
    online: Linear
    power_mw: Linear
    curtailed_mw: Linear  # the plants that can be lost, then all the rest
    unserved_mw: Linear
    storage: Storage | None
    loss_happens: Linear | None  # by contingency, interval and coefficient; `None` with no limit on

    def commitment(self, solution: Floats) -> Ints:
        return np.rint(self.online.value(solution)).astype(np.int64)

    def schedule(self, solution: Floats) -> Schedule:
        """Read a solution. The bound is left to the caller."""
        problem, case, point_of = self.problem, self.problem.case, self.problem.grid.point_of

        def curves(expression: Linear) -> Floats:
            return expression.value(solution)[..., point_of].round(DECIMALS)

        online, power_mw, curtailed_mw = self.commitment(solution), curves(self.power_mw), curves(self.curtailed_mw)
        storage = {}
        if self.storage is not None:
            net_mw, energy_mwh = curves(self.storage.power_mw), self.storage.energy_mwh.value(solution).round(DECIMALS)
            reserve_mw = all_reserve_mw(problem, net_mw, energy_mwh, self.storage.reserve_mw.value(solution))
            plans = zip(case.storage, net_mw, energy_mwh, reserve_mw.round(DECIMALS), strict=True)
            storage = {battery.name: BatteryPlan(*plan) for battery, *plan in plans}
        return Schedule(
            status="feasible",
            cost=float(self.matrix.cost @ solution) + self.matrix.offset - self.program.penalty(solution),
            bound=-np.inf,
            demand_mw=problem.demand_mw[point_of],
            renewable_mw=problem.renewable_mw[point_of],
            curtailed_mw=curtailed_mw.sum(0),
            units={unit.name: UnitPlan(online[i], power_mw[i], unit.initial) for i, unit in enumerate(case.units)},
            storage=storage,
            plants={
                name: PlantPlan(problem.plants_mw[i][point_of], curtailed_mw[i])
                for i, name in enumerate(case.renewables.contingencies)
            },
            unserved_mw=curves(self.unserved_mw) if problem.allow_shortfall else None,
            start=case.series.start,
            interval_minutes=case.interval_minutes,
            limits=case.limits,
            trajectories_pay=problem.fleet.trajectories_pay,
        )


def formulate(problem: Problem, online: Ints | None = None) -> Formulation:
    program, grid = Program(), problem.grid
    commitment = free_commitment(program, problem) if online is None else fixed_commitment(program, problem, online)
    program.minimise(commitment.online * (problem.fleet.no_load_cost_per_h[:, None] * grid.interval_h))
    program.minimise(Linear.of(problem.fleet.initial_fall_cost))
    output = (curve_output if grid.degree else block_output)(program, problem, commitment)
    storage = add_storage(program, problem) if problem.case.storage else None
    curtailed_mw = _curtailment(program, problem)
    unserved_mw = shortfall(program, problem, "balance", grid.hours, signed=True, knot=grid.knot)
    parts = [unit_contribution(program, problem, commitment.online, output)]
    parts += [] if storage is None else [storage.contribution(problem)]
    parts += [_plant_contribution(program, problem, curtailed_mw[:-1])] if len(problem.plants_mw) else []
    sources = Contribution.of_all(parts)
    supply_mw = sources.power_mw.sum(0) + problem.other_renewables_mw - curtailed_mw[-1] + unserved_mw
    program.require("balance", supply_mw, lower=problem.demand_mw, upper=problem.demand_mw)
    if grid.degree:
        # The balance makes one of these curves smooth; the others need rows.
        others = curtailed_mw if problem.allow_shortfall else curtailed_mw[:-1]
        keep_smooth(program, "curtailment continuity", others, grid)
    loss_happens = add_security(program, problem, sources) if problem.planes else None
    return Formulation(
        problem,
        program,
        program.matrix(),
        commitment.online,
        output.power_mw,
        curtailed_mw,
        unserved_mw,
        storage,
        loss_happens,
    )


def _curtailment(program: Program, problem: Problem) -> Linear:
    grid = problem.grid
    available_mw = np.vstack([problem.plants_mw, problem.other_renewables_mw])
    curtailed_mw = program.variables(np.maximum(available_mw, 0), knot=grid.knot)
    program.minimise(curtailed_mw * (problem.case.renewables.curtailment_cost_per_mwh * grid.hours))
    least_mw = problem.case.series.renewable_min_mw
    if least_mw is not None and not grid.degree:
        most_mw = np.maximum(problem.renewable_mw - regroup(least_mw, grid.intervals), 0)
        program.require("renewable minimum", curtailed_mw.sum(0), upper=most_mw)
    return curtailed_mw


def _plant_contribution(program: Program, problem: Problem, curtailed_mw: Linear) -> Contribution:
    point_of, power_mw = problem.grid.point_of, problem.plants_mw - curtailed_mw
    most_mw, lost_mw = problem.plants_mw[:, point_of].max(-1, keepdims=True), power_mw[:, point_of]
    producing = idle_switch(program, problem, "plant", lost_mw, Linear.of(most_mw > 0), most_mw)
    return always_connected(problem, power_mw, Linear.of(np.zeros(lost_mw.shape)), lost_mw, producing)
