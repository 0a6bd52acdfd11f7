"""FiPy, on its own cell-centred volumes, for the linear problems.

It has no control of the error. Its best here is Crank–Nicolson with steps that grow in proportion to the time, by a
factor that shrinks as the root of the tolerance.
"""

import time
from dataclasses import dataclass
from itertools import pairwise

import fipy
import numpy as np

from peer_runs.stiff.problems import Outcome, Problem

PROBLEMS = ("two_layers", "hot_edge", "inclusion")


@dataclass(frozen=True)
class Fipy:
    def __str__(self) -> str:
        return "Crank–Nicolson, growing steps, sparse LU"

    def solve(self, problem: Problem, tolerance: float) -> Outcome:
        n = problem.cells
        mesh = fipy.Grid1D(nx=n, dx=1 / n) if problem.is_1d else fipy.Grid2D(nx=n, ny=n, dx=1 / n, dy=1 / n)
        u = fipy.CellVariable(mesh=mesh, value=0.0)
        if problem.name == "hot_edge":
            u.constrain(np.sin(np.pi * mesh.faceCenters.value[0]) * mesh.facesTop.value, mesh.exteriorFaces)
        else:
            u.constrain(1.0, mesh.facesLeft)
            u.constrain(0.0, mesh.facesRight)
        centres = mesh.cellCenters.value
        diffusion = fipy.CellVariable(mesh=mesh, value=problem.diffusion(centres[0], centres[-1])).harmonicFaceValue
        # A step of Crank–Nicolson is half a step of backward Euler, extrapolated to the end.
        equation = fipy.TransientTerm() == fipy.DiffusionTerm(diffusion)
        solver, first = fipy.LinearLUSolver(tolerance=1e-12), 0.25 / n**2
        values, clock = [], time.process_time()
        equation.solve(var=u, dt=first, solver=solver)
        for start, end in pairwise((first, *problem.times)):
            steps = int(np.ceil(np.log(end / start) / (10 * tolerance**0.5)))
            for step in np.diff(np.geomspace(start, end, steps + 1)):
                before = u.value.copy()
                equation.solve(var=u, dt=step / 2, solver=solver)
                u.setValue(2 * u.value - before)
            values.append(u.value.copy())
        return Outcome(np.stack(values), time.process_time() - clock)
