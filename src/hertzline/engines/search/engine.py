"""The search from end to end: bound, find a path, price it, and try harder until the gap is closed."""

import logging

import numpy as np

from hertzline.arrays import Floats
from hertzline.engines.dispatch import Dispatch, dispatch
from hertzline.engines.race import Race
from hertzline.engines.search.labels import search_labels
from hertzline.engines.search.nodes import bound_nodes, refine_nodes, refining_work
from hertzline.engines.search.pricing import PriceBook
from hertzline.engines.search.relaxation import Guide, Relaxation, first_charges
from hertzline.engines.search.tables import Tables, tables_of, typical_price
from hertzline.model.problem import Problem

FIRST_WIDTH = 64
WIDENING = 4
MOST_LABELS = 30_000_000
MOST_REFINING_WORK = 30_000_000
# Passes at one width, unless that width already proves everything but the price of its best path.
PASSES = 8

log = logging.getLogger(__name__)


def search(problem: Problem, race: Race) -> None:
    """Search until the race is over, or until the search can add nothing more to it."""
    price = max(typical_price(problem.fleet, np.arange(problem.fleet.size)), 0.0)
    prices = np.full((len(problem.case.storage), problem.grid.intervals + 1), price)
    _Search(tables_of(problem, prices), race).run()


class _Search:
    def __init__(self, tables: Tables, race: Race) -> None:
        self.tables, self.race, self.book = tables, race, PriceBook(tables)
        nodes = bound_nodes(tables, race.threads, race.stop_flag)
        self.relaxation = Relaxation(tables.choices, nodes, first_charges(tables.choices))
        self.last_value = np.inf

    @property
    def cutoff(self) -> float:
        return self.race.cutoff - self.tables.held_cost

    def run(self) -> None:
        effort = 0
        while not self.race.over and FIRST_WIDTH * WIDENING**effort * self.tables.problem.grid.intervals <= MOST_LABELS:
            guide = self._tighten(effort)
            if not self._find_paths(guide, FIRST_WIDTH * WIDENING**effort):
                return
            effort += 1

    def _prove(self, bound: float) -> None:
        # Nodes over the cutoff are gone, and work that was cut short proves nothing.
        if not self.race.stop_flag[0]:
            self.race.prove(min(bound, self.cutoff) + self.tables.held_cost)

    def _tighten(self, effort: int) -> Guide:
        relaxation, race, choices = self.relaxation, self.race, self.tables.choices
        # Long trajectories help so much that the rough bound on help is soon the weak link.
        long_trajectories = (choices.groups["rise"] + choices.groups["fall"] > 2).any()
        if effort >= (1 if long_trajectories else 3) and not relaxation.nodes.refined:
            relaxation.guide(self.cutoff)
            if refining_work(choices, relaxation.nodes) <= MOST_REFINING_WORK:
                relaxation.use(refine_nodes(self.tables, relaxation.nodes, race.threads, race.stop_flag))
        steps = (250 if relaxation.nodes.refined else 25) * (effort + 1)
        relaxation.improve(steps, race.cost - self.tables.held_cost, self.cutoff, race.stop_flag)
        bound, guide = relaxation.guide(self.cutoff)
        log.debug("effort %d: relaxation %.1f, %d nodes", effort, bound, len(relaxation.nodes.all))
        self._prove(bound)
        return guide

    def _find_paths(self, guide: Guide, width: int) -> bool:
        """Find and price paths at one width. Tell whether more effort can help."""
        race, passes = self.race, 0
        while not race.over:
            hasty = race.best is None
            windows, nodes = self.book.windows(), self.relaxation.nodes
            online, value, floor = search_labels(self.tables, nodes, guide, windows, width, hasty, self.cutoff, race.stop_flag)
            if not hasty or min(value, floor) == np.inf:
                self._prove(min(value, floor))
            log.debug("width %d: path %.1f, floor %.1f, best %.1f", width, value, floor, race.cost)
            if online is None or race.over:
                break
            candidate = dispatch(self.tables.problem, online)
            race.offer(candidate)
            if value < self.cutoff and not self.book.learn(candidate, race.gap * abs(value) / 4):
                return floor < value
            passes += 1
            if passes >= PASSES and floor < value and not hasty:
                break
        return True
