"""Dedalus. It has no cosine basis, so it solves the even extension of the square, by Fourier series."""

import logging
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from peer_runs.cahn_hilliard.problem import (
    ENERGIES,
    INTERVAL,
    KAPPA,
    MOBILITY,
    SIDE,
    bulk_potential,
    centres,
    energy,
    start,
)

UNTIMED_STEPS = 4
"""The first steps plan the transforms and factorise the matrices."""


@dataclass(frozen=True)
class Dedalus:
    cells: int
    """The points across the square itself, with no dealiasing."""
    method: str
    step: float
    implicit_slope: float = 0.0
    """So much of the slope of the bulk potential is implicit."""

    def __str__(self) -> str:
        return f"{2 * self.cells}² modes, {self.method} with a step of {self.step:g}"

    def advance(self) -> Iterator[tuple[float, float, float]]:
        logging.disable(logging.INFO)
        import dedalus.public as d3

        coordinates, points = d3.CartesianCoordinates("x", "y"), centres(self.cells)
        bases = [d3.RealFourier(coordinates[axis], size=2 * self.cells, bounds=(0, 2 * SIDE)) for axis in "xy"]
        c = d3.Distributor(coordinates, dtype=np.float64).Field(bases=tuple(bases))
        c["g"] = np.pad(start(points[:, None], points), (0, self.cells), mode="symmetric")
        # One function of the grid values takes one pair of transforms.
        explicit = d3.GeneralFunction(
            c.dist,
            c.domain,
            (),
            np.float64,
            "g",
            lambda field: bulk_potential(field["g"]) - self.implicit_slope * field["g"],
            args=[c],
        )
        equations = d3.IVP([c])
        implicit = MOBILITY * d3.lap(KAPPA * d3.lap(c) - self.implicit_slope * c)
        equations.add_equation((d3.TimeDerivative(c) + implicit, MOBILITY * d3.lap(explicit)))
        solver, seconds = equations.build_solver(getattr(d3, self.method)), 0.0
        for interval in range(round(max(ENERGIES) / INTERVAL)):
            for _ in range(round(INTERVAL / self.step)):
                clock = time.process_time()
                solver.step(self.step)
                seconds += (time.process_time() - clock) * (solver.iteration > UNTIMED_STEPS)
            yield (interval + 1) * INTERVAL, energy(c.copy()["g"][: self.cells, : self.cells], True), seconds
