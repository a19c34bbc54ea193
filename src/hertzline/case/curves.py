"""Demand and renewables as smooth curves."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from hertzline.arrays import Floats


@dataclass(frozen=True, eq=False)
class Curves:
    """Bernstein coefficients, interval by coefficient.

    `renewable_mw` is all plants together; `plants_mw` repeats those that can be lost, which are part of it.
    """

    demand_mw: Floats
    renewable_mw: Floats
    plants_mw: Mapping[str, Floats] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def between(self, first: int, end: int) -> "Curves":
        """Return the intervals from `first` up to `end`, without the notes."""
        plants_mw = {name: curve_mw[first:end] for name, curve_mw in self.plants_mw.items()}
        return Curves(self.demand_mw[first:end], self.renewable_mw[first:end], plants_mw)
