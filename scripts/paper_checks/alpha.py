"""The error of each derivative against α, on sin x and sin 2x."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from solver import Array, Overrides

from paper_checks import page, paper, probe
from paper_checks.probe import Modes

ALPHAS = np.geomspace(0.05, 40, 64)
WAVES = np.array([1, 2])
OPERATORS = {"H1": "one-sided", "H2": "averaged", "H3": "centred"}
SIDES = {"From the left": 1, "From the right": -1}

# Small enough that a step's factor gives the rate uniquely, and large enough that rounding stays below 1e-10.
BETA = 0.01


def _rates(work: Path, order: int, terms: list[Overrides], overrides: Overrides) -> Modes:
    """The rate of each wave (columns) under each term (rows)."""
    fields = [{"initial": "sin(x) + sin(2*x)", **term} for term in terms]
    start, end = probe.spectra(work, fields, {"domain.x": [0, "2*pi"], "domain.cells": [1024], **overrides})
    return probe.rates(order, end[:, WAVES] / start[:, WAVES])


def second_derivative_errors(work: Path, operator: str, order: int) -> Array:
    """The largest error in u_xx, by α (rows) and wave (columns)."""
    diffusions = BETA / ALPHAS**2
    overrides = {**paper.scheme(order, beta_diffusion=BETA), "scheme.operator": operator}
    rates = _rates(work, order, [{"diffusion": c} for c in diffusions], overrides)
    return np.asarray(np.abs(rates / diffusions[:, None] + WAVES**2))


def first_derivative_errors(work: Path, sign: int, order: int) -> Array:
    """The same for u_x, taken from the left if `sign` is 1 and from the right if it is −1."""
    velocities = sign * BETA / ALPHAS
    rates = _rates(work, order, [{"velocity": [v]} for v in velocities], paper.scheme(order, beta_transport=BETA))
    return np.asarray(np.abs(rates / velocities[:, None] + 1j * WAVES))


def last_rise(errors: Array) -> float | None:
    """The largest α at which one wave's error is no smaller than at the α before, or None if it always falls."""
    rises = ALPHAS[1:][np.diff(errors) >= 0]
    return float(rises[-1]) if rises.size else None


def _draw(curves: dict[str, list[Array]], derivative: str) -> Figure:
    figure = Figure(figsize=(3.3 * len(curves), 5.4), layout="constrained")
    grid = figure.subplots(len(WAVES), len(curves), sharex=True, sharey=True)
    for column, (title, by_order) in enumerate(curves.items()):
        for row, wave in enumerate(("sin x", "sin 2x")):
            axes = grid[row, column]
            for order, errors in zip(paper.ORDERS, by_order, strict=True):
                axes.loglog(ALPHAS, errors[:, row], label=f"k = {order}")
            axes.set(title=f"{title}, {wave}", xlabel="α", ylabel=f"Error in {derivative}")
            axes.grid(alpha=0.3)
            axes.label_outer()
    grid[0, 0].legend()
    return figure


def _verdict(errors: Array) -> str:
    rises = [last_rise(wave) for wave in errors.T]
    return " / ".join("none" if rise is None else f"{rise:.2g}" for rise in rises)


def report(work: Path) -> None:
    first = {side: [first_derivative_errors(work, sign, k) for k in paper.ORDERS] for side, sign in SIDES.items()}
    second = {name: [second_derivative_errors(work, key, k) for k in paper.ORDERS] for name, key in OPERATORS.items()}
    page.write_figure("first_derivative", _draw(first, "$u_x$"))
    page.write_figure("second_derivative", _draw(second, "$u_{xx}$"))
    rows = [[title, *map(_verdict, by_order)] for title, by_order in (first | second).items()]
    page.write_table("alpha", ["Last α with a rise, sin x / sin 2x", *(f"k = {k}" for k in paper.ORDERS)], rows)
