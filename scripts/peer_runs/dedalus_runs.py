"""Dedalus: Fourier and Chebyshev series, with implicit diffusion and explicit other terms."""

import logging
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from peer_runs import problems
from peer_runs.outcome import Outcome
from peer_runs.problems import CHANNEL, END, Problem


@dataclass(frozen=True)
class Dedalus:
    modes: tuple[int, int]
    """With no dealiasing, which costs more than it gains here."""
    method: str
    steps: int

    def __str__(self) -> str:
        return f"{self.modes[0]} × {self.modes[1]} modes, {self.steps} {self.method} steps"

    def solve(self, problem: Problem) -> Outcome:
        space = Space(problem, self.modes)
        field, equations = EQUATIONS[problem.name](space)
        solver = equations.build_solver(getattr(space.d3, self.method))
        # The first steps plan the transforms and factorise the matrices, so the rest stand in for them.
        untimed = {"SBDF2": 2, "CNAB2": 2, "SBDF3": 3, "SBDF4": 4}.get(self.method, 1)
        for _ in range(untimed):
            solver.step(END / self.steps)
        clock = time.process_time()
        for _ in range(self.steps - untimed):
            solver.step(END / self.steps)
        seconds = (time.process_time() - clock) * self.steps / (self.steps - untimed)
        return Outcome(space.x.ravel(), space.y.ravel(), field["g"].T.copy(), seconds)


class Space:
    """The bases of a problem. Dedalus indexes arrays [x, y]."""

    def __init__(self, problem: Problem, modes: tuple[int, int]) -> None:
        logging.disable(logging.INFO)
        import dedalus.public as d3

        self.d3, self.coordinates = d3, d3.CartesianCoordinates("x", "y")
        self.distributor = d3.Distributor(self.coordinates, dtype=np.float64)
        kinds = d3.RealFourier, d3.ChebyshevT if problem == CHANNEL else d3.RealFourier
        self.bases = tuple(
            kind(self.coordinates[axis], size=size, bounds=(0, problem.side))
            for kind, axis, size in zip(kinds, "xy", modes, strict=True)
        )
        self.x, self.y = self.distributor.local_grids(*self.bases)

    def field(self, values: Any) -> Any:
        field = self.distributor.Field(bases=self.bases)
        field["g"] = values
        return field

    def known(self, values: Any) -> Any:
        """A constant field, which is kept on the grid rather than transformed at each step."""
        return self.d3.Grid(self.field(values)).evaluate()


def schnakenberg(space: Space) -> tuple[Any, Any]:
    d3, kappa = space.d3, problems.KAPPA
    a, h = (space.field(values) for values in problems.schnakenberg_start(space.x, space.y))
    reaction = kappa * a * a * h
    equations = d3.IVP([a, h])
    equations.add_equation(
        (d3.dt(a) - problems.DIFFUSION_A * d3.lap(a), kappa * problems.FEED_A - kappa * a + reaction)
    )
    equations.add_equation((d3.dt(h) - problems.DIFFUSION_H * d3.lap(h), kappa * problems.FEED_H - reaction))
    return a, equations


def wave(space: Space) -> tuple[Any, Any]:
    d3, u, t = space.d3, space.field(problems.wave_solution(space.x, space.y, 0)), space.distributor.Field()
    forcing = d3.GeneralFunction(
        space.distributor,
        u.domain,
        (),
        np.float64,
        "g",
        lambda now: problems.wave_forcing(space.x + space.y - now["g"]),
        args=[t],
    )
    square = u * u
    slopes = d3.Differentiate(square, space.coordinates["x"]) + d3.Differentiate(square, space.coordinates["y"])
    equations = d3.IVP([u], time=t)
    equations.add_equation((d3.dt(u) - d3.lap(u), d3.lap(square / 2 - u) - slopes / 2 + forcing - square))
    return u, equations


def channel(space: Space) -> tuple[Any, Any]:
    """A varies along x, so only its mean, 1, can be implicit without coupling the Fourier modes."""
    d3, data, t = space.d3, problems.Channel.at(space.x, space.y), space.distributor.Field()
    u, taus = space.field(data.solution(0)), [space.distributor.Field(bases=space.bases[0]) for _ in range(2)]
    lifted = [d3.Lift(tau, space.bases[1].derivative_basis(2), -1 - index) for index, tau in enumerate(taus)]
    source = d3.GeneralFunction(
        space.distributor, u.domain, (), np.float64, "g", lambda now: data.source(now["g"].item()), args=[t]
    )
    equations = d3.IVP([u, *taus], time=t)
    equations.add_equation(
        (d3.dt(u) - d3.lap(u) + lifted[0] + lifted[1], d3.div(space.known(data.coefficient - 1) * d3.grad(u)) + source)
    )
    for wall in (0, CHANNEL.side):
        equations.add_equation((u(y=wall), 0))
    return u, equations


EQUATIONS = {problems.SCHNAKENBERG.name: schnakenberg, problems.WAVE.name: wave, CHANNEL.name: channel}
