"""kernmpi, on one rank."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import solver

from peer_runs.outcome import Outcome
from peer_runs.problems import END, Problem


@dataclass(frozen=True)
class Kernmpi:
    cells: int
    method: str | None
    """None leaves the choice to kernmpi."""
    steps: int | None = None
    tolerance: float | None = None

    def __str__(self) -> str:
        if self.steps:
            return f"{self.cells}², {self.steps} {self.method} steps"
        return f"{self.cells}², tolerance {self.tolerance:g}" + (f", {self.method}" if self.method else "")

    def solve(self, problem: Problem) -> Outcome:
        overrides: dict[str, object] = {"domain.cells": [self.cells] * 2, "time.end": END, "output.every": END}
        overrides |= {"time.step": END / self.steps} if self.steps else {"time.tolerance": self.tolerance}
        if self.method:
            overrides["time.method"] = self.method
        with tempfile.TemporaryDirectory() as output:
            summary = solver.run(problem.case, Path(output), overrides)
            arrays = solver.read_snapshot(Path(output)).arrays
        return Outcome(arrays["x"], arrays["y"], arrays[problem.field], summary["seconds"]["solve"])
