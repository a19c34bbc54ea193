"""The limits where they count on the relays.

What is shed is a staircase in the operating point, and the worst drop lies just short of a stair, so no bound at the
coefficients holds. Every loss is integrated at samples of the curves instead, and wherever two neighbours
differ by a stair, it is closed in on.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from hertzline import bernstein
from hertzline.arrays import Floats, Ints
from hertzline.audit.losses import capping, limit_of, loss_names, relay_measures, uncapped_losses_in
from hertzline.audit.security import SAMPLES_A_MINUTE, TOLERANCE, stretches_of
from hertzline.audit.verdict import Worst
from hertzline.case import Case
from hertzline.frequency.loss import Loss, map_loss
from hertzline.schedule import Schedule

SAMPLE_MINUTES = 2
STAIR_HALVINGS = 8
STAIR_HZ = 0.005
HUGE_HZ = 1e6
CHUNK_PIECES = 1000

Values = dict[str, Floats]


def worst_with_relays(case: Case, schedule: Schedule) -> dict[str, Worst]:
    """Return the worst nadir, settling drop, shed share and overshoot over all scenarios."""
    names, samples = loss_names(case), -(-case.interval_minutes // SAMPLE_MINUTES) + 1
    tau = np.linspace(0, 1, samples if schedule.degree else 2)
    worst: dict[str, Worst] = {}
    over: dict[str, np.ndarray] = {}
    for stretch in stretches_of(case, schedule, max(CHUNK_PIECES // len(names), 1)):
        loss = uncapped_losses_in(case, stretch.state, surplus=False)
        owner, place = np.nonzero(loss.lost_mw.max(-1) > 0)
        pieces, intervals = map_loss(loss, lambda array, index=(owner, place): array[index]), stretch.intervals[place]
        for round_, (piece, at, found) in enumerate(_samples(_judge(case, pieces), len(owner), tau)):
            for name, values in found.items():
                limit = limit_of(case, name)
                flags = over.setdefault(name, np.zeros((schedule.intervals, len(tau)), bool))
                best = worst.setdefault(name, Worst(0.0, None, 0.0, limit, 0.0))
                if len(values) and (values.max() > best.value or best.unit is None):
                    i, where = values.argmax(), (stretch.scenario, stretch.in_changeover)
                    at_h = (intervals[piece[i]] + at[i] * (1 - 1e-9) * (not stretch.in_changeover)) * case.interval_h
                    worst[name] = Worst(float(values[i]), names[owner[piece[i]]], float(at_h), limit, 0.0, *where)
                if limit is not None and not round_ and not stretch.in_changeover:
                    np.logical_or.at(flags, intervals, values.reshape(-1, len(tau)) > limit + TOLERANCE)
    for name, found_worst in worst.items():
        minutes = float(np.trapezoid(over[name].astype(float), tau).sum()) * case.interval_minutes
        if found_worst.limit is not None and found_worst.value > found_worst.limit + TOLERANCE:
            worst[name] = replace(found_worst, minutes_over=max(minutes, 1 / SAMPLES_A_MINUTE))
    return worst


def _judge(case: Case, pieces: Loss) -> Callable[[Ints, Floats], Values]:
    capped = capping(case, surplus=False)

    def judge(piece: Ints, at: Floats) -> Values:
        weights = bernstein.basis(pieces.lost_mw.shape[-1] - 1, at)
        return relay_measures(case, capped(map_loss(pieces, lambda array: (array[piece] * weights).sum(-1))))

    return judge


def _samples(
    judge: Callable[[Ints, Floats], Values], pieces: int, tau: Floats
) -> Iterator[tuple[Ints, Floats, Values]]:
    """Yield pieces, places in them and their measures: first even samples, then those that close in on stairs."""
    piece, at = np.repeat(np.arange(pieces), len(tau)), np.tile(tau, pieces)
    values = judge(piece, at)
    yield piece, at, values
    table, inner, gap = np.minimum([*values.values()], HUGE_HZ), np.flatnonzero(at < 1), tau[1]
    highest, shed = table.max(1, initial=0, keepdims=True), list(values).index("shed_share")
    piece, at, left, right = piece[inner], at[inner], table[:, inner], table[:, inner + 1]
    for _ in range(STAIR_HALVINGS):
        # Another relay may open the same feeder earlier, so a stair can also show in the other measures alone.
        apart, gap = np.abs(left - right), gap / 2
        stairs = (apart[shed] > 1e-9) | ((apart > STAIR_HZ) & (np.maximum(left, right) + apart >= highest)).any(0)
        piece, at, left, right = piece[stairs], at[stairs], left[:, stairs], right[:, stairs]
        values = judge(piece, at + gap)
        yield piece, at + gap, values
        middle = np.minimum([*values.values()], HUGE_HZ)
        piece, at = np.tile(piece, 2), np.append(at, at + gap)
        left, right = np.hstack([left, middle]), np.hstack([middle, right])
