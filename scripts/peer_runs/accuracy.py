"""The error of an outcome, against the exact solution or a converged spectral one."""

from functools import cache

import numpy as np
from solver import Array

from peer_runs.etdrk4 import Etdrk4
from peer_runs.outcome import Outcome
from peer_runs.problems import CHANNEL, END, SCHNAKENBERG, WAVE, Channel, Problem, wave_solution


def max_error(problem: Problem, outcome: Outcome) -> float:
    """Infinite if the outcome is not finite."""
    x, y = outcome.x[None, :], outcome.y[:, None]
    if problem == WAVE:
        right = wave_solution(x, y, END)
    elif problem == CHANNEL:
        right = Channel.at(x, y).solution(END)
    else:
        right = interpolate(converged_schnakenberg(), outcome.x, outcome.y)
    return float(np.nan_to_num(np.abs(outcome.values - right).max(), nan=np.inf, posinf=np.inf))


@cache
def converged_schnakenberg() -> Array:
    """The activator, checked against a run with a coarser grid and a longer step."""
    fine, coarse = Etdrk4(96, 800).solve(SCHNAKENBERG), Etdrk4(80, 500).solve(SCHNAKENBERG)
    change = np.abs(interpolate(fine.values, coarse.x, coarse.y) - coarse.values).max()
    if not change < SCHNAKENBERG.target / 50:
        raise ArithmeticError(f"the Schnakenberg reference has not converged: two runs differ by {change:.1e}")
    return fine.values


def interpolate(values: Array, x: Array, y: Array) -> Array:
    """Sums the Fourier series of `values`, which cover the periodic unit square, on another grid."""
    numbers = np.fft.fftfreq(len(values), 1 / len(values))
    along_x, along_y = (np.exp(2j * np.pi * np.outer(points, numbers)) for points in (x, y))
    return np.asarray((along_y @ np.fft.fft2(values) @ along_x.T).real / values.size)
