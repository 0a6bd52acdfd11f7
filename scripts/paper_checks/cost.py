"""CPU time against error on the heat equation, for the paper's new and old schemes."""

from pathlib import Path

import numpy as np
import solver
from matplotlib.figure import Figure
from solver import Array

from paper_checks import page, paper

CELLS = (40, 80, 160, 320, 640, 1280)
REPEATS = 7
SCHEMES = {"new": ("centred", paper.BETA_CENTRED), "old": ("laplacian", paper.BETA_LAPLACIAN)}


def measure(work: Path, name: str, order: int, cells: int) -> tuple[float, float]:
    """The error, and the seconds spent stepping."""
    operator, betas = SCHEMES[name]
    overrides = {**paper.scheme(order, betas[order]), "scheme.operator": operator, "domain.cells": [cells]}
    summary = solver.run(solver.CASES / "heat.toml", work, {**overrides, "time.cfl": 1})
    return summary["fields"]["u"]["error_max"], summary["seconds"]["solve"]


def _curves(work: Path, order: int) -> dict[str, Array]:
    """Rows of error and best time. The repeats are far apart, so that a busy moment does not spoil them all."""
    runs = [[[measure(work, name, order, cells) for cells in CELLS] for name in SCHEMES] for _ in range(REPEATS)]
    return dict(zip(SCHEMES, np.min(runs, axis=0), strict=True))


def _speed_ups(new: Array, old: Array) -> Array:
    """The old scheme's time over the new one's, at each of its errors that the new one's curve spans."""
    errors, seconds = old[(old[:, 0] <= new[0, 0]) & (old[:, 0] >= new[-1, 0])].T
    return np.asarray(seconds / np.exp(np.interp(np.log(errors), *np.log(new[::-1].T))))


def report(work: Path) -> None:
    figure = Figure(figsize=(9.9, 3.2), layout="constrained")
    rows = []
    for order, axes in zip(paper.ORDERS, figure.subplots(1, 3, sharey=True), strict=True):
        curves = _curves(work, order)
        for name, curve in curves.items():
            axes.loglog(*curve.T, "o-", label=name)
        axes.set(title=f"k = {order}", xlabel="Error at T = 1")
        axes.grid(alpha=0.3)
        gains = _speed_ups(curves["new"], curves["old"])
        finest = [f"{error:.2e} in {1e3 * seconds:.1f} ms" for error, seconds in (c[-1] for c in curves.values())]
        rows.append([order, *finest, f"{gains.min():.2f} to {gains.max():.2f}"])
    figure.axes[0].set_ylabel("Seconds")
    figure.axes[0].legend()
    page.write_figure("cost", figure)
    header = ["k", *(f"{name.title()}, {CELLS[-1]} cells" for name in SCHEMES), "Old time over new, at equal error"]
    page.write_table("cost", header, rows)
    page.write_text("machine", f"Each time is the best of {REPEATS} runs on one rank. Processor: {page.processor()}.")
