"""Whether this process is compiling, and for how long it has."""

import gc
import time


class _Activity:
    """Numba compiles one kernel at a time, whichever thread asks. Looking for garbage meanwhile only slows it."""

    def __init__(self) -> None:
        self._depth, self._began, self._spent_s = 0, 0.0, 0.0
        self._was_collecting = False

    def begin(self) -> None:
        if not self._depth:
            self._began, self._was_collecting = time.monotonic(), gc.isenabled()
            gc.disable()
        self._depth += 1

    def end(self) -> None:
        self._spent_s, self._began = self.seconds, time.monotonic()
        self._depth -= 1
        if not self._depth and self._was_collecting:
            gc.enable()

    @property
    def now(self) -> bool:
        return self._depth > 0

    @property
    def seconds(self) -> float:
        return self._spent_s + (time.monotonic() - self._began) * self.now


compiling = _Activity()
