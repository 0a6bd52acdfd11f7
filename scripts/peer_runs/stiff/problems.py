"""The stiff problems, and the two-point finite volumes on which CVODE and SciPy solve them."""

from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np
from solver import Array

TIMES = {
    "two_layers": (2.0, 20.0, 200.0, 2000.0),
    "traps": (300.0, 400.0, 500.0, 600.0),
    "hot_edge": (0.002, 0.02, 0.2, 2.0),
    "inclusion": (0.002, 0.02, 0.2, 2.0),
    "moving_walls": (0.25, 0.5, 0.75, 1.0),
}
"""Errors are measured at these times, since any solver finds a steady state exactly."""
SITES = 6.3e25
FOIL = 1e-4
SAMPLES_ON_AN_EDGE = 16


@dataclass(frozen=True)
class Problem:
    name: str
    cells: int

    def __str__(self) -> str:
        return f"{self.name}, {self.cells}" + (" cells" if self.is_1d else "²")

    @property
    def is_1d(self) -> bool:
        return self.name in ("two_layers", "traps")

    @property
    def case(self) -> Path:
        return Path(__file__).with_name(f"{self.name}.toml")

    @property
    def times(self) -> tuple[float, ...]:
        return TIMES[self.name]

    def diffusion(self, x: Array, y: Array) -> Array:
        """The part of the diffusion that depends on the place."""
        if self.name == "two_layers":
            return np.where(x + 0 * y < 0.5, 1, 0.001)
        is_in_the_disc = (x - 0.5) ** 2 + (y - 0.5) ** 2 < 0.06
        return np.where(is_in_the_disc & (self.name == "inclusion"), 1000.0, 1.0)


@dataclass(frozen=True)
class Outcome:
    """The field at each of the problem's times, and the CPU seconds of stepping. Traps give trapped/sites."""

    values: Array
    seconds: float


class Solver(Hashable, Protocol):
    """A solver with its method. `str` describes it."""

    def solve(self, problem: Problem, tolerance: float) -> Outcome: ...


@dataclass(frozen=True)
class Volumes:
    """u_t = Σ weight·(Φ(neighbour) − Φ(u)), where Φ = u + u³/3 between moving walls, and otherwise u.

    Arrays are indexed [y, x]. The weights lead west, east, south and north, and are 0 on walls with a value.
    """

    start: Array
    weights: Array
    phase: Array
    """x + 2y"""

    @staticmethod
    def of(problem: Problem) -> "Volumes":
        n, points = problem.cells, np.linspace(0, 1, problem.cells + 1)
        x, y = np.meshgrid(points, points[:1] if problem.is_1d else points)
        along = (np.arange(SAMPLES_ON_AN_EDGE) + 0.5) / (SAMPLES_ON_AN_EDGE * n)
        weights = np.zeros((4, *x.shape))
        east = n**2 * len(along) / sum(1 / problem.diffusion(x[:, :-1] + s, y[:, :-1]) for s in along)
        north = n**2 * len(along) / sum(1 / problem.diffusion(x[:-1], y[:-1] + s) for s in along)
        weights[0, :, 1:], weights[1, :, :-1], weights[2, 1:], weights[3, :-1] = east, east, north, north
        weights[:, :, [0, -1]] = 0
        if problem.name == "inclusion":
            weights[2:, [0, -1]] *= 2
        elif not problem.is_1d:
            weights[:, [0, -1]] = 0
        starts = {"hot_edge": np.sin(np.pi * x) * (y == 1), "moving_walls": np.sin(x + 2 * y)}
        return Volumes(starts.get(problem.name, 1.0 * (x == 0)), weights, x + 2 * y)


def traps_start(cells: int) -> Array:
    """The free and the trapped atoms at each point in turn, over the sites."""
    return np.tile([0, 0.5], cells + 1)


def traps_rates(time: float) -> tuple[float, float, float]:
    """The diffusion, and the rates of capture and release."""
    energy = 8.617e-5 * (300 + 50 / 60 * time)
    diffusion = 1.6e-7 * np.exp(-0.28 / energy)
    return diffusion, diffusion * SITES / (1.1e-10**2 * 6 * 6.3e28), 1e13 * np.exp(-1.15 / energy)
