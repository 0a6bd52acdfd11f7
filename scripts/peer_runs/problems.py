"""The three problems. Each runs from t = 0 to END on a square; arrays are indexed [y, x]."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from solver import CASES, Array

END = 1.0


@dataclass(frozen=True)
class Problem:
    """`target` bounds the max error in `field` at the end, on each solver's own grid points."""

    name: str
    title: str
    case: Path
    field: str
    side: float
    target: float


SCHNAKENBERG = Problem("schnakenberg", "Schnakenberg", CASES / "schnakenberg.toml", "activator", 1.0, 1e-2)
WAVE = Problem("wave", "Nonlinear wave (the paper's Example 3)", CASES / "nonlinear_2d.toml", "u", 2 * np.pi, 1e-4)
CHANNEL = Problem(
    "channel", "Varying coefficient between walls", Path(__file__).with_name("channel.toml"), "u", 2 * np.pi, 1e-3
)
PROBLEMS = {problem.name: problem for problem in (SCHNAKENBERG, WAVE, CHANNEL)}

# Schnakenberg: a_t = D_a Δa + κ (f_a − a + a²h), h_t = D_h Δh + κ (f_h − a²h)
KAPPA = 100.0
FEED_A, FEED_H = 0.1305, 0.7695
DIFFUSION_A, DIFFUSION_H = 0.05, 1.0


def schnakenberg_start(x: Array, y: Array) -> Array:
    """The activator and the inhibitor, stacked."""
    activator = FEED_A + FEED_H + 1e-3 * np.exp(-100 * ((x - 1 / 3) ** 2 + (y - 1 / 2) ** 2))
    return np.stack([activator, np.full_like(activator, FEED_H / (FEED_A + FEED_H) ** 2)])


def wave_solution(x: Array, y: Array, time: float) -> Array:
    """Solves u_t + u (u_x + u_y) = ∇·(u ∇u) + forcing − u²."""
    return np.asarray(1 + np.sin(x + y - time) / 2)


def wave_forcing(phase: Array) -> Array:
    """The phase is x + y − t."""
    sine, cosine = np.sin(phase), np.cos(phase)
    return np.asarray(0.5 + sine * (2 + 1.25 * sine) + cosine * (1 + sine) / 2)


@dataclass(frozen=True)
class Channel:
    """u = cos(2t) shape solves u_t = ∇·(A ∇u) − 2 sin(2t) shape − cos(2t) spreading, as in channel.toml."""

    coefficient: Array
    slope: Array
    """A_x, which is also A_y."""
    shape: Array
    spreading: Array
    """∇·(A ∇shape)"""

    @staticmethod
    def at(x: Array, y: Array) -> "Channel":
        coefficient, slope = 1 + np.sin(x + y) / 2, np.cos(x + y) / 2
        shape = np.exp(np.sin(x) - y / 4) * np.sin(2 * y)
        quadrature = np.exp(np.sin(x) - y / 4) * np.cos(2 * y)
        slopes = (np.cos(x) - 1 / 4) * shape + 2 * quadrature
        laplacian = (np.cos(x) ** 2 - np.sin(x) - 63 / 16) * shape - quadrature
        return Channel(coefficient, slope, shape, coefficient * laplacian + slope * slopes)

    def solution(self, time: float) -> Array:
        return np.asarray(np.cos(2 * time) * self.shape)

    def source(self, time: float) -> Array:
        return np.asarray(-2 * np.sin(2 * time) * self.shape - np.cos(2 * time) * self.spreading)
