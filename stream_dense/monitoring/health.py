"""Whether a service is alive, and whether it is doing its job."""

import time
from collections.abc import Callable

# Longer than any pause of a healthy event loop: kernels run in threads, without the GIL.
MAX_SILENCE_SECONDS = 120


class Health:
    """A service is ready when none of its parts is waiting. Any thread may call this."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._waiting: dict[str, str | None] = {}
        self._beat_at: float | None = None

    def waiting(self, part: str, reason: str) -> None:
        """`part` cannot work yet, or any more. The reason is shown at /readyz."""
        self._waiting[part] = reason

    def ready(self, part: str) -> None:
        self._waiting[part] = None

    def beat(self) -> None:
        """The main loop is turning. Once it has beaten, a long silence fails /livez."""
        self._beat_at = self._clock()

    def why_not_alive(self) -> list[str]:
        silence = 0 if self._beat_at is None else self._clock() - self._beat_at
        if silence > MAX_SILENCE_SECONDS:
            return [f"the main loop has not turned for {silence:.0f} s"]
        return []

    def why_not_ready(self) -> list[str]:
        parts = self._waiting.copy() or {"service": "starting"}
        return self.why_not_alive() + [f"{part}: {why}" for part, why in parts.items() if why]
