"""What the damping that kernmpi adds to the paper's scheme gains on a jump, and costs on a smooth solution."""

from pathlib import Path

import numpy as np
import solver

from paper_checks import page

STRENGTHS = (0, 0.25, 0.5, 1)


def _box_error(work: Path, overrides: solver.Overrides) -> float:
    """The largest error against the exact decay of each Fourier mode."""
    solver.run(solver.CASES / "box.toml", work, overrides)
    start, end = solver.read_snapshot(work, 0), solver.read_snapshot(work)
    modes = np.fft.rfft(start.arrays["u"])
    return float(np.abs(np.fft.irfft(modes * np.exp(-end.time * np.arange(len(modes)) ** 2)) - end.arrays["u"]).max())


def _errors(work: Path, order: int, strength: float) -> str:
    overrides = {"scheme.order": order, "scheme.damping": strength}
    smooth = solver.run(solver.CASES / "heat.toml", work, overrides)["fields"]["u"]["error_max"]
    return f"{_box_error(work, overrides):.1e}, {smooth:.1e}"


def report(work: Path) -> None:
    rows = [[order, *(_errors(work, order, strength) for strength in STRENGTHS)] for order in (1, 2, 3)]
    page.write_table("damping", ["k", *(f"γ = {strength}" for strength in STRENGTHS)], rows)
