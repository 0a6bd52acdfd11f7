"""How far a run has come, and the line that shows it."""

import sys
import time
from dataclasses import dataclass

# Where a line cannot be redrawn, as in the log of a batch job, a new one is printed after so many seconds.
_SECONDS_BETWEEN_LINES = 60


@dataclass(frozen=True)
class Progress:
    """A run that takes over a second reports this a few times a second."""

    time: float
    end: float
    steps: int
    text: str
    """The same as a sentence, with an estimate of the time that is left."""


class ProgressLine:
    """Shows progress on the standard error, in one line that a terminal or a notebook redraws."""

    def __init__(self) -> None:
        self._can_redraw = sys.stderr.isatty() or "ipykernel" in sys.modules
        self._width = 0
        self._next_line = 0.0

    def show(self, progress: Progress) -> None:
        if self._can_redraw:
            print("\r" + progress.text.ljust(self._width), end="", file=sys.stderr, flush=True)
            self._width = len(progress.text)
        elif time.monotonic() >= self._next_line:
            print(progress.text, file=sys.stderr, flush=True)
            self._next_line = time.monotonic() + _SECONDS_BETWEEN_LINES

    def clear(self) -> None:
        if self._width:
            print("\r" + " " * self._width, end="\r", file=sys.stderr, flush=True)
            self._width = 0
