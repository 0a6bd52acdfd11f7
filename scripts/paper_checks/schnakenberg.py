"""The Schnakenberg model at the paper's step, and at a converged one."""

from pathlib import Path

import numpy as np
import solver
from matplotlib.figure import Figure
from solver import Array, Overrides

from paper_checks import page, paper

TIMES = (0.5, 1, 1.5)
SCHEME = paper.scheme(3, beta_diffusion=paper.BETA_CENTRED[3] / 2)
ADAPTIVE = {"scheme.operator": "centred", "time.tolerance": 1e-6}


def _run(work: Path, cells: int, overrides: Overrides) -> list[Array]:
    """The activator at each time."""
    overrides = {**overrides, "domain.cells": [cells, cells], "output.times": TIMES, "time.end": TIMES[-1]}
    solver.run(solver.CASES / "schnakenberg.toml", work, overrides)
    return [solver.read_snapshot(work, index + 1).arrays["activator"] for index in range(len(TIMES))]


def _distance(values: Array, reference: Array) -> float:
    """The largest difference on the points of `reference`, whose grid is the same or coarser."""
    stride = len(values) // len(reference)
    return float(np.abs(values[::stride, ::stride] - reference).max())


def _draw(runs: dict[str, list[Array]]) -> Figure:
    figure = Figure(figsize=(8.4, 5.2), layout="constrained")
    grid = figure.subplots(len(runs), len(TIMES), sharex=True, sharey=True)
    low, high = (extreme([extreme(run) for run in runs.values()]) for extreme in (np.min, np.max))
    for row, (title, run) in zip(grid, runs.items(), strict=True):
        row[0].set_ylabel(title)
        for axes, time, values in zip(row, TIMES, run, strict=True):
            image = axes.imshow(values, origin="lower", extent=(0, 1, 0, 1), vmin=low, vmax=high)
            axes.set(title=f"T = {time}", xticks=[0, 1], yticks=[0, 1])
    figure.colorbar(image, ax=grid, label="Activator")
    return figure


def report(work: Path) -> None:
    runs = {
        "300², Δt = 1/300 (the paper)": _run(work, 300, {**SCHEME, "time.cfl": 1}),
        "100², Δt = 1/300": _run(work, 100, {**SCHEME, "time.step": "1/300"}),
        "100², Δt = 1/8000": _run(work, 100, {**SCHEME, "time.step": "1/8000"}),
        "100², default damping and β, tolerance 1e-6": _run(work, 100, ADAPTIVE),
    }
    published, _, converged, reference = runs
    page.write_figure("schnakenberg", _draw({title: runs[title] for title in (published, converged)}))
    rows = []
    for title, run in runs.items():
        peaks = ", ".join(f"{values.max():.3f}" for values in run)
        distances = ", ".join(f"{_distance(*pair):.2g}" for pair in zip(run, runs[reference], strict=True))
        rows.append([title, peaks, "" if title == reference else distances])
    header = ["Run", f"Activator's peak at T = {', '.join(map(str, TIMES))}", "Largest difference from the last run"]
    page.write_table("schnakenberg", header, rows)
