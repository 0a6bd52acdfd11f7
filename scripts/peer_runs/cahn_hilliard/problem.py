"""The problem of cases/cahn_hilliard.toml, and how a solver's error on it is measured."""

from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np
from scipy.fft import dctn
from solver import Array

SIDE, MOBILITY, KAPPA = 200.0, 5.0, 2.0
ENERGIES = {5.0: 317.02, 10.0: 304.12, 20.0: 209.43, 50.0: 166.69, 100.0: 129.88}
"""The free energy at five times, from a converged spectral solution."""
INTERVAL = 5.0
"""Each of those times is a multiple of this."""
TARGET = 0.005
"""A run must come within this part of each."""


class Settings(Protocol):
    """A solver with its grid, method and step. `str` describes them."""

    def advance(self) -> Iterator[tuple[float, float, float]]:
        """Yields the time, the free energy and the seconds of stepping so far, at least at each known time."""
        ...


def start(x: Array, y: Array) -> Array:
    waves = np.cos(0.105 * x) * np.cos(0.11 * y) + (np.cos(0.13 * x) * np.cos(0.087 * y)) ** 2
    values: Array = 0.5 + 0.01 * (waves + np.cos(0.025 * x - 0.15 * y) * np.cos(0.07 * x - 0.02 * y))
    return values


def centres(cells: int) -> Array:
    return (np.arange(cells, dtype=np.float64) + 0.5) * SIDE / cells


def bulk_potential(c: Any) -> Any:
    """The derivative of the bulk energy, in any library's variables."""
    return 10 * (c - 0.3) * (0.7 - c) * (1 - 2 * c)


def energy(c: Array, is_spectral: bool) -> float:
    """The free energy of values at the centres of the cells, with the gradient that the solver itself uses."""
    width, wavenumbers = SIDE / len(c), np.arange(len(c)) * np.pi / SIDE
    squares = (wavenumbers if is_spectral else 2 / width * np.sin(wavenumbers * width / 2)) ** 2
    gradient = np.sum((squares[:, None] + squares) * dctn(c, norm="ortho") ** 2)
    return float(width**2 * (np.sum(5 * (c - 0.3) ** 2 * (0.7 - c) ** 2) + KAPPA / 2 * gradient))
