"""SciPy's BDF, with the exact Jacobian as a sparse matrix."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp
from solver import Array

from peer_runs.stiff.problems import FOIL, Outcome, Problem, Volumes, traps_rates, traps_start

Equations = tuple[Array, Callable[[float, Array], Array], Any]
"""The start, the right-hand side, and its Jacobian or a function that gives it."""


@dataclass(frozen=True)
class ScipyBdf:
    def __str__(self) -> str:
        return "BDF, sparse LU"

    def solve(self, problem: Problem, tolerance: float) -> Outcome:
        start, rate, jacobian = traps(problem.cells) if problem.name == "traps" else diffusion(problem)
        span, clock = (0, problem.times[-1]), time.process_time()
        result = solve_ivp(rate, span, start, "BDF", problem.times, jac=jacobian, rtol=tolerance, atol=tolerance)
        seconds = time.process_time() - clock
        if not result.success:
            raise ArithmeticError(result.message)
        return Outcome(result.y.T[:, 1::2] if problem.name == "traps" else result.y.T, seconds)


def diffusion(problem: Problem) -> Equations:
    volumes, row = Volumes.of(problem), problem.cells + 1
    west, east, south, north = weights = volumes.weights.reshape(4, -1)
    bands = {0: -weights.sum(axis=0), -1: west[1:], 1: east[:-1]}
    bands |= {} if problem.is_1d else {-row: south[row:], row: north[:-row]}
    matrix = sparse.diags(list(bands.values()), list(bands), format="csr")
    if problem.name != "moving_walls":
        return volumes.start.ravel(), lambda _, u: matrix @ u, matrix.tocsc()
    walls = np.flatnonzero(bands[0] == 0)

    def rate(now: float, u: Array) -> Array:
        result: Array = matrix @ (u + u * u * u / 3)
        result[walls] = 3 * np.cos(volumes.phase.ravel()[walls] + 3 * now)
        return result

    return volumes.start.ravel(), rate, lambda _, u: (matrix @ sparse.diags(1 + u * u)).tocsc()


def traps(cells: int) -> Equations:
    inside = np.r_[0, np.ones(cells - 1), 0]
    second = sparse.diags([inside[1:], -2 * inside, inside[:-1]], [-1, 0, 1]) * (cells / FOIL) ** 2
    laplacian = sparse.kron(second, [[1, 0], [0, 0]], format="csr")

    def rate(now: float, u: Array) -> Array:
        spreading, capture, release = traps_rates(now)
        result: Array = spreading * (laplacian @ u)
        result[1::2] = capture * u[::2] * (1 - u[1::2]) - release * u[1::2]
        result[::2] -= inside * result[1::2]
        return result

    def jacobian(now: float, u: Array) -> Any:
        spreading, capture, release = traps_rates(now)
        slopes = np.stack([capture * (1 - u[1::2]), -capture * u[::2] - release], axis=1)
        blocks = np.stack([-inside[:, None] * slopes, slopes], axis=1)
        return (spreading * laplacian + sparse.bsr_matrix((blocks, range(cells + 1), range(cells + 2)))).tocsc()

    return traps_start(cells), rate, jacobian
