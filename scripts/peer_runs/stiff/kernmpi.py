"""kernmpi, on one rank."""

import resource
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import solver

from peer_runs.stiff.problems import SITES, Outcome, Problem

DEFAULT_TOLERANCE = 1e-4
STARTS = 7


@dataclass(frozen=True)
class Kernmpi:
    method: str | None = None

    def __str__(self) -> str:
        return self.method or "default method"

    def solve(self, problem: Problem, tolerance: float) -> Outcome:
        overrides = {"domain.cells": problem.cells, "output.times": problem.times, "time.tolerance": tolerance}
        field, unit = ("trapped", SITES) if problem.name == "traps" else ("u", 1)
        with tempfile.TemporaryDirectory() as name:
            before, output = children_seconds(), Path(name)
            summary = solver.run(
                problem.case, output, overrides | ({"time.method": self.method} if self.method else {})
            )
            whole_process = children_seconds() - before
            values = [solver.read_snapshot(output, index).arrays[field] for index in range(-len(problem.times), 0)]
        # The clock's time of stepping is the sharper on an idle machine, and the CPU time on a busy one.
        return Outcome(
            np.stack(values) / unit, min(summary["seconds"]["solve"], whole_process - seconds_to_start(problem))
        )


@cache
def seconds_to_start(problem: Problem) -> float:
    """The least CPU time of a run that takes no step."""
    times = []
    for _ in range(STARTS):
        with tempfile.TemporaryDirectory() as name:
            before = children_seconds()
            solver.run(problem.case, Path(name), {"domain.cells": problem.cells, "time.end": 0})
            times.append(children_seconds() - before)
    return min(times)


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
