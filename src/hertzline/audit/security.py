"""The worst value of each frequency measure, over every loss and every instant.

Inside an interval the lost power and the reserves are polynomials, and inertia is constant. Each measure is
quasi-convex in them, so it never exceeds its largest value at their Bernstein coefficients. Halving the pieces
closes that bound in on the values at their ends, until the worst value and the verdict are both certain.
"""

from dataclasses import replace

import numpy as np

from hertzline import bernstein
from hertzline.arrays import Floats
from hertzline.audit.losses import Measure, loss_names, losses_in, map_loss, state_of
from hertzline.audit.verdict import Worst
from hertzline.case import Case
from hertzline.frequency import physics
from hertzline.frequency.physics import Loss
from hertzline.schedule import Schedule

# In Hz or Hz/s: by how much a limit may be passed, and how closely the worst value is found.
TOLERANCE = 5e-5
PRECISION = 2e-4
MOST_HALVINGS = 30
MOST_PIECES = 400_000
CHUNK_ELEMENTS = 20_000
SAMPLES_A_MINUTE = 6


def worst_of(case: Case, schedule: Schedule, measure: Measure, limit: float | None) -> tuple[Worst, bool]:
    """Return the worst value, and whether the limit is proven to hold."""
    names, allowed = loss_names(case), np.inf if limit is None else limit + TOLERANCE
    value, unit, at_h, minutes, decided = 0.0, None, 0.0, 0.0, True
    chunk = max(CHUNK_ELEMENTS // len(names), 1)
    for first in range(0, schedule.intervals, chunk):
        loss = losses_in(case, state_of(case, schedule, lambda curve, at=first: curve[at : at + chunk]))
        owner, interval = np.nonzero(loss.lost_mw.max(-1) > 0)
        pieces = map_loss(loss, lambda array, index=(owner, interval): array[index])
        minutes += _minutes_over(case, pieces, interval, measure, allowed, schedule.interval_minutes)
        begins = (first + interval).astype(float)
        for halvings in range(MOST_HALVINGS + 1):
            if not len(owner):
                break
            ends = measure(case, map_loss(pieces, lambda array: array[:, [0, -1]]))
            piece, end = np.unravel_index(ends.argmax(), ends.shape)
            if ends[piece, end] > value or unit is None:
                value, unit = float(ends[piece, end]), names[owner[piece]]
                # Stay just inside the piece: beyond a knot the line-up may be another.
                at_h = float(begins[piece] + end * (0.5**halvings - 1e-9)) * schedule.interval_h
            upper = _upper_bounds(case, pieces, measure)
            unsure = upper > (value + PRECISION if value > allowed else min(value + PRECISION, allowed))
            if halvings == MOST_HALVINGS or unsure.sum() > MOST_PIECES:
                decided &= bool((upper <= allowed).all())
                break
            pieces = map_loss(pieces, lambda array, kept=unsure: np.concatenate(bernstein.subdivide(array[kept])))
            owner = np.tile(owner[unsure], 2)
            begins = np.concatenate([begins[unsure], begins[unsure] + 0.5 ** (halvings + 1)])
    if value > allowed:
        minutes = max(minutes, 1 / SAMPLES_A_MINUTE)
    return Worst(value, unit, at_h, limit, minutes), decided and value <= allowed


def _upper_bounds(case: Case, pieces: Loss, measure: Measure) -> Floats:
    """Damping is a curve too. The nadir is monotone in it, so its least or its greatest coefficient will do."""
    if measure is not physics.nadir_hz:
        return measure(case, pieces).max(-1)
    damping = pieces.damping_mw_per_hz
    extremes = (damping.min(-1, keepdims=True), damping.max(-1, keepdims=True))
    return np.max([measure(case, replace(pieces, damping_mw_per_hz=extreme)) for extreme in extremes], (0, -1))


def _minutes_over(
    case: Case, pieces: Loss, interval: np.ndarray, measure: Measure, allowed: float, interval_minutes: int
) -> float:
    """Count by samples, and only where the bound does not rule it out."""
    if allowed == np.inf or not len(interval):
        return 0.0
    suspect = _upper_bounds(case, pieces, measure) > allowed
    samples = interval_minutes * SAMPLES_A_MINUTE
    tau, count = (np.arange(samples) + 0.5) / samples, 0
    for t in np.unique(interval[suspect]):
        sampled = map_loss(pieces, lambda array, own=suspect & (interval == t): bernstein.evaluate(array[own], tau))
        count += int((measure(case, sampled) > allowed).any(0).sum())
    return count / SAMPLES_A_MINUTE
