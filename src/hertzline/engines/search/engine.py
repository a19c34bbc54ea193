"""The search from end to end: bound, find a path, price it, and try harder until the gap is closed."""

import logging
from functools import partial
from itertools import count, islice

import numpy as np

from hertzline.arrays import Ints
from hertzline.engines.race import Race
from hertzline.engines.search.bounds.nodes import bound_nodes, refine_nodes, refining_work
from hertzline.engines.search.guide.edges import can_sharpen, sharpen
from hertzline.engines.search.guide.lagrangian import Guide, Lagrangian, first_charges
from hertzline.engines.search.paths.labels import Merging, Outcome, search_labels
from hertzline.engines.search.pricing.book import CostBook
from hertzline.engines.search.tables.build import Tables

FIRST_WIDTH = 64
WIDENING = 4
MOST_LABELS = 20_000_000
# Sets of helpers that may be bounded when that is first thought of; each further effort doubles it.
REFINING_WORK = 3_000_000
# Passes at one width, unless that width already proves everything but the price of its best path.
PASSES = 8

log = logging.getLogger(__name__)


class Search:
    """A search of one set of tables. Unless they are `whole`, they restrict the problem, and nothing is proven.

    `among` are the line-ups of each interval that another search has left in play.
    """

    def __init__(self, tables: Tables, race: Race, whole: bool = True, among: list[Ints] | None = None) -> None:
        self.tables, self.race, self.whole, self.book = tables, race, whole, CostBook(tables)
        nodes = bound_nodes(tables, race.threads, race.stop_flag, among)
        self.lagrangian = Lagrangian(tables.choices, nodes, first_charges(tables.choices))
        self.bound = -np.inf
        self._passes_left, self._effort = np.inf, 0
        self._is_sharp = False
        self.can_go_on = True

    @property
    def cutoff(self) -> float:
        return self.race.cutoff - self.tables.held_cost

    @property
    def over(self) -> bool:
        return self.race.over or self.bound >= self.cutoff

    def run(self, efforts: int | None = None, most_passes: float = np.inf) -> None:
        """Go on until the race is over, the search can add nothing more to it, or the allowance is spent."""
        self._passes_left = most_passes
        for effort in islice(count(self._effort), efforts):
            self._effort = effort + 1
            # A sharp guide leaves few labels under the cutoff, so one wide pass costs less than several.
            width = FIRST_WIDTH * WIDENING ** (effort + 2 * (self._is_sharp and self.race.best is not None))
            if self.over or width * self.tables.problem.grid.intervals > MOST_LABELS:
                self.can_go_on = False
                return
            if not self._find_paths(self.tighten(effort), width, Merging.FEASIBLE if effort % 2 else Merging.LOOSE):
                self.can_go_on = self._passes_left <= 0
                return

    def again(self, tables: Tables) -> "Search":
        """Return a search at other multipliers, among the line-ups that this one has left."""
        return Search(tables, self.race, self.whole, self.lagrangian.nodes.lineups())

    def cheapest_path(self) -> tuple[Ints | None, float]:
        """Return a cheap path at the multipliers alone, with its whole cost, and price nothing."""
        guide = self.tighten(0)
        online, value, floor = self._search_labels(guide, FIRST_WIDTH, Merging.EXACT, other_worths=False)
        self._prove(min(value, floor))
        return online, value + self.tables.held_cost

    def _search_labels(self, guide: Guide, width: int, merging: Merging, other_worths: bool = True) -> Outcome:
        nodes, strips, stop = self.lagrangian.nodes, self.book.strips(), self.race.stop_flag
        return search_labels(self.tables, nodes, guide, strips, width, merging, self.cutoff, stop, other_worths)

    def _prove(self, bound: float) -> None:
        # Nodes over the cutoff are gone, and work that was cut short proves nothing.
        if not self.race.stop_flag[0]:
            self.bound = max(self.bound, min(bound, self.cutoff))
            if self.whole:
                self.race.prove(self.bound + self.tables.held_cost)

    def tighten(self, effort: int, has_good_cutoff: bool = True) -> Guide:
        """Raise the guide's bound, and drop the nodes that it rules out. Sharpening many takes a good cutoff."""
        lagrangian, race, tables = self.lagrangian, self.race, self.tables
        if effort == 0:
            self._is_sharp = can_sharpen(tables, lagrangian.nodes, has_cutoff=False)
        if not self._is_sharp:
            self._refine_if_worthwhile(effort)
            steps = (250 if lagrangian.nodes.refined else 25) * (effort + 1)
            lagrangian.improve(steps, race.cost - tables.held_cost, self.cutoff, race.stop_flag)
            bound, guide = lagrangian.guide(self.cutoff)
        if self._is_sharp or (
            has_good_cutoff and race.best is not None and can_sharpen(tables, lagrangian.nodes, has_cutoff=True)
        ):
            with_edges = partial(sharpen, tables, self.book.strips(), race.threads, race.stop_flag)
            bound, guide = lagrangian.guide(self.cutoff, with_edges)
        log.debug("effort %d: lagrangian %.1f, %d nodes", effort, bound + tables.held_cost, len(lagrangian.nodes.all))
        self._prove(bound)
        return guide

    def _refine_if_worthwhile(self, effort: int) -> None:
        lagrangian, race, choices = self.lagrangian, self.race, self.tables.choices
        # With long trajectories the rough bound on help is the weak link at once; with short ones, hardly ever.
        long_trajectories = (choices.units["rise"] + choices.units["fall"] > 2).any()
        overdue = effort - (1 if long_trajectories else 5)
        if overdue >= 0 and not lagrangian.nodes.refined:
            lagrangian.guide(self.cutoff)
            if refining_work(choices, lagrangian.nodes) <= REFINING_WORK * 2**overdue:
                lagrangian.use(refine_nodes(self.tables, lagrangian.nodes, race.threads, race.stop_flag))

    def _find_paths(self, guide: Guide, width: int, first_merging: Merging) -> bool:
        """Find and price paths at one width. Tell whether more effort can help."""
        race, tables, passes = self.race, self.tables, 0
        while not self.over:
            merging = first_merging if race.best is None else Merging.EXACT
            online, value, floor = self._search_labels(guide, width, merging)
            if merging is Merging.EXACT or (merging is Merging.FEASIBLE and min(value, floor) == np.inf):
                self._prove(min(value, floor))
            log.debug(
                "width %d: path %.1f, floor %.1f, best %.1f",
                width,
                *np.add((value, floor), tables.held_cost),
                race.cost,
            )
            if online is None or race.over:
                break
            candidate = race.try_commitment(tables.problem, online)
            passes, self._passes_left = passes + 1, self._passes_left - 1
            if self._passes_left <= 0:
                return False
            if value < self.cutoff and not self.book.learn(candidate, race.gap * abs(value + tables.held_cost) / 4):
                return floor < value
            if passes >= PASSES and floor < value and race.best is not None:
                break
        return True
