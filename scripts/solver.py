"""Runs the kernmpi binary from Python, and reads what it wrote."""

import json
import os
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parent.parent
CASES = ROOT / "cases"

Array = NDArray[np.float64]
Overrides = Mapping[str, object]
"""Values for `--set`, by dotted key: numbers, strings, booleans or lists of them."""


class SolverError(RuntimeError):
    """The binary ended with a status other than 0."""

    def __init__(self, arguments: list[str], status: int, message: str) -> None:
        super().__init__(f"{' '.join(arguments)}\nended with status {status}:\n{message}")
        self.status = status


@dataclass(frozen=True)
class Snapshot:
    """One output time. `arrays` holds each field and the coordinates, by name."""

    time: float
    arrays: dict[str, Array]


def binary() -> Path:
    """The program that $KERNMPI names, or else the release build."""
    return Path(os.environ.get("KERNMPI") or ROOT / "target/release/kernmpi")


def run(
    case: Path, output: Path, overrides: Overrides | None = None, ranks: int | None = None, program: Path | None = None
) -> dict[str, Any]:
    """Solves `case` into `output`, replacing an earlier run, and returns its summary.json.

    With `ranks`, the run goes through mpirun. A `program` takes the place of the usual binary.
    """
    arguments = [] if ranks is None else ["mpirun", "-n", str(ranks)]
    arguments += [str(program or binary()), str(case), "--output", str(output), "--overwrite", "--quiet"]
    for key, value in (overrides or {}).items():
        arguments += ["--set", f"{key}={json.dumps(value, ensure_ascii=False)}"]
    result = subprocess.run(arguments, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False)
    if result.returncode != 0:
        raise SolverError(arguments, result.returncode, result.stderr)
    summary: dict[str, Any] = json.loads((output / "summary.json").read_text())
    return summary


def read_snapshot(output: Path, index: int = -1) -> Snapshot:
    """A snapshot of the run in `output`, counted like a list: the last by default."""
    with h5py.File(sorted(output.glob("snapshot_*.h5"))[index]) as file:
        arrays = {name: item[...] for name, item in file.items() if isinstance(item, h5py.Dataset)}
        return Snapshot(float(file.attrs["time"]), arrays)
