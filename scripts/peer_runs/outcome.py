"""What every solver hands back."""

from dataclasses import dataclass
from typing import Protocol

from solver import Array

from peer_runs.problems import Problem


@dataclass(frozen=True)
class Outcome:
    """The problem's field at the end, `values[j, i]` at (x[i], y[j]), and the seconds of stepping alone."""

    x: Array
    y: Array
    values: Array
    seconds: float


class Settings(Protocol):
    """A solver with its grid, method and step. `str` describes them."""

    def solve(self, problem: Problem) -> Outcome: ...
