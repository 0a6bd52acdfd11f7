"""Finds the grid, method and step with which kernmpi reaches a problem's target soonest."""

import math
from collections.abc import Callable
from functools import partial

from solver import SolverError

from peer_runs.accuracy import max_error
from peer_runs.kernmpi import Kernmpi
from peer_runs.problems import Problem

GRIDS = [*range(12, 24, 2), *range(24, 64, 4), *range(64, 129, 8)]
MOST_EFFORT = 10
NUMERICAL_FAILURE = 3

Family = Callable[[int, float], Kernmpi]
"""Settings from the cells and an effort. One more of effort about doubles the steps."""


def adaptive(method: str | None, cells: int, effort: float) -> Kernmpi:
    return Kernmpi(cells, method, tolerance=float(f"{0.3 * 8**-effort:.1g}"))


def fixed(method: str, cells: int, effort: float) -> Kernmpi:
    return Kernmpi(cells, method, steps=round(8 * 2**effort))


FAMILIES: list[Family] = [partial(adaptive, None), partial(fixed, "ssp"), partial(fixed, "chebyshev")]


class Search:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.accurate: dict[Kernmpi, float] = {}
        """The seconds of each run that reached the target."""

    def finalists(self) -> list[Kernmpi]:
        """The three fastest, from the grids about the coarsest that a safe tolerance makes accurate."""
        for index, cells in enumerate(GRIDS):
            safe = Kernmpi(cells, None, tolerance=self.problem.target)
            self.attempt(safe)
            if safe in self.accurate:
                for near in (index, index + 1, index - 1, index - 2):
                    for family in FAMILIES if near in range(len(GRIDS)) else []:
                        self.climb(partial(family, GRIDS[near]))
                break
        return sorted(self.accurate, key=self.accurate.__getitem__)[:3]

    def climb(self, settings: Callable[[float], Kernmpi]) -> None:
        """Raises the effort until a run is accurate or slower than the best, then bisects the last rise."""
        for effort in range(MOST_EFFORT + 1):
            seconds = self.attempt(settings(effort))
            if settings(effort) in self.accurate:
                break
            if seconds > min(self.accurate.values()):
                return
        else:
            return
        enough = float(effort)
        for cut in (1 / 2, 1 / 4, 1 / 8) if effort else ():
            self.attempt(settings(enough - cut))
            if settings(enough - cut) in self.accurate:
                enough -= cut

    def attempt(self, settings: Kernmpi) -> float:
        """Returns the seconds, or NaN if the step was too long to run at all."""
        if settings in self.accurate:
            return self.accurate[settings]
        try:
            outcome = settings.solve(self.problem)
        except SolverError as error:
            if error.status != NUMERICAL_FAILURE:
                raise
            return math.nan
        if max_error(self.problem, outcome) <= self.problem.target:
            self.accurate[settings] = outcome.seconds
        return outcome.seconds
