"""All that the page remembers. It lives in the server, so a reload loses nothing."""

import logging
import threading
from collections import deque
from dataclasses import dataclass

import hertzline
from hertzline.app.draft import Draft
from hertzline.app.runs import Run

MOST_UNDO_STEPS = 100


@dataclass
class Solving:
    """A solve under way, or the last one. `failure` says why it gave no run."""

    progress: hertzline.Progress
    ended: threading.Event
    stopping: bool = False
    failure: str = ""

    def report(self, progress: hertzline.Progress) -> None:
        self.progress = progress
        if self.stopping:
            raise KeyboardInterrupt


class Desk:
    """One draft with its history, and the runs made so far. Hold `lock` to change the draft or to start a solve."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.draft: Draft | None = None
        self.earlier: deque[Draft] = deque(maxlen=MOST_UNDO_STEPS)
        self.runs: list[Run] = []
        self.solving: Solving | None = None

    def current(self) -> Draft:
        if self.draft is None:
            raise hertzline.InputError("Open a case first.")
        return self.draft

    def change(self, draft: Draft) -> None:
        _ = draft.checked  # before it is kept, so that a draft that cannot even be checked replaces nothing
        if self.draft is not None:
            self.earlier.append(self.draft)
        self.draft = draft

    def undo(self) -> None:
        if self.earlier:
            self.draft = self.earlier.pop()

    @property
    def is_busy(self) -> bool:
        return self.solving is not None and not self.solving.ended.is_set()

    def solve(self) -> None:
        """Start on the draft as it is now. It may be edited meanwhile."""
        draft = self.current()
        if draft.checked.case is None:
            raise hertzline.InputError("The case has errors. Mend them, then solve.")
        if self.is_busy:
            raise hertzline.InputError("A solve is under way. Wait for it, or stop it.")
        self.solving = Solving(hertzline.Progress(0, None, None), threading.Event())
        threading.Thread(target=self._work, args=(draft, draft.checked.case, self.solving), daemon=True).start()

    def stop(self, wait_s: float = 0) -> None:
        if self.solving is not None:
            self.solving.stopping = True
            self.solving.ended.wait(wait_s)

    def _work(self, draft: Draft, case: hertzline.Case, solving: Solving) -> None:
        try:
            solution = hertzline.solve(case, progress=solving.report, **draft.checked.solve_options)
            self.runs.append(Run(len(self.runs) + 1, draft, solution, self.runs[-1] if self.runs else None))
        except KeyboardInterrupt:
            solving.failure = "Stopped before a schedule was found."
        except hertzline.HertzlineError as error:
            solving.failure = str(error)
        except Exception as error:  # the page must learn that the solve is over, whatever ended it
            logging.getLogger(__name__).exception("The solve failed")
            solving.failure = f"The solve failed unexpectedly ({error!r}). The terminal has the details."
        finally:
            solving.ended.set()
