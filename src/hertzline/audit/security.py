"""The worst value of each frequency measure, over every loss and every instant.

Inside an interval the lost power and the reserves are polynomials, and inertia is constant. Each measure is
quasi-convex in them, so it never exceeds its largest value at their Bernstein coefficients. Halving the pieces
closes that bound in on the values at their ends, until the worst value and the verdict are both certain.

The governors' nadir is not known to be quasi-convex. Its trips are integrated at the coefficients, and the largest
value is raised by how much those values bend. That is an estimate of the bound, and it closes in as fast.
"""

from dataclasses import replace

import numpy as np

from hertzline import bernstein
from hertzline.arrays import Floats
from hertzline.audit.losses import Measure, loss_names, losses_in, state_of
from hertzline.audit.verdict import Worst
from hertzline.case import Case
from hertzline.frequency import physics, trips
from hertzline.frequency.loss import Loss, map_loss
from hertzline.schedule import Schedule

# In Hz or Hz/s: by how much a limit may be passed, and how closely the worst value is found.
TOLERANCE = 5e-5
PRECISION = 2e-4
MOST_HALVINGS = 30
MOST_PIECES = 400_000
CHUNK_ELEMENTS = 20_000
SAMPLES_A_MINUTE = 6
# Where minutes over a limit are counted, trips are integrated this often in an interval, and interpolated between.
TRIPS_AN_INTERVAL = 13


def worst_of(case: Case, schedule: Schedule, measure: Measure, limit: float | None) -> tuple[Worst, bool]:
    """Return the worst value, and whether the limit is proven to hold."""
    names, allowed = loss_names(case), np.inf if limit is None else limit + TOLERANCE
    value, unit, at_h, minutes, decided = 0.0, None, 0.0, 0.0, True
    chunk = max(CHUNK_ELEMENTS // len(names), 1)
    halves = np.array(bernstein.subdivide(np.eye(schedule.degree + 1)))
    for first in range(0, schedule.intervals, chunk):
        loss = losses_in(case, state_of(case, schedule, lambda curve, at=first: curve[at : at + chunk]))
        owner, interval = np.nonzero(loss.lost_mw.max(-1) > 0)
        pieces = map_loss(loss, lambda array, index=(owner, interval): array[index])
        begins = (first + interval).astype(float)
        for halvings in range(MOST_HALVINGS + 1):
            if not len(owner):
                break
            ends, upper = _ends_and_bounds(case, pieces, measure)
            if not halvings:
                suspects = map_loss(pieces, lambda array, kept=upper > allowed: array[kept])
                minutes += _minutes_over(case, suspects, interval[upper > allowed], measure, allowed)
            piece, end = np.unravel_index(ends.argmax(), ends.shape)
            if ends[piece, end] > value or unit is None:
                value, unit = float(ends[piece, end]), names[owner[piece]]
                # Stay just inside the piece: beyond a knot the line-up may be another.
                at_h = float(begins[piece] + end * (0.5**halvings - 1e-9)) * schedule.interval_h
            unsure = upper > (value + PRECISION if value > allowed else min(value + PRECISION, allowed))
            if halvings == MOST_HALVINGS or unsure.sum() > MOST_PIECES:
                decided &= bool((upper <= allowed).all())
                break
            pieces = map_loss(pieces, lambda array, kept=unsure: np.concatenate(array[kept] @ halves))
            owner = np.tile(owner[unsure], 2)
            begins = np.concatenate([begins[unsure], begins[unsure] + 0.5 ** (halvings + 1)])
    if value > allowed:
        minutes = max(minutes, 1 / SAMPLES_A_MINUTE)
    return Worst(value, unit, at_h, limit, minutes), decided and value <= allowed


def _is_integrated(case: Case, measure: Measure) -> bool:
    return case.limits.nadir_formula == "governors" and measure in (physics.nadir_hz, trips.swings_on)


def _ends_and_bounds(case: Case, pieces: Loss, measure: Measure) -> tuple[Floats, Floats]:
    """Return the values at both ends of each piece, and the most that it can reach."""
    if _is_integrated(case, measure):
        if pieces.lost_mw.shape[-1] in (2, 3):
            pieces = map_loss(pieces, lambda array: bernstein.elevate(array, 3))
        values = measure(case, pieces)
        bend = np.abs(np.diff(np.where(np.isinf(values), 0, values), 2)).max(-1, initial=0)
        return values[:, [0, -1]], values.max(-1) + bend / 2
    values = measure(case, pieces)
    if measure is not physics.nadir_hz:
        return values[:, [0, -1]], values.max(-1)
    # Damping is a curve too. The nadir is monotone in it, so its least or its greatest coefficient will do.
    damping = pieces.damping_mw_per_hz
    extremes = (damping.min(-1, keepdims=True), damping.max(-1, keepdims=True))
    bounds = [measure(case, replace(pieces, damping_mw_per_hz=extreme)) for extreme in extremes]
    return values[:, [0, -1]], np.max(bounds, (0, -1))


def _minutes_over(case: Case, suspects: Loss, interval: np.ndarray, measure: Measure, allowed: float) -> float:
    """Count by samples, on the whole intervals whose bound does not rule it out."""
    if not len(interval):
        return 0.0
    samples = case.interval_minutes * SAMPLES_A_MINUTE
    tau = (np.arange(samples) + 0.5) / samples
    nodes = np.linspace(0, 1, TRIPS_AN_INTERVAL) if _is_integrated(case, measure) else tau
    basis, over = bernstein.basis(suspects.lost_mw.shape[-1] - 1, nodes).T, np.zeros((case.intervals, samples), bool)
    chunk = max(CHUNK_ELEMENTS // len(nodes), 1)
    for first in range(0, len(interval), chunk):
        some = slice(first, first + chunk)
        values = measure(case, map_loss(suspects, lambda array, some=some: array[some] @ basis))
        for t, piece in zip(interval[some], np.minimum(values, 2 * allowed), strict=True):
            over[t] |= np.interp(tau, nodes, piece) > allowed
    return int(over.sum()) / SAMPLES_A_MINUTE
