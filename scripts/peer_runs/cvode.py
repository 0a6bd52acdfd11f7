"""SUNDIALS CVODE, through the program in cvode.c."""

import subprocess
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

import numpy as np
from solver import ROOT

from peer_runs.outcome import Outcome
from peer_runs.problems import CHANNEL, WAVE, Channel, Problem, schnakenberg_start, wave_solution


@dataclass(frozen=True)
class Cvode:
    cells: int
    order: int
    """Of the central differences: 2, 4, 6 or 8."""
    method: Literal["bdf", "adams"]
    tolerance: float
    """Both relative and absolute."""
    krylov: int
    """The most GMRES vectors in a Newton iteration, with no preconditioner; 0 for fixed-point iteration."""

    def __str__(self) -> str:
        method = {"bdf": "BDF", "adams": "Adams"}[self.method]
        iteration = f"GMRES({self.krylov})" if self.krylov else "fixed-point iteration"
        return f"{self.cells}², order {self.order}, {method} with {iteration}, tolerance {self.tolerance:g}"

    def solve(self, problem: Problem) -> Outcome:
        x = np.arange(self.cells) * problem.side / self.cells
        y = x[1:] if problem == CHANNEL else x
        mesh = x[None, :], y[:, None]
        if problem == CHANNEL:
            channel = Channel.at(*mesh)
            data = np.stack([channel.solution(0), channel.coefficient, channel.slope, channel.shape, channel.spreading])
        else:
            data = wave_solution(*mesh, 0) if problem == WAVE else schnakenberg_start(*mesh)
        words = program(), problem.name, self.cells, self.order, self.method, *[self.tolerance] * 2, self.krylov
        result = subprocess.run([str(word) for word in words], input=data.tobytes(), stdout=subprocess.PIPE, check=True)
        numbers = np.frombuffer(result.stdout)
        return Outcome(x, y, numbers[1 : 1 + x.size * y.size].reshape(y.size, x.size), float(numbers[0]))


@cache
def program() -> Path:
    """Compiles it for this processor."""
    path = ROOT / "target/peers/cvode"
    path.parent.mkdir(parents=True, exist_ok=True)
    flags = ["-O3", "-march=native", "-fopenmp-simd", "-Wall", "-Wextra", "-lsundials_cvode", "-lm"]
    subprocess.run(["cc", str(Path(__file__).with_suffix(".c")), "-o", str(path), *flags], check=True)
    return path
