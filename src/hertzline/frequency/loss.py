"""What a loss takes away and what it leaves behind."""

from collections.abc import Callable
from dataclasses import dataclass

from hertzline.arrays import Floats


@dataclass(frozen=True, eq=False)
class Loss:
    """Arrays that broadcast against each other. Inertia and reserves are what remains.

    Each of `fast_mw` is one source's fast reserve, which arrives over its time in `fast_s`.

    The formula `governors` needs each source by itself: `down_mw` (0 or less) and `up_mw` say how far it could move
    before the loss, and `contingency` is the row of `takes` that says which of them are gone.
    """

    lost_mw: Floats
    inertia_mws: Floats
    reserve_mw: Floats
    damping_mw_per_hz: Floats
    fast_mw: tuple[Floats, ...] = ()
    fast_s: tuple[float, ...] = ()
    contingency: Floats | None = None
    down_mw: tuple[Floats, ...] = ()
    up_mw: tuple[Floats, ...] = ()


def map_loss(loss: Loss, change: Callable[..., Floats]) -> Loss:
    """Apply one function to every array of a loss."""
    scalars = (loss.lost_mw, loss.inertia_mws, loss.reserve_mw, loss.damping_mw_per_hz)
    lost_mw, inertia_mws, reserve_mw, damping = map(change, scalars)
    fast_mw, down_mw, up_mw = (tuple(map(change, each)) for each in (loss.fast_mw, loss.down_mw, loss.up_mw))
    contingency = None if loss.contingency is None else change(loss.contingency)
    return Loss(lost_mw, inertia_mws, reserve_mw, damping, fast_mw, loss.fast_s, contingency, down_mw, up_mw)
