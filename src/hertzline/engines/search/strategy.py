"""Which searches a problem gets."""

from hertzline.engines.race import Race
from hertzline.engines.search.energy_prices import first_prices, search_with_storage
from hertzline.engines.search.engine import Search
from hertzline.engines.search.neighbourhoods import improve_in_parts
from hertzline.engines.search.scope import groupings
from hertzline.engines.search.tables import tables_of
from hertzline.model.problem import Problem

# Efforts spent on a coarse grouping when a finer one is still to come.
COARSE_EFFORTS = 5
SHORTFALL_PASSES = 4


def search(problem: Problem, race: Race) -> None:
    """Search until the race is over, or until the search can add nothing more to it."""
    ways = groupings(problem)
    if ways and problem.allow_shortfall:
        tables = tables_of(problem, ways[0], first_prices(problem), battery_share=0.0)
        Search(tables, race, whole=False).run(efforts=1, most_passes=SHORTFALL_PASSES)
        return
    for groups in ways:
        if race.over:
            return
        if problem.case.storage:
            search_with_storage(problem, groups, race)
        else:
            Search(tables_of(problem, groups, first_prices(problem)), race).run(
                None if groups is ways[-1] else COARSE_EFFORTS
            )
    if not ways:
        improve_in_parts(problem, race)
