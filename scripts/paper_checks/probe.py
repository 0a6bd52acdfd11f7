"""Measures what the solver does to each Fourier mode of a linear problem with constant coefficients.

Every field has its own α, which follows from its coefficients. So one run with many fields samples many α.
"""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import solver
from numpy.typing import NDArray
from solver import Overrides

Modes = NDArray[np.complex128]


def stability_polynomial(order: int, z: Modes) -> Modes:
    """What a Runge–Kutta step of this order multiplies a mode by, if z is the mode's rate times the step."""
    return sum((z**power / math.factorial(power) for power in range(1, order + 1)), np.ones_like(z))


def rates(order: int, factors: Modes) -> Modes:
    """Inverts `stability_polynomial`, by Newton's method from 0. The root is unique for small |z|."""
    z = np.zeros_like(factors)
    for _ in range(20):
        z -= (stability_polynomial(order, z) - factors) / stability_polynomial(order - 1, z)
    if not np.allclose(stability_polynomial(order, z), factors, rtol=0, atol=1e-13):
        raise ArithmeticError("the rates did not converge")
    return z


def spectra(work: Path, fields: Sequence[Overrides], overrides: Overrides) -> tuple[Modes, Modes]:
    """Runs the fields side by side, with steps of 1, and returns their transforms at the start and at the end."""
    keys = {f"fields.u{index}.{key}": value for index, field in enumerate(fields) for key, value in field.items()}
    solver.run(Path(__file__).with_name("probe.toml"), work, {**overrides, **keys})

    def transform(snapshot: int) -> Modes:
        arrays = solver.read_snapshot(work, snapshot).arrays
        return np.array([np.fft.rfftn(arrays[f"u{index}"]).ravel() for index in range(len(fields))])

    return transform(0), transform(-1)
