"""kernmpi, on one rank."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import solver

from peer_runs.stiff.problems import SITES, Outcome, Problem

DEFAULT_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Kernmpi:
    method: str | None = None

    def __str__(self) -> str:
        return self.method or "default method"

    def solve(self, problem: Problem, tolerance: float) -> Outcome:
        overrides = {"domain.cells": problem.cells, "output.times": problem.times, "time.tolerance": tolerance}
        field, unit = ("trapped", SITES) if problem.name == "traps" else ("u", 1)
        with tempfile.TemporaryDirectory() as name:
            output = Path(name)
            summary = solver.run(
                problem.case, output, overrides | ({"time.method": self.method} if self.method else {})
            )
            values = [solver.read_snapshot(output, index).arrays[field] for index in range(-len(problem.times), 0)]
        return Outcome(np.stack(values) / unit, summary["seconds"]["solve"])
