"""Chooses the turning times and the mixes of the governors' rows, from the fleet and the limit.

Any choice is safe. A good one gives little away where this fleet can be at its limit, which seeded line-ups show.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from hertzline.arrays import Floats
from hertzline.case.response import Response
from hertzline.frequency.rows.swing import swing_of

SCOUTED_S = np.geomspace(0.02, 200, 51)
RESERVE_SHARES = np.linspace(0, 1, 9) ** 2
DRAWS = 1500
KEPT_DRAWS = 300
# Between rows whose times differ by this factor, about 1% of the response is given away.
WIDEST_STEP = 1.22
MOST_TURNS = 12


def choose_turns(
    responses: Sequence[Response],
    range_mw: Floats,
    mass: Floats,
    losses_mw: tuple[float, float],
    limit_hz: float,
    fastest_hz_per_s: float,
) -> tuple[Floats, Floats]:
    """Return rising times, and the mix at each. `losses_mw` is the span of the losses that matter."""
    swing = swing_of(responses, limit_hz, SCOUTED_S, range_mw[:, None] * RESERVE_SHARES, steps=24)
    random = np.random.default_rng(0)
    shape = (DRAWS, len(responses))
    online = random.random(shape) < random.uniform(0.1, 0.9, (DRAWS, 1))
    has_room = online & (random.random(shape) < random.uniform(0.05, 1.5, (DRAWS, 1)))
    levels = np.eye(len(RESERVE_SHARES))[random.integers(1, len(RESERVE_SHARES), shape) * has_room]
    # By draw and time: the loss that the balance of energy allows, and the one that the balance of power allows.
    by_energy_mw = np.tensordot(levels, swing.mean_mw, ((1, 2), (0, 2))) + np.outer(online @ mass, limit_hz / SCOUTED_S)
    by_power_mw = np.tensordot(levels, swing.end_mw, ((1, 2), (0, 2)))
    best_mw = np.maximum(by_energy_mw, by_power_mw).min(1)
    usable = (online @ mass > 0) & (by_power_mw[:, -1] > 0)
    matters = (
        (best_mw >= losses_mw[0]) & (best_mw <= losses_mw[1]) & (best_mw <= 1.2 * fastest_hz_per_s * (online @ mass))
    )
    drawn = np.flatnonzero(usable & matters if (usable & matters).sum() >= 10 else usable)[:KEPT_DRAWS]
    if not len(drawn):
        return np.array([1.0, 10.0]), np.ones(2)
    by_energy_mw, by_power_mw, best_mw = by_energy_mw[drawn], by_power_mw[drawn], best_mw[drawn]

    turn = np.log(SCOUTED_S[(by_energy_mw <= 1.01 * by_power_mw).argmax(1)])
    ends = np.quantile(turn, [0.01, 0.95]) + np.log([0.7, 1.2])
    count = int(min(np.ceil(np.ptp(ends) / np.log(WIDEST_STEP)), MOST_TURNS - 1)) + 1
    # Half the rows are spread evenly, and half lie where the turns do.
    spread = np.concatenate([turn.clip(*ends) + random.uniform(-0.18, 0, len(turn)), np.linspace(*ends, len(turn))])
    log_s = np.quantile(spread, np.linspace(0, 1, count))

    anchors = [log_s[0], np.median(log_s), log_s[-1]]
    inside = (np.log(SCOUTED_S) >= log_s[0]) & (np.log(SCOUTED_S) <= log_s[-1])

    def allowed_share(mixes: tuple[float, ...]) -> float:
        mix = np.interp(np.log(SCOUTED_S[inside]), anchors, mixes)
        allowed_mw = (1 - mix) * by_energy_mw[:, inside] + mix * by_power_mw[:, inside]
        return float((allowed_mw.min(1) / best_mw).clip(0, 1).mean())

    mixes = max(product(np.linspace(0, 0.6, 5), np.linspace(0, 0.9, 10), np.linspace(0, 1, 6)), key=allowed_share)
    return np.exp(log_s), np.interp(log_s, anchors, mixes)
