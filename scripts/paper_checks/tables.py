"""The paper's three error tables, beside ours."""

import math
from collections.abc import Mapping
from pathlib import Path

import solver

from paper_checks import page, paper
from paper_checks.paper import Entry

ALLOWANCE = 1.05
"""An entry is met if our error is at most this times the paper's, which has two digits."""


def measure(work: Path, entry: Entry) -> float:
    overrides = {
        **paper.scheme(entry.order, *entry.betas),
        "domain.cells": [entry.cells] * entry.dimensions,
        "time.cfl": entry.cfl,
    }
    return float(solver.run(solver.CASES / f"{entry.case}.toml", work, overrides)["fields"]["u"]["error_max"])


def is_coarse(entry: Entry) -> bool:
    """Whether a 2D entry has so few steps that it is reported but not required to be met."""
    return entry.dimensions == 2 and entry.cells / entry.cfl < 80


def observed_order(entry: Entry, errors: Mapping[Entry, float]) -> float | None:
    """The order from the entry with half the cells, if there is one."""
    for other, error in errors.items():
        if (other.case, other.order, other.cfl, 2 * other.cells) == (entry.case, entry.order, entry.cfl, entry.cells):
            return math.log2(error / errors[entry])
    return None


def _cells(entry: Entry | None, errors: Mapping[Entry, float]) -> list[str]:
    if entry is None:
        return [""] * 3
    order = observed_order(entry, errors)
    ours = f"{errors[entry]:.2e}" if errors[entry] <= ALLOWANCE * entry.error else f"**{errors[entry]:.2e}**"
    return [ours + " †" * is_coarse(entry), f"{entry.error:.1e}", "" if order is None else f"{order:.2f}"]


def _write_case(case: str, errors: Mapping[Entry, float]) -> None:
    found = {(entry.order, entry.cells, entry.cfl): entry for entry in errors if entry.case == case}
    cfls = sorted({cfl for _, _, cfl in found})
    header = ["k", "Cells", *(title for cfl in cfls for title in (f"CFL {cfl:g}", "Paper", "Order"))]
    rows = [
        [order, cells, *(cell for cfl in cfls for cell in _cells(found.get((order, cells, cfl)), errors))]
        for order, cells in sorted({key[:2] for key in found})
    ]
    page.write_table(case, header, rows)


def _summary_row(title: str, ratios: list[float]) -> list[object]:
    met = sum(ratio <= ALLOWANCE for ratio in ratios)
    return [title, len(ratios), met, f"{min(ratios):.3f} to {max(ratios):.3f}"]


def report(work: Path) -> None:
    errors = {entry: measure(work, entry) for entry in paper.entries()}
    groups: dict[str, list[float]] = {}
    for entry, error in errors.items():
        groups.setdefault(f"`{entry.case}`" + " †" * is_coarse(entry), []).append(error / entry.error)
    for case in dict.fromkeys(entry.case for entry in errors):
        _write_case(case, errors)
    rows = [_summary_row(title, ratios) for title, ratios in groups.items()]
    page.write_table("table summary", ["Case", "Entries", "Met within 5%", "Our error over the paper's"], rows)
