"""When an engine has worked too long for too little. It goes by counted work, so one input gives one schedule."""

from math import inf

from hertzline.engines.race import Race
from hertzline.schedule import relative_gap
from hertzline.solvers.highs import StoppedError

# A gain is a first schedule, or a tenth off the gap.
GAIN = 0.9
# With no time limit: the most work in all, and the work that an engine may do without a gain. A narrow gap has less to
# give, so it gets less, down to the least.
MOST_WORK = 300.0
LEAST_WAIT, WAIT_PER_GAP, LONGEST_WAIT = 4.0, 2000.0, 60.0


class Patience:
    """Ends one engine's turn. With a `hand_over`, another follows, and takes over after that much work without a gain.

    Each further effort of an engine is larger than the last, so it may also wait as long as its gains have taken.
    """

    def __init__(self, race: Race, hand_over: float = inf) -> None:
        self.race, self.hand_over = race, hand_over
        self._began = self._gained_at = race.work
        self._gap = self._gap_now()

    def _gap_now(self) -> float:
        return inf if self.race.best is None else min(relative_gap(self.race.cost, self.race.bound), 1.0)

    def spend(self, work: float) -> None:
        race, gap = self.race, self._gap_now()
        race.work += work
        if gap < GAIN * self._gap:
            self._gap, self._gained_at = gap, race.work
        waited = race.work - self._gained_at
        if waited > max(self.hand_over, self._gained_at - self._began):
            raise StoppedError("the next engine's turn")
        wait = min(max(LEAST_WAIT, WAIT_PER_GAP * gap), LONGEST_WAIT)
        if race.ends_by_itself and race.best is not None and (race.work > MOST_WORK or waited > wait):
            raise StoppedError("too little gain")
