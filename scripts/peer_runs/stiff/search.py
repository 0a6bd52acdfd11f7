"""Finds the loosest tolerance at which a solver makes no more than a given error.

An error is the greatest distance, at the problem's times, from a much tighter run on the same grid.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from solver import Array

from peer_runs.stiff.cvode import Cvode
from peer_runs.stiff.fipy_runs import Fipy
from peer_runs.stiff.kernmpi import Kernmpi
from peer_runs.stiff.problems import Problem, Solver

TOLERANCES = [float(f"{10 ** (-rung / 4):.2g}") for rung in range(8, 33)]
FIRST_RUNG = TOLERANCES.index(1e-4)
COARSE_CELLS = 64
"""In 2D, the search starts from the method and the tolerance that are best on this grid."""
MOST_REPEATS = 7
ENOUGH_SECONDS = 2.0


@dataclass(frozen=True)
class Run:
    solver: Solver
    tolerance: float
    error: float
    seconds: float


@cache
def tight_run(problem: Problem, solver: Solver, tolerance: float) -> Array:
    return solver.solve(problem, tolerance).values


def reference(problem: Problem, solver: Solver) -> Array:
    if isinstance(solver, Kernmpi):
        return tight_run(problem, Kernmpi("rosenbrock"), 2e-6)
    if isinstance(solver, Fipy):
        return tight_run(problem, solver, 3e-6)
    # With Galerkin's coarse grids, tight runs on the inclusion crawl.
    in_2d = "red-black" if problem.name == "inclusion" else "galerkin"
    return tight_run(problem, Cvode("band"), 1e-9) if problem.is_1d else tight_run(problem, Cvode(in_2d), 3e-8)


@cache
def attempt(problem: Problem, solver: Solver, tolerance: float) -> Run:
    try:
        outcome = solver.solve(problem, tolerance)
    except ArithmeticError:
        return Run(solver, tolerance, np.inf, np.inf)
    error = np.nan_to_num(np.abs(outcome.values - reference(problem, solver)).max(), nan=np.inf)
    return Run(solver, tolerance, float(error), outcome.seconds)


def loosest(problem: Problem, solver: Solver, target: float, rung: int = FIRST_RUNG) -> Run:
    """If no tolerance reaches the target, it returns the run with the tightest."""
    while rung + 1 < len(TOLERANCES) and attempt(problem, solver, TOLERANCES[rung]).error > target:
        rung += 1
    while rung > 0 and attempt(problem, solver, TOLERANCES[rung - 1]).error <= target:
        rung -= 1
    return attempt(problem, solver, TOLERANCES[rung])


def fastest(problem: Problem, solvers: list[Solver], target: float) -> Run:
    coarse = problem if problem.is_1d else replace(problem, cells=min(problem.cells, COARSE_CELLS))
    runs = [loosest(coarse, solver, target) for solver in solvers]
    best = min(runs, key=lambda run: (run.error > target, run.seconds))
    return loosest(problem, best.solver, target, TOLERANCES.index(best.tolerance))


def timed(problem: Problem, run: Run) -> Run:
    """The best time of several runs, or of one if it is long."""
    times = [run.seconds]
    while len(times) < MOST_REPEATS and sum(times) < ENOUGH_SECONDS:
        times.append(run.solver.solve(problem, run.tolerance).seconds)
    return replace(run, seconds=min(times))
