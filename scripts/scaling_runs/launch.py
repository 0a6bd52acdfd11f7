"""Runs case.toml on some number of ranks, under mpirun or srun."""

import json
import os
import shlex
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from solver import SolverError, binary

CASE = Path(__file__).with_name("case.toml")

Sizes = tuple[int, ...]
"""One number for each axis."""


@dataclass(frozen=True)
class Job:
    ranks: int
    cells: Sizes
    step: float
    """In units of h²."""
    steps: int
    method: str = "ssp"
    """SSP steps use the paper's operator, and Rosenbrock steps the local one."""
    grid: Sizes | None = None
    exchange: str = "auto"

    def overrides(self) -> dict[str, object]:
        axes = dict(zip("xyz", self.cells, strict=False))
        waves = [f"sin(2*pi*{axis}/{cells})" for axis, cells in axes.items()]
        # A faint sum of waves needs no multigrid, whose messages would not be counted.
        initial = "*".join(waves) if self.method == "ssp" else f"0.01*({' + '.join(waves)})"
        return {
            **{f"domain.{axis}": [0, cells] for axis, cells in axes.items()},
            "domain.cells": self.cells,
            "fields.u.initial": initial,
            "time.method": self.method,
            "time.step": self.step,
            "time.end": self.step * self.steps,
            "parallel.grid": self.grid or "auto",
            "parallel.exchange": self.exchange,
        }


@dataclass(frozen=True)
class Launcher:
    command: str
    """mpirun or srun, with any options; `-n RANKS` is added."""
    scratch: Path
    """Every rank must see it."""

    def run(self, job: Job) -> dict[str, Any]:
        """Returns the run's summary.json, and deletes its files."""
        # With more ranks than cores, a rank that spins while it waits starves the one it waits for.
        crowded = {"OMPI_MCA_mpi_yield_when_idle": "1"} if job.ranks > available_cores() else {}
        with tempfile.TemporaryDirectory(dir=self.scratch) as output:
            arguments = [*shlex.split(self.command), "-n", str(job.ranks), str(binary()), str(CASE)]
            arguments += ["--output", output, "--quiet"]
            for key, value in job.overrides().items():
                arguments += ["--set", f"{key}={json.dumps(value)}"]
            result = subprocess.run(
                arguments,
                env=os.environ | crowded,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                check=False,
            )
            if result.returncode != 0:
                raise SolverError(arguments, result.returncode, result.stderr)
            summary: dict[str, Any] = json.loads(Path(output, "summary.json").read_text())
        return summary


def default_command() -> str:
    return "srun" if "SLURM_JOB_ID" in os.environ else "mpirun"


def available_cores() -> int:
    """The tasks of the Slurm allocation, or else the processors of this machine."""
    return int(os.environ.get("SLURM_NTASKS") or len(os.sched_getaffinity(0)))


def doublings(first: int, last: int) -> list[int]:
    return [first << power for power in range((last // first).bit_length())]


def squarest(ranks: int, dimensions: int) -> Sizes:
    """Arranges the ranks as nearly in a square or a cube as can be, with the most along the last axis."""
    grid, factor = [1] * dimensions, ranks
    while ranks > 1:
        if ranks % factor == 0 and all(factor % smaller for smaller in range(2, factor)):
            grid, ranks = sorted([grid[0] * factor, *grid[1:]]), ranks // factor
        else:
            factor -= 1
    return tuple(grid)


def tiled(block: Sizes, grid: Sizes) -> Sizes:
    """The cells of a grid in which each rank has one `block`."""
    return tuple(side * ranks for side, ranks in zip(block, grid, strict=True))


def words(sizes: Sequence[int]) -> str:
    return " × ".join(map(str, sizes))


def sizes_in(text: str) -> Sizes:
    return tuple(map(int, text.split(" × ")))
