"""Runs case.toml on some number of ranks, under mpirun or srun."""

import json
import os
import shlex
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from solver import SolverError, binary

CASE = Path(__file__).with_name("case.toml")


@dataclass(frozen=True)
class Job:
    ranks: int
    columns: int
    rows: int
    step: float
    """In units of h²."""
    steps: int
    exchange: str = "auto"

    def overrides(self) -> dict[str, object]:
        return {
            "parameters.columns": self.columns,
            "parameters.rows": self.rows,
            "domain.cells": [self.columns, self.rows],
            "time.step": self.step,
            "time.end": self.step * self.steps,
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
            words = [*shlex.split(self.command), "-n", str(job.ranks), str(binary()), str(CASE)]
            words += ["--output", output, "--quiet"]
            for key, value in job.overrides().items():
                words += ["--set", f"{key}={json.dumps(value)}"]
            result = subprocess.run(
                words, env=os.environ | crowded, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False
            )
            if result.returncode != 0:
                raise SolverError(words, result.returncode, result.stderr)
            summary: dict[str, Any] = json.loads(Path(output, "summary.json").read_text())
        return summary


def default_command() -> str:
    return "srun" if "SLURM_JOB_ID" in os.environ else "mpirun"


def available_cores() -> int:
    """The tasks of the Slurm allocation, or else the processors of this machine."""
    return int(os.environ.get("SLURM_NTASKS") or len(os.sched_getaffinity(0)))


def doublings(first: int, last: int) -> list[int]:
    return [first << power for power in range((last // first).bit_length())]
