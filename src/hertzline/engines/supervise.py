"""Runs an engine in a thread, so that the clock and Ctrl-C are answered whatever the engine is doing."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from math import isfinite

from hertzline.engines.race import Race
from hertzline.solution import Progress

# With no time limit given, a solve that has a schedule stops improving it after this long.
PATIENCE_S = 300.0
POLL_S = 0.1
# Time for an engine to notice a stop and end its worker process. One that is still compiling is left to finish.
GRACE_S = 0.5


@dataclass(frozen=True)
class Clock:
    """The time that a solve has used and may use."""

    began: float
    limit_s: float | None

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.began

    def left_s(self, has_schedule: bool) -> float:
        if self.limit_s is None:
            return PATIENCE_S - self.seconds if has_schedule else float("inf")
        return self.limit_s - self.seconds


def supervise(
    work: Callable[[], None], race: Race, clock: Clock, progress: Callable[[Progress], None] | None = None
) -> bool:
    """Run the work until it ends or time is up, and tell whether the user interrupted it."""
    failures: list[Exception] = []
    finished = threading.Event()

    def guarded() -> None:
        try:
            work()
        except Exception as failure:
            failures.append(failure)
        finally:
            finished.set()

    if clock.left_s(has_schedule=False) <= 0:
        return False
    try:
        threading.Thread(target=guarded, name="hertzline-engine", daemon=True).start()
        while (left_s := clock.left_s(race.best is not None)) > 0 and not finished.wait(min(POLL_S, left_s)):
            if progress:
                progress(Progress(clock.seconds, *(x if isfinite(x) else None for x in (race.cost, race.bound))))
    except KeyboardInterrupt:
        return True
    finally:
        race.stop()
        finished.wait(GRACE_S)
    if failures:
        raise failures[0]
    return False
