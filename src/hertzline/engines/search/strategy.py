"""Which searches a problem gets."""

from hertzline.engines.race import Race
from hertzline.engines.search.engine import Search
from hertzline.engines.search.large_fleets.neighbourhoods import improve_in_parts, start_from_sketch
from hertzline.engines.search.paths.labels import FEW_LINEUPS
from hertzline.engines.search.scope import LINEUP_BUDGETS, groupings, lineup_count
from hertzline.engines.search.stored_energy import first_worth, search_with_storage
from hertzline.engines.search.tables.build import tables_of
from hertzline.engines.search.water_worth import with_best_multipliers, with_first_multipliers
from hertzline.model.problem import Problem

# Efforts spent on a coarse grouping when a finer one is still to come.
COARSE_EFFORTS = 5
SHORTFALL_PASSES = 4


def search(problem: Problem, race: Race) -> None:
    """Search until the race is over, or until the search can add nothing more to it."""
    problem, ways = with_first_multipliers(problem), groupings(problem)
    is_large = not ways or lineup_count(ways[0]) > LINEUP_BUDGETS[0]
    if problem.has_penalties:
        # No bound is wanted here, so the quickest way to a fair schedule will do.
        if is_large:
            start_from_sketch(problem, race)
        else:
            tables = tables_of(problem, ways[0], first_worth(problem), battery_share=0.0)
            Search(tables, race, whole=False).run(
                efforts=1, most_passes=SHORTFALL_PASSES * (1 + problem.band_may_shrink)
            )
        return
    if is_large:
        improve_in_parts(problem, race)
    for groups in ways:
        if race.over:
            return
        if problem.multipliers is not None:
            problem = with_best_multipliers(problem, groups, race)
        if problem.case.storage:
            search_with_storage(problem, groups, race)
            continue
        whole = Search(tables_of(problem, groups, first_worth(problem)), race)
        if FEW_LINEUPS < lineup_count(groups) <= LINEUP_BUDGETS[0]:
            # With unlike units in a group the guide can mislead, and a wide beam with no schedule to beat is slow.
            whole.run(efforts=1)
            if race.best is None and not race.over:
                start_from_sketch(problem, race)
        whole.run(None if groups is ways[-1] else COARSE_EFFORTS)
