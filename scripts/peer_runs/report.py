"""The results, as CSV and as Markdown."""

import csv
from dataclasses import dataclass
from pathlib import Path

from peer_runs.problems import Problem


@dataclass(frozen=True)
class Result:
    problem: Problem
    solver: str
    settings: str
    error: float
    seconds: float

    @property
    def is_accurate(self) -> bool:
        return self.error <= self.problem.target


def write_csv(path: Path, results: list[Result]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["problem", "solver", "settings", "target", "error", "seconds"])
        for row in results:
            figures = f"{row.problem.target:g}", f"{row.error:.3e}", f"{row.seconds:.4g}"
            writer.writerow([row.problem.name, row.solver, row.settings, *figures])


def markdown(results: list[Result]) -> str:
    """One table for each problem, with the fastest solver first."""
    lines = []
    for problem in dict.fromkeys(row.problem for row in results):
        rows = sorted((row for row in results if row.problem == problem), key=lambda row: row.seconds)
        ours = next((row.seconds for row in rows if row.solver == "kernmpi" and row.is_accurate), None)
        lines += [f"{problem.title}, to a max error of {problem.target:.0e}:", ""]
        lines += ["| Solver | Settings | Error | Seconds | Time over kernmpi's |", "|---|---|---:|---:|---:|"]
        for row in rows:
            ratio = "missed the target" if not row.is_accurate else figure(row.seconds / ours) if ours else ""
            lines.append(f"| {row.solver} | {row.settings} | {row.error:.1e} | {figure(row.seconds)} | {ratio} |")
        lines.append("")
    return "\n".join(lines)


def figure(value: float) -> str:
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"
