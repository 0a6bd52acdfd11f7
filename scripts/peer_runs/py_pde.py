"""py-pde, with each right-hand side written for its Numba backend, which is its fast path."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from solver import Array

from peer_runs import problems
from peer_runs.outcome import Outcome
from peer_runs.problems import CHANNEL, DIFFUSION_A, DIFFUSION_H, END, FEED_A, FEED_H, KAPPA, Problem

Rate = Callable[[Array, float], Array]
Operators = Callable[[str], Callable[[Array], Array]]
"""Makes one of py-pde's differential operators, by name."""


@dataclass(frozen=True)
class PyPde:
    cells: int
    method: str
    """py-pde's name for a fixed-step solver."""
    steps: int
    spectral: bool = False
    """Its Fourier Laplacian in place of second-order differences. It has no Fourier gradient."""

    def __str__(self) -> str:
        return f"{self.cells}² {'Fourier' if self.spectral else 'differences'}, {self.steps} {self.method} steps"

    def solve(self, problem: Problem) -> Outcome:
        start, stepper = compiled(self, problem)
        state = start.copy()
        clock = time.process_time()
        stepper(state, 0.0, END)
        seconds = time.process_time() - clock
        x, y = state.grid.axes_coords
        return Outcome(x, y, state.data.reshape(-1, x.size, y.size)[0].T, seconds)


@cache
def compiled(settings: PyPde, problem: Problem) -> tuple[Any, Any]:
    """The start, and a stepper that has already run once."""
    import pde

    grid = pde.CartesianGrid([(0, problem.side)] * 2, settings.cells, periodic=[True, problem != CHANNEL])
    boundary = {"x": "periodic", "y": {"value": 0} if problem == CHANNEL else "periodic"}
    options = {"spectral": True} if settings.spectral else {}
    x, y = grid.axes_coords
    values, rate = EQUATIONS[problem.name](
        x[:, None], y[None, :], lambda name: grid.make_operator(name, bc=boundary, backend="numba", **options)
    )
    fields = [pde.ScalarField(grid, field) for field in values]
    start = pde.FieldCollection(fields) if len(fields) > 1 else fields[0]
    methods = {"evolution_rate": None, "make_evolution_rate": lambda self, state, backend: rate}
    equation = type("Equation", (pde.PDEBase,), methods)()
    solver = pde.solvers.base.SolverBase.from_name(settings.method, equation, backend="numba")
    stepper = solver.make_stepper(start, END / settings.steps)
    stepper(start.copy(), 0.0, END / settings.steps)
    return start, stepper


# py-pde indexes arrays [x, y]. Plain loops spare Numba the temporaries of array expressions.


def schnakenberg(x: Array, y: Array, operator: Operators) -> tuple[Array, Rate]:
    laplace, cells = operator("laplace"), x.size

    def rate(state: Array, now: float) -> Array:
        rates, spread_a, spread_h = np.empty_like(state), laplace(state[0]), laplace(state[1])
        for i in range(cells):
            for j in range(cells):
                reaction = state[0, i, j] ** 2 * state[1, i, j]
                rates[0, i, j] = DIFFUSION_A * spread_a[i, j] + KAPPA * (FEED_A - state[0, i, j] + reaction)
                rates[1, i, j] = DIFFUSION_H * spread_h[i, j] + KAPPA * (FEED_H - reaction)
        return rates

    return problems.schnakenberg_start(x, y), rate


def wave(x: Array, y: Array, operator: Operators) -> tuple[Array, Rate]:
    laplace, gradient, cells = operator("laplace"), operator("gradient"), x.size
    diagonals = x[0, 0] + y[0, 0] + (x[1, 0] - x[0, 0]) * np.arange(2 * cells)

    def rate(u: Array, now: float) -> Array:
        sine, cosine = np.sin(diagonals - now), np.cos(diagonals - now)
        forcing = 0.5 + sine * (2 + 1.25 * sine) + cosine * (1 + sine) / 2
        rates, slopes = laplace(u), gradient(u)
        for i in range(cells):
            for j in range(cells):
                u_x, u_y = slopes[0, i, j], slopes[1, i, j]
                rates[i, j] = u[i, j] * (rates[i, j] - u_x - u_y - u[i, j]) + u_x**2 + u_y**2 + forcing[i + j]
        return rates

    return problems.wave_solution(x, y, 0)[None], rate


def channel(x: Array, y: Array, operator: Operators) -> tuple[Array, Rate]:
    laplace, gradient, data = operator("laplace"), operator("gradient"), problems.Channel.at(x, y)
    coefficient, slope, shape, spreading = data.coefficient, data.slope, data.shape, data.spreading

    def rate(u: Array, now: float) -> Array:
        slopes, sine, cosine = gradient(u), np.sin(2 * now), np.cos(2 * now)
        rates: Array = (
            coefficient * laplace(u) + slope * (slopes[0] + slopes[1]) - 2 * sine * shape - cosine * spreading
        )
        return rates

    return data.solution(0)[None], rate


EQUATIONS = {problems.SCHNAKENBERG.name: schnakenberg, problems.WAVE.name: wave, CHANNEL.name: channel}
