"""Fleets too large to enumerate: the search improves a few units at a time, with the rest held.

The linear relaxation gives the bound and says which units are worth a look. No held search proves anything.
"""

import logging
from dataclasses import replace

import numpy as np

from hertzline.arrays import Floats, Ints
from hertzline.engines.diving import Dive
from hertzline.engines.race import Race
from hertzline.engines.search.energy_prices import first_prices
from hertzline.engines.search.engine import Search
from hertzline.engines.search.scope import group_units, is_decided, unit_distances
from hertzline.engines.search.tables import tables_of
from hertzline.model.problem import Problem

FREE_UNITS = 7
# Searches in a row that may find nothing before the MILP takes over.
MOST_FAILURES = 20
# Share of the gap by which a schedule must be cheaper to count as found.
WORTHWHILE = 0.02

log = logging.getLogger(__name__)


def improve_in_parts(problem: Problem, race: Race) -> None:
    """Start from a sketch in blocks, whose relaxation is ten times quicker to solve than that of the curves."""
    sketch = Dive(problem.in_blocks(), race.aside())
    _descend(problem, race, sketch)
    dive = Dive(problem, race, sketch)
    if dive.status is None:
        return
    relaxed = dive.status
    _descend(problem, race, dive)
    random, failures = np.random.default_rng(0), 0
    while race.best is not None and not race.over and failures < MOST_FAILURES:
        free = _pick_units(problem, race.best.online, relaxed, dive.reluctance, random)
        failures = 0 if _search_part(problem, race, race.best.online, free) else failures + 1


def _descend(problem: Problem, race: Race, dive: Dive) -> None:
    """Settle units until few are fractional, and search those."""
    while not race.over and dive.status is not None:
        unsettled = dive.unsettled()
        if len(unsettled) <= FREE_UNITS:
            spare = np.argsort(dive.reluctance, kind="stable")
            free = np.concatenate([unsettled, spare[~np.isin(spare, unsettled)]])[:FREE_UNITS]
            _search_part(problem, race, dive.rounded(), free)
            if race.best is not None:
                return
        if not dive.settle_some():
            return


def _search_part(problem: Problem, race: Race, online: Ints, free: Ints) -> bool:
    """Search the free units' statuses, and tell whether that gave a better schedule."""
    fleet, is_free = problem.fleet, np.isin(np.arange(problem.fleet.size), free)[:, None]
    must_be_on, may_be_on = (np.where(is_free, rule, online > 0) for rule in (fleet.must_be_on, fleet.may_be_on))
    part = replace(problem, fleet=replace(fleet, must_be_on=must_be_on, may_be_on=may_be_on))
    inner = race.narrower(WORTHWHILE)
    tables = tables_of(part, group_units(part.fleet, 1 << FREE_UNITS), first_prices(problem), battery_share=0.1)
    Search(tables, inner, whole=False).run(efforts=1, most_passes=4 if race.best else 20)
    log.debug("part %s: %.1f", free, inner.cost)
    return inner.best is not None and race.offer(inner.best)


def _pick_units(
    problem: Problem, online: Ints, relaxed: Floats, reluctance: Floats, random: np.random.Generator
) -> Ints:
    """Favour units that switch, that differ from the relaxation, or that the relaxation was close to using."""
    undecided = ~is_decided(problem.fleet)
    rank = np.argsort(np.argsort(reluctance, kind="stable"))
    weight = undecided * (np.ptp(online, axis=1) + 4 * np.abs(online - relaxed).mean(1) + 3 / (5 + rank))
    # Units that are alike can take over from each other.
    seed = random.choice(len(weight), p=weight / weight.sum())
    weight *= 1 + 2 * np.exp(-unit_distances(problem.fleet)[seed])
    return random.choice(len(weight), min(FREE_UNITS, int(undecided.sum())), replace=False, p=weight / weight.sum())
