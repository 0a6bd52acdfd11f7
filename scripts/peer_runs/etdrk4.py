"""A plain Fourier solver in NumPy, with the exponential Runge–Kutta method of Cox and Matthews."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from solver import Array

from peer_runs import problems
from peer_runs.outcome import Outcome
from peer_runs.problems import END, Problem

Modes = NDArray[np.complex128]


@dataclass(frozen=True)
class Split:
    """v_t = linear · v + rest(v, t), for the Fourier modes v of the stacked fields."""

    start: Array
    linear: Array
    rest: Callable[[Modes, float], Modes]


@dataclass(frozen=True)
class Etdrk4:
    cells: int
    steps: int

    def __str__(self) -> str:
        return f"{self.cells}² Fourier, {self.steps} steps"

    def solve(self, problem: Problem) -> Outcome:
        points = np.arange(self.cells) * problem.side / self.cells
        numbers = 2 * np.pi * np.fft.fftfreq(self.cells, problem.side / self.cells)
        kx, ky = np.abs(numbers[None, : self.cells // 2 + 1]), numbers[:, None]
        split = SPLITS[problem.name](points[None, :], points[:, None], kx, ky)
        step, rest = END / self.steps, split.rest
        whole, half, stage, first, middle, last = weights(split.linear, step)
        v = np.fft.rfft2(split.start)
        clock = time.process_time()
        for index in range(self.steps):
            now, faded = index * step, half * v
            rest_v = rest(v, now)
            a = faded + stage * rest_v
            rest_a = rest(a, now + step / 2)
            rest_b = rest(faded + stage * rest_a, now + step / 2)
            rest_c = rest(half * a + stage * (2 * rest_b - rest_v), now + step)
            v = whole * v + first * rest_v + middle * (rest_a + rest_b) + last * rest_c
        seconds = time.process_time() - clock
        return Outcome(points, points, on_grid(v)[0], seconds)


def weights(linear: Array, step: float) -> list[Modes]:
    """Each is a mean over a circle about step · linear, which avoids the cancellation near zero."""
    z = step * linear[..., None] + np.exp(1j * np.pi * (np.arange(16) + 0.5) / 16)
    grown = np.exp(z)
    on_circle = [
        grown,
        np.exp(z / 2),
        step * (np.exp(z / 2) - 1) / z,
        step * (-4 - z + grown * (4 - 3 * z + z**2)) / z**3,
        step * 2 * (2 + z + grown * (z - 2)) / z**3,
        step * (-4 - 3 * z - z**2 + grown * (4 - z)) / z**3,
    ]
    return [values.real.mean(axis=-1).astype(np.complex128) for values in on_circle]


def on_grid(modes: Modes) -> Array:
    cells = modes.shape[-2]
    return np.fft.irfft2(modes, s=(cells, cells))


def schnakenberg(x: Array, y: Array, kx: Array, ky: Array) -> Split:
    squares = kx**2 + ky**2
    feeds = problems.KAPPA * y.size**2 * np.array([problems.FEED_A, problems.FEED_H])
    gains = problems.KAPPA * np.array([1.0, -1.0])[:, None, None]

    def rest(modes: Modes, _: float) -> Modes:
        activator, inhibitor = on_grid(modes)
        rates: Modes = gains * np.fft.rfft2(activator * activator * inhibitor)
        rates[0] -= problems.KAPPA * modes[0]
        rates[:, 0, 0] += feeds
        return rates

    linear = -np.stack([problems.DIFFUSION_A * squares, problems.DIFFUSION_H * squares])
    return Split(problems.schnakenberg_start(x, y), linear, rest)


def wave(x: Array, y: Array, kx: Array, ky: Array) -> Split:
    """Every nonlinear term is a derivative of u², and Δu is split off as the linear part."""
    squares, diagonal = kx**2 + ky**2, x + y
    on_square = -squares / 2 - 0.5j * (kx + ky) - 1

    def rest(modes: Modes, now: float) -> Modes:
        square, forcing = np.fft.rfft2(np.stack([on_grid(modes)[0] ** 2, problems.wave_forcing(diagonal - now)]))
        return np.asarray(on_square * square + forcing + squares * modes)

    return Split(problems.wave_solution(x, y, 0)[None], -squares[None], rest)


SPLITS = {problems.SCHNAKENBERG.name: schnakenberg, problems.WAVE.name: wave}
