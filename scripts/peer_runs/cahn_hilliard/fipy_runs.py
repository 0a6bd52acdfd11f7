"""FiPy, with the concentration and the chemical potential in one matrix, linearised once a step."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

from peer_runs.cahn_hilliard.problem import ENERGIES, KAPPA, MOBILITY, SIDE, bulk_potential, energy, start


@dataclass(frozen=True)
class Fipy:
    cells: int
    step: float

    def __str__(self) -> str:
        return f"{self.cells}² volumes, Crank–Nicolson with a step of {self.step:g}, sparse LU"

    def advance(self) -> Iterator[tuple[float, float, float]]:
        import fipy

        mesh = fipy.Grid2D(nx=self.cells, ny=self.cells, dx=SIDE / self.cells, dy=SIDE / self.cells)
        c, mu = fipy.CellVariable(mesh=mesh, value=start(*mesh.cellCenters.value)), fipy.CellVariable(mesh=mesh)
        slope = 60 * (c - 0.5) ** 2 - 0.8
        transport = fipy.TransientTerm(var=c) == fipy.DiffusionTerm(MOBILITY, var=mu)
        tangent = fipy.ImplicitSourceTerm(slope, var=c) + bulk_potential(c) - slope * c
        potential = fipy.ImplicitSourceTerm(1.0, var=mu) == tangent - fipy.DiffusionTerm(KAPPA, var=c)
        equations, solver, seconds = transport & potential, fipy.LinearLUSolver(), 0.0
        for count in range(1, round(max(ENERGIES) / self.step) + 1):
            # A step of Crank–Nicolson is half a step of backward Euler, extrapolated to the end.
            before, clock = c.value.copy(), time.process_time()
            equations.solve(dt=self.step / 2, solver=solver)
            c.setValue(2 * c.value - before)
            seconds += time.process_time() - clock
            yield round(count * self.step, 9), energy(c.value.reshape(self.cells, -1), False), seconds
