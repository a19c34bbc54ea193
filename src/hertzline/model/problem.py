"""Everything that the engines need to know, as arrays."""

from dataclasses import dataclass, replace

import numpy as np

from hertzline import bernstein
from hertzline.arrays import Floats
from hertzline.case import Case
from hertzline.case.curves import Curves
from hertzline.frequency.rows.plane import Plane
from hertzline.model.fleet import Fleet, fleet_of
from hertzline.model.grid import Grid


@dataclass(frozen=True, eq=False)
class Problem:
    """Curves have one value for each point of the grid. `plants_mw` holds the plants that can be lost."""

    case: Case
    grid: Grid
    fleet: Fleet
    planes: tuple[Plane, ...]
    demand_mw: Floats
    renewable_mw: Floats
    plants_mw: Floats
    allow_shortfall: bool = False

    @property
    def net_demand_mw(self) -> Floats:
        return self.demand_mw - self.renewable_mw

    @property
    def other_renewables_mw(self) -> Floats:
        """What the renewables offer that cannot be lost."""
        return self.renewable_mw - self.plants_mw.sum(0)

    def in_blocks(self) -> "Problem":
        """Return a sketch on each interval's means. Its status rules are the same, but it bounds nothing."""
        names = ("demand_mw", "renewable_mw", "plants_mw")
        means = {name: getattr(self, name)[..., self.grid.point_of].mean(-1) for name in names}
        return replace(self, grid=replace(self.grid, degree=0), **means)


def problem_of(
    case: Case, curves: Curves, planes: tuple[Plane, ...], degree: int = 3, allow_shortfall: bool = False
) -> Problem:
    """Set up the problem for curves of a degree, or with degree 0 for blocks at each interval's mean."""
    grid = Grid(case.intervals, case.interval_h, degree)

    def at_points(coefficients: Floats) -> Floats:
        return grid.at_points(bernstein.elevate(coefficients, degree)) if degree else coefficients.mean(-1)

    plants = [at_points(curves.plants_mw[name]) for name in case.renewables.contingencies]
    return Problem(
        case=case,
        grid=grid,
        fleet=fleet_of(case, trajectories=degree > 0),
        planes=tuple(_with_margin(plane, case.limits.margin_mw) for plane in planes),
        demand_mw=at_points(curves.demand_mw),
        renewable_mw=at_points(curves.renewable_mw),
        plants_mw=np.reshape(plants, (len(plants), grid.points)),
        allow_shortfall=allow_shortfall,
    )


def _with_margin(plane: Plane, margin_mw: float) -> Plane:
    """Extra demand raises the loss or eats reserve; allow for whichever is worse."""
    worst = max(1.0, plane.per_reserve, plane.per_fast) * plane.counts_loss
    # Extra net demand also adds damping, which counts against the conservative formula.
    worst += max(-plane.per_demand, 0.0)
    return replace(plane, constant_mw=plane.constant_mw - worst * margin_mw)
