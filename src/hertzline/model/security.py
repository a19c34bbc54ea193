"""The frequency limits, for each contingency.

Each plane is put on each Bernstein coefficient; by the convex hull property it then holds at every instant.
"""

import numpy as np

from hertzline.arrays import Floats
from hertzline.case.sources import contingencies_of, fast_sources, source_column
from hertzline.frequency.rows.plane import shared_corners_mw
from hertzline.model.contribution import Contribution
from hertzline.model.problem import Problem
from hertzline.model.shortfall import shortfall
from hertzline.solvers.linear import Linear
from hertzline.solvers.program import Program


def add_security(program: Program, problem: Problem, sources: Contribution) -> Linear:
    """Add the rows named `loss`. Return whether each loss can happen, as contingency by interval by coefficient."""
    case, grid = problem.case, problem.grid
    knots, lost = grid.knot[grid.point_of], np.array([each.members[0] for each in contingencies_of(case)])
    own_inertia_mws = sources.online[..., None] * source_column(case, "inertia_mws", 2)
    own_headroom_mw = sources.reserve_mw * source_column(case, "committed", 2)
    # Sums are variables of their own: that keeps the rows short, and their duals are the prices of the services.
    inertia_mws = own_inertia_mws.sum(0)
    if inertia_mws.varies.any():
        inertia_mws = program.named("inertia", inertia_mws, lower=0)
    else:
        inertia_mws = program.named("inertia", inertia_mws.broadcast(knots.shape), knot=knots)
    headroom_mw = program.named("headroom", own_headroom_mw.sum(0), knot=knots)

    def weights(name: str) -> Floats:
        return np.array([getattr(plane, name) for plane in problem.planes], float)

    happens, demand_mw = sources.producing[lost], problem.demand_mw[grid.point_of]
    room_mw = (
        happens[..., None] * np.stack([plane.fixed_mw(demand_mw) for plane in problem.planes], -1)
        + (inertia_mws - own_inertia_mws[lost])[..., None] * weights("per_inertia")
        + (headroom_mw - own_headroom_mw[lost])[..., None] * weights("per_reserve")
        - sources.lost_mw[lost][..., None] * weights("counts_loss")
        + _limit_slack(program, problem)
    )
    for place, response_s in fast_sources(case).items():
        share = (lost != place)[:, None, None, None] * (weights("per_fast") - weights("per_delay") * response_s)
        room_mw += sources.reserve_mw[place].compact()[..., None] * share
    if any(plane.credit for plane in problem.planes):
        own_mw, total_mw = _credits(program, problem, sources)
        room_mw += total_mw - own_mw[lost]
    program.require("loss", room_mw, lower=0, where=happens.may_be_nonzero[..., None], lazy=True)
    return happens


def _credits(program: Program, problem: Problem, sources: Contribution) -> tuple[Linear, Linear]:
    """Return each source's credit and their sum, by interval, coefficient and plane.

    A reserve is split into pieces. Every credit is concave, so filling them in order is best for all planes at once.
    """
    grid, credits = problem.grid, [plane.credit for plane in problem.planes]
    knots = grid.knot[grid.point_of][..., None]
    corners_mw = shared_corners_mw([credit for credit in credits if credit])
    width_mw = np.diff(corners_mw)
    slopes = np.stack([credit.slopes(corners_mw) if credit else 0 * width_mw for credit in credits], 1)
    online = sources.online[..., None, None].broadcast((len(width_mw), *knots.shape))
    pieces_mw = program.gated("reserve pieces", width_mw[:, None, None], online, knot=knots)
    program.require("reserve", pieces_mw.sum(-1) - sources.reserve_mw, upper=0, where=pieces_mw.varies.any(-1))
    own_mw = (pieces_mw[..., None, :] * slopes[:, None, None]).sum(-1)
    counted = np.array([credit is not None for credit in credits])
    return own_mw, program.named("credit", own_mw.sum(0), knot=knots, where=counted)


def _limit_slack(program: Program, problem: Problem) -> Linear:
    """One slack serves every loss and every plane of a limit, so the worst excess is what is paid for."""
    grid = problem.grid
    names, limit_of_plane = np.unique([plane.limit for plane in problem.planes], return_inverse=True)
    hours = np.full((grid.intervals, grid.degree + 1, len(names)), grid.interval_h / (grid.degree + 1))
    return shortfall(program, problem, "limit", hours, knot=grid.knot[grid.point_of][..., None])[..., limit_of_plane]
