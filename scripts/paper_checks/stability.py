"""Growth rates and β limits of the fully discrete scheme, from its response to an impulse."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from solver import Overrides

from paper_checks import paper, probe
from paper_checks.probe import Modes

ROUNDING = 1e-11
"""A mode grows if a step multiplies it by more than 1 plus this."""

# Values of αh. Some limits are reached as αh → 0, the longest steps. Others are reached at one ratio of
# wavenumber to α, which the closely spaced values make sure that some mode is near.
RESOLUTIONS = (1e-3, 1e-2, 0.1, *np.geomspace(0.2, 0.37, 8).tolist(), 1, 3, 10)
FLUX_RESOLUTIONS = (0.3, 1, 3)
CELLS = {1: 1024, 2: 64, 3: 32}


@dataclass(frozen=True)
class Problem:
    """u_t + v·∇u + ∇·F = ∇·(A ∇u) on a periodic grid.

    Each entry of v is `speed`, and each of F is `flux`·u. A is `diffusion` on its diagonal, and `cross` times that
    elsewhere.
    """

    dimensions: int = 1
    diffusion: float = 1
    cross: float = 0
    speed: float = 0
    flux: float = 0
    operator: str = "centred"

    def field(self, name: str, resolution: float) -> Overrides:
        """An impulse, with coefficients that make αh equal to `resolution` if h, the step and β are 1."""
        c, axes = self.diffusion / resolution**2, range(self.dimensions)
        return {
            "initial": "*".join(f"({axis} < 0.5)" for axis in "xyz"[: self.dimensions]),
            "diffusion": [[c if i == j else self.cross * c for j in axes] for i in axes] if self.cross else c,
            "velocity": [self.speed / resolution] * self.dimensions,
            "flux": [f"{self.flux / resolution}*{name}" if self.flux else 0] * self.dimensions,
        }

    def scaled(self, beta: float) -> "Problem":
        """With the coefficients that give the same α at this β as the problem's own do at β = 1."""
        return replace(self, diffusion=beta * self.diffusion, speed=beta * self.speed)

    def scheme(self, order: int, beta: float) -> Overrides:
        """The paper's scheme, for a problem with one term."""
        return paper.scheme(order, beta_diffusion=beta) if self.diffusion else paper.scheme(order, beta_transport=beta)


def factors(work: Path, problem: Problem, scheme: Overrides, steps: int = 1) -> Modes:
    """What `steps` steps multiply each mode by, at each resolution."""
    cells = CELLS[problem.dimensions]
    overrides = {
        **scheme,
        **{f"domain.{axis}": [0, cells] for axis in "xyz"[: problem.dimensions]},
        "domain.cells": [cells] * problem.dimensions,
        "scheme.operator": problem.operator,
        "time.end": steps,
    }
    # Fluxes share the speed of the fastest wave among all fields, so each needs a run of its own.
    runs = [(resolution,) for resolution in FLUX_RESOLUTIONS] if problem.flux else [RESOLUTIONS]
    fields = [[problem.field(f"u{index}", resolution) for index, resolution in enumerate(run)] for run in runs]
    spectra = [probe.spectra(work, together, overrides) for together in fields]
    return np.concatenate([end / start for start, end in spectra])


def growth(work: Path, problem: Problem, scheme: Overrides, steps: int = 10) -> float:
    """The fraction by which the worst mode grows in a step of a real run: 0 if stable, as the mean is conserved."""
    return float(np.abs(factors(work, problem, scheme, steps)).max() ** (1 / steps) - 1)


def euler_growth(work: Path, problem: Problem, order: int, beta: float) -> float:
    """The same for a forward Euler step with the operator of this order, which the solver runs only for order 1."""
    z = probe.rates(order, factors(work, problem.scaled(beta), problem.scheme(order, beta)))
    return float(np.abs(1 + z).max() - 1)


def limit(work: Path, problem: Problem, order: int, time_order: int) -> float:
    """The largest β at which no mode grows under Runge–Kutta of `time_order`.

    At a fixed αh the rates are proportional to β, so one run with a small β gives them all.
    """
    small = 0.01
    unit_rates = probe.rates(order, factors(work, problem.scaled(small), problem.scheme(order, small))) / small
    stable, unstable = 0.0, 16.0
    while unstable - stable > 1e-6:
        beta = (stable + unstable) / 2
        if np.abs(probe.stability_polynomial(time_order, beta * unit_rates)).max() > 1 + ROUNDING:
            unstable = beta
        else:
            stable = beta
    return stable
