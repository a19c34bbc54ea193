"""The one shape in which every kind of source enters the balance and the frequency limits."""

from dataclasses import dataclass, fields

import numpy as np

from hertzline.arrays import Floats
from hertzline.model.problem import Problem
from hertzline.solvers.linear import Linear
from hertzline.solvers.program import Program


@dataclass(frozen=True)
class Contribution:
    """`power_mw` is source by point, and `online` source by interval. The rest are source by interval by coefficient.

    `lost_mw` is the shortage that the source's loss would leave, and `producing` is 0 where there can be none.
    """

    power_mw: Linear
    online: Linear
    reserve_mw: Linear
    lost_mw: Linear
    producing: Linear

    @staticmethod
    def of_all(parts: "list[Contribution]") -> "Contribution":
        """Stack the kinds of source, in the order in which the case declares them."""
        return Contribution(*(Linear.join([getattr(part, f.name) for part in parts]) for f in fields(Contribution)))


def always_connected(
    problem: Problem, power_mw: Linear, reserve_mw: Linear, lost_mw: Linear, producing: Linear
) -> Contribution:
    online = Linear.of(np.ones((power_mw.shape[0], problem.grid.intervals)))
    return Contribution(power_mw, online, reserve_mw, lost_mw, producing.broadcast(lost_mw.shape))


def idle_switch(program: Program, problem: Problem, name: str, power_mw: Linear, may: Linear, max_mw: Floats) -> Linear:
    """Return 1 for the intervals in which something that can stand by at 0 MW must have its loss covered.

    A plane with a negative constant asks for inertia and reserve even to cover a loss of nothing. So there is a
    switch that holds the output at 0 and lifts that demand.
    """
    if all((plane.fixed_mw(problem.demand_mw) >= 0).all() for plane in problem.planes):
        return may
    switch = program.variables(may.may_be_nonzero, integer=True)
    program.require(f"idle {name}", power_mw - switch * max_mw, upper=0, where=may.may_be_nonzero)
    program.require(f"{name} switch", switch - may, upper=0, where=may.may_be_nonzero & (may.constant == 0))
    return switch
