"""Whether this process is compiling, and for how long it has."""

import time


class _Activity:
    """Numba compiles one kernel at a time, whichever thread asks."""

    def __init__(self) -> None:
        self._depth, self._began, self._spent_s = 0, 0.0, 0.0

    def begin(self) -> None:
        if not self._depth:
            self._began = time.monotonic()
        self._depth += 1

    def end(self) -> None:
        self._spent_s, self._began = self.seconds, time.monotonic()
        self._depth -= 1

    @property
    def now(self) -> bool:
        return self._depth > 0

    @property
    def seconds(self) -> float:
        return self._spent_s + (time.monotonic() - self._began) * self.now


compiling = _Activity()
