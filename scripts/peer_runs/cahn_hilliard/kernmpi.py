"""kernmpi, on one rank, with the shipped case."""

import csv
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import solver


@dataclass(frozen=True)
class Kernmpi:
    cells: int
    tolerance: float | None = None

    def __str__(self) -> str:
        return f"{self.cells}², " + (f"tolerance {self.tolerance:g}" if self.tolerance else "default settings")

    def advance(self) -> Iterator[tuple[float, float, float]]:
        overrides: dict[str, object] = {"domain.cells": self.cells}
        if self.tolerance:
            overrides["time.tolerance"] = self.tolerance
        with tempfile.TemporaryDirectory() as output:
            summary = solver.run(solver.CASES / "cahn_hilliard.toml", Path(output), overrides)
            with (Path(output) / "history.csv").open(newline="", encoding="utf-8") as file:
                for row in csv.DictReader(file):
                    yield float(row["time"]), float(row["free_energy"]), summary["seconds"]["solve"]
