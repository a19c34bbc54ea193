"""The one shape in which the engines see every frequency limit."""

from dataclasses import dataclass

from hertzline.arrays import Floats


@dataclass(frozen=True)
class Plane:
    """`p <= constant_mw + per_demand D + per_inertia H + per_reserve r + sum((per_fast - per_delay Ts) s)`.

    `p` is the power lost and `D` the demand. `H`, `r` and each battery's fast reserve `s`, which arrives over `Ts`,
    are what remains after the loss. `per_inertia` and `per_reserve` are never negative. With `counts_loss` off,
    the left side is 0.
    """

    limit: str
    constant_mw: float = 0.0
    per_demand: float = 0.0
    per_inertia: float = 0.0
    per_reserve: float = 0.0
    per_fast: float = 0.0
    per_delay: float = 0.0
    counts_loss: bool = True

    def fixed_mw(self, demand_mw: Floats) -> Floats:
        """Return the part of the right side that no decision changes."""
        return self.constant_mw + self.per_demand * demand_mw
