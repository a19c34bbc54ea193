"""The frequency limits, for the loss of each unit, battery and marked plant.

Each plane is put on each Bernstein coefficient; by the convex hull property it then holds at every instant.
"""

from dataclasses import dataclass

import numpy as np

from hertzline.arrays import Floats
from hertzline.model.output import Output
from hertzline.model.problem import Problem
from hertzline.model.shortfall import shortfall
from hertzline.model.storage import Storage, battery_column
from hertzline.solvers.linear import Linear
from hertzline.solvers.program import Program


@dataclass(frozen=True)
class _Losses:
    """What goes with each loss, as loss by interval by coefficient. `happens` is 0 where nothing is produced."""

    power_mw: Linear
    happens: Linear
    inertia_mws: Linear
    headroom_mw: Linear
    spares_battery: Floats  # loss by battery


def add_security(
    program: Program, problem: Problem, online: Linear, output: Output, storage: Storage | None, plants_mw: Linear
) -> dict[str, Linear]:
    """Return the names of the rows, each with the expression that tells whether its loss can happen."""
    if not problem.planes:
        return {}
    fleet, grid = problem.fleet, problem.grid
    on = online[..., None]
    own_inertia_mws = on * fleet.inertia_mws[:, None, None]
    own_headroom_mw = on * fleet.range_mw[:, None, None] - output.above_min_mw[:, grid.point_of]
    knots = grid.knot[grid.point_of]
    # Sums are variables of their own: that keeps the rows short, and their duals are the prices of the services.
    inertia_mws = own_inertia_mws.sum(0) + battery_column(problem, "inertia_mws").sum()
    if inertia_mws.terms:
        inertia_mws = program.named("inertia", inertia_mws, lower=0)
    else:
        inertia_mws = program.named("inertia", inertia_mws.broadcast(knots.shape), knot=knots)
    headroom_mw = program.named("headroom", own_headroom_mw.sum(0), knot=knots)
    slack_mw = _limit_slack(program, problem)

    batteries = len(problem.case.storage)
    units = np.flatnonzero(fleet.max_mw > 0)
    power_mw = output.power_mw[units][:, grid.point_of]
    from_zero = (fleet.min_mw[units] == 0)[:, None, None]
    happens = output.may_produce[units][:, grid.point_of] * ~from_zero
    happens += _producing(program, problem, "unit", power_mw, on[units] * from_zero, fleet.max_mw[units, None, None])
    spared = np.ones((len(units), batteries))
    losses = {"unit": _Losses(power_mw, happens, own_inertia_mws[units], own_headroom_mw[units], spared)}
    if plants_mw.shape[0]:
        losses["plant"] = _plant_losses(program, problem, plants_mw)
    if storage is not None:
        power_mw, own_mws = storage.discharge_mw[:, grid.point_of], Linear.of(battery_column(problem, "inertia_mws"))
        happens = storage.discharging[..., None]
        losses["battery"] = _Losses(power_mw, happens, own_mws, Linear.of(0.0), 1 - np.eye(batteries))

    def weights(name: str) -> Floats:
        return np.array([getattr(plane, name) for plane in problem.planes], float)

    for name, loss in losses.items():
        room_mw = (
            loss.happens[..., None] * _constants_mw(problem)
            + (inertia_mws - loss.inertia_mws)[..., None] * weights("per_inertia")
            + (headroom_mw - loss.headroom_mw)[..., None] * weights("per_reserve")
            - loss.power_mw[..., None] * weights("counts_loss")
            + slack_mw
        )
        for battery, spec in enumerate(problem.case.storage):
            assert storage is not None
            share = weights("per_fast") - weights("per_delay") * spec.response_s
            room_mw += storage.reserve_mw[battery][..., None] * (
                loss.spares_battery[:, battery, None, None, None] * share
            )
        program.require(f"loss of a {name}", room_mw, lower=0, where=loss.happens.may_be_nonzero[..., None], lazy=True)
    return {f"loss of a {name}": loss.happens for name, loss in losses.items()}


def _constants_mw(problem: Problem) -> Floats:
    """Return the part of each plane that no decision changes, as interval by coefficient by plane."""
    demand_mw = problem.demand_mw[problem.grid.point_of]
    return np.stack([plane.fixed_mw(demand_mw) for plane in problem.planes], -1)


def _limit_slack(program: Program, problem: Problem) -> Linear:
    """One slack serves every loss and every plane of a limit, so the worst excess is what is paid for."""
    grid = problem.grid
    names, limit_of_plane = np.unique([plane.limit for plane in problem.planes], return_inverse=True)
    hours = np.full((grid.intervals, grid.degree + 1, len(names)), grid.interval_h / (grid.degree + 1))
    return shortfall(program, problem, "limit", hours, knot=grid.knot[grid.point_of][..., None])[..., limit_of_plane]


def _producing(program: Program, problem: Problem, name: str, power_mw: Linear, may: Linear, max_mw: Floats) -> Linear:
    """Return 1 for the intervals in which something that can stand by at 0 MW must have its loss covered.

    A plane with a negative constant asks for inertia and reserve even to cover a loss of nothing. So there is a
    switch that holds the output at 0 and lifts that demand.
    """
    if (_constants_mw(problem) >= 0).all():
        return may
    switch = program.variables(may.may_be_nonzero, integer=True)
    program.require(f"idle {name}", power_mw - switch * max_mw, upper=0, where=may.may_be_nonzero)
    program.require(f"{name} switch", switch - may, upper=0, where=may.may_be_nonzero & (may.constant == 0))
    return switch


def _plant_losses(program: Program, problem: Problem, plants_mw: Linear) -> _Losses:
    point_of = problem.grid.point_of
    most_mw = problem.plants_mw[:, point_of].max(-1, keepdims=True)
    power_mw = plants_mw[:, point_of]
    happens = _producing(program, problem, "plant", power_mw, Linear.of(most_mw > 0), most_mw)
    spared = np.ones((len(most_mw), len(problem.case.storage)))
    return _Losses(power_mw, happens, Linear.of(0.0), Linear.of(0.0), spared)
