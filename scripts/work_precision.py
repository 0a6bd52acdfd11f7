"""Error against evaluations for each integrator of the paper's operator. Run it through `scripts/work-precision`."""

import tempfile
from pathlib import Path

import numpy as np
import solver
from matplotlib.figure import Figure
from paper_checks.page import write_figure

TOLERANCES = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
REFERENCE_TOLERANCE = 1e-10
METHODS = {"ssp": "o-", "chebyshev": "s-", "automatic": "k.:"}
PROBLEMS: dict[str, tuple[str, dict[str, object]]] = {
    "nonlinear_2d": ("u", {"domain.cells": 64}),
    "box": ("u", {}),
    "schnakenberg": ("activator", {"domain.cells": 64, "time.end": 1}),
}


def solve(work: Path, name: str, method: str, tolerance: float) -> tuple[int, solver.Array]:
    """The evaluations, and the field at the end."""
    field, overrides = PROBLEMS[name]
    overrides = {**overrides, "scheme.operator": "centred", "time.tolerance": tolerance, "output.times": []}
    if method != "automatic":
        overrides["time.method"] = method
    summary = solver.run(solver.CASES / f"{name}.toml", work, overrides)
    return summary["evaluations"], solver.read_snapshot(work).arrays[field]


def main() -> None:
    figure = Figure(figsize=(10.5, 3.4), layout="constrained")
    with tempfile.TemporaryDirectory() as directory:
        for name, axes in zip(PROBLEMS, figure.subplots(1, len(PROBLEMS)), strict=True):
            _, reference = solve(Path(directory), name, "ssp", REFERENCE_TOLERANCE)
            for method, style in METHODS.items():
                runs = [solve(Path(directory), name, method, tolerance) for tolerance in TOLERANCES]
                points = [(count, float(np.abs(values - reference).max())) for count, values in runs]
                axes.loglog(*np.transpose(points), style, label=method)
                print(name, method, *(f"{error:.1e} in {count};" for count, error in points), flush=True)
            axes.set(title=name, xlabel="Evaluations")
            axes.tick_params(which="minor", labelbottom=False)
            axes.set_xlim(30, 100_000)
            axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("Largest error")
    figure.axes[0].legend()
    write_figure("work_precision", figure)


if __name__ == "__main__":
    main()
