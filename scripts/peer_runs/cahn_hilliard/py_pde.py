"""py-pde, with the right-hand side written for its Numba backend, and Euler's method at its limit of stability."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from solver import Array

from peer_runs.cahn_hilliard.problem import ENERGIES, KAPPA, MOBILITY, SIDE, centres, energy, start

STEEPEST_SLOPE = 1.7
"""The slope of the bulk potential is 1.6 in either phase, which the solution overshoots a little."""


@dataclass(frozen=True)
class PyPde:
    cells: int

    @property
    def steps_in_unit_time(self) -> int:
        fastest = 8 * (self.cells / SIDE) ** 2
        return math.ceil(MOBILITY * fastest * (KAPPA * fastest + STEEPEST_SLOPE) / 2)

    def __str__(self) -> str:
        return f"{self.cells}² differences, Euler's method with a step of {1 / self.steps_in_unit_time:.1e}"

    def advance(self) -> Iterator[tuple[float, float, float]]:
        import pde

        grid, points, cells = pde.CartesianGrid([(0, SIDE)] * 2, self.cells), centres(self.cells), self.cells
        laplace = grid.make_operator("laplace", bc={"derivative": 0}, backend="numba")

        def rate(c: Array, now: float) -> Array:
            potential = laplace(c)
            for i in range(cells):
                for j in range(cells):
                    bulk = 10 * (c[i, j] - 0.3) * (0.7 - c[i, j]) * (1 - 2 * c[i, j])
                    potential[i, j] = MOBILITY * (bulk - KAPPA * potential[i, j])
            rates: Array = laplace(potential)
            return rates

        state, step = pde.ScalarField(grid, start(points[:, None], points)), 1 / self.steps_in_unit_time
        methods = {"evolution_rate": None, "make_evolution_rate": lambda self, state, backend: rate}
        solver = pde.solvers.base.SolverBase.from_name(
            "euler", type("Equation", (pde.PDEBase,), methods)(), backend="numba"
        )
        stepper, seconds = solver.make_stepper(state, step), 0.0
        stepper(state.copy(), 0.0, step)
        for now in np.arange(max(ENERGIES)):
            clock = time.process_time()
            stepper(state, now, now + 1)
            seconds += time.process_time() - clock
            yield now + 1, energy(state.data, False), seconds
