"""SUNDIALS CVODE's BDF, through the program in cvode.c."""

import subprocess
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from solver import ROOT

from peer_runs.stiff.problems import Outcome, Problem, Volumes, traps_start

LINEAR_SOLVERS = {
    "band": "band LU",
    "galerkin": "GMRES with PFMG (Galerkin, Jacobi)",
    "red-black": "GMRES with PFMG (five points, red–black)",
    "every-level": "GMRES with PFMG (five points, red–black on every level)",
}


@dataclass(frozen=True)
class Cvode:
    linear_solver: str

    def __str__(self) -> str:
        return f"BDF, {LINEAR_SOLVERS[self.linear_solver]}"

    def solve(self, problem: Problem, tolerance: float) -> Outcome:
        if problem.name == "traps":
            data = traps_start(problem.cells)
        else:
            volumes = Volumes.of(problem)
            data = np.stack([volumes.start, *volumes.weights])
        rows = 1 if problem.is_1d else problem.cells + 1
        words = program(), problem.name, problem.cells + 1, rows, self.linear_solver, tolerance, *problem.times
        result = subprocess.run([str(word) for word in words], input=data.tobytes(), capture_output=True, check=False)
        if result.returncode != 0:
            raise ArithmeticError(result.stderr.decode())
        numbers = np.frombuffer(result.stdout)
        values = numbers[:-1].reshape(len(problem.times), -1)
        return Outcome(values[:, 1::2] if problem.name == "traps" else values, float(numbers[-1]))


@cache
def program() -> Path:
    """Compiles it for this processor."""
    path = ROOT / "target/peers/stiff_cvode"
    path.parent.mkdir(parents=True, exist_ok=True)
    flags = ["-O3", "-march=native", "-fopenmp-simd", "-Wall", "-Wextra", "-I/usr/include/hypre"]
    libraries = ["-lsundials_cvode", "-l:libHYPRE.a", "-lm"]
    subprocess.run(["mpicc", *flags, str(Path(__file__).with_suffix(".c")), "-o", str(path), *libraries], check=True)
    return path
