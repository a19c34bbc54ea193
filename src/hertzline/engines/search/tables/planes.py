"""The planes in the form that the kernels can bound with: one slope for all headroom, and one for all fast reserve.

For any slope `c`, a concave credit `A(h)` is at most `c h` plus the source's *worth*, the most that `A(h) - c h` can
be. So each plane with credits gives way to a few that are looser, and a bound under those is a true bound. The exact
rows come back when a path is priced.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from hertzline.arrays import Floats
from hertzline.case.sources import fast_sources, source_column
from hertzline.engines.search.bounds.point import STEEP
from hertzline.frequency.rows.plane import Plane
from hertzline.model.problem import Problem

# Which of the units' slopes are tried beside 0, as quantiles by MW of range.
SLOPE_QUANTILES = (0.35, 0.6, 0.8, 0.95)


class FlatPlanes(NamedTuple):
    """`fields` is field by plane. `own` is source by plane: what the right side gains with the source idle at 0 MW."""

    fields: Floats
    own: Floats

    def for_models(self, groups: list[list[int]]) -> "FlatPlanes":
        """Let each unit count for as much as the best of its group."""
        own = self.own.copy()
        for group in groups:
            own[group] = own[group].max(0)
        return self._replace(own=own)


def flat_planes(problem: Problem) -> FlatPlanes:
    case = problem.case
    inertia_mws, committed, max_mw = (source_column(case, name) for name in ("inertia_mws", "committed", "max_mw"))
    flat = [(plane, *each) for plane in problem.planes if plane.counts_loss for each in _flattened(problem, plane)]
    fields, own = np.zeros((6, len(flat))), np.zeros((len(max_mw), len(flat)))
    for k, (plane, slope, fast_slope, worth_mw) in enumerate(sorted(flat, key=lambda each: each[1])):
        own[:, k] = plane.per_inertia * inertia_mws + slope * committed * max_mw + worth_mw
        cap_scale = 1 / (1 - slope) if slope < STEEP else 0.0
        fields[:, k] = plane.constant_mw, plane.per_demand, own[committed == 0, k].sum(), slope, fast_slope, cap_scale
    return FlatPlanes(fields, own)


def _flattened(problem: Problem, plane: Plane) -> Iterator[tuple[float, float, Floats]]:
    """Yield the slope for headroom, that for fast reserve, and each source's worth."""
    credit, units = plane.credit, problem.fleet.size
    if credit is None:
        # Fast reserve is counted as if all of it were as quick as the quickest.
        shares = (plane.per_fast - plane.per_delay * response_s for response_s in fast_sources(problem.case).values())
        yield plane.per_reserve, max([0.0, *shares]), np.zeros(())
        return
    slopes, width_mw = credit.slopes(credit.reserve_mw), np.diff(credit.reserve_mw)
    tried = {0.0}
    if width_mw[:units].any():
        tried |= set(np.quantile(slopes[:units], SLOPE_QUANTILES, weights=width_mw[:units], method="inverted_cdf"))
    fast_tried = {float(slopes[units:].max(initial=0))}
    if any(
        0 < own[-1] < 0.99 * most
        for own, most in zip(credit.counted_mw[units:], _unbent_mw(problem, slopes), strict=True)
    ):
        fast_tried.add(0.0)
    for slope, fast_slope in product(sorted(tried), sorted(fast_tried)):
        by_source = np.where(np.arange(len(slopes)) < units, slope, fast_slope)
        yield slope, fast_slope, (credit.counted_mw - by_source[:, None] * credit.reserve_mw).max(1)


def _unbent_mw(problem: Problem, slopes: Floats) -> Floats:
    """Return what the sources that are not committed would count for, if their first slope went on to the end."""
    range_mw = source_column(problem.case, "max_mw") - source_column(problem.case, "min_mw")
    return (slopes[:, 0] * range_mw)[problem.fleet.size :]
