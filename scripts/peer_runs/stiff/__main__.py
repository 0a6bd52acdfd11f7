"""The command line of `scripts/peers stiff`."""

import argparse
import os
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

from peer_runs.report import figure
from peer_runs.stiff import fipy_runs
from peer_runs.stiff.cvode import Cvode
from peer_runs.stiff.kernmpi import DEFAULT_TOLERANCE, Kernmpi
from peer_runs.stiff.problems import TIMES, Problem, Solver
from peer_runs.stiff.scipy_bdf import ScipyBdf
from peer_runs.stiff.search import COARSE_CELLS, attempt, fastest, timed

SOLVERS = ["kernmpi", "cvode", "scipy", "fipy"]
CELLS_IN_1D = 1000
HEADING = (
    "| Problem | Solver | Settings | Error | Seconds | Time over kernmpi's at its defaults |\n"
    "|---|---|---|---:|---:|---:|"
)


def methods(problem: Problem, name: str) -> list[Solver]:
    """The list is empty if the solver does not apply to the problem."""
    linear_solvers = [] if problem.is_1d else ["galerkin", "red-black", "every-level"]
    linear_solvers += ["band"] if problem.is_1d or problem.cells <= COARSE_CELLS else []
    choices: dict[str, list[Solver]] = {
        "kernmpi": [Kernmpi(), Kernmpi("bdf"), Kernmpi("rosenbrock")],
        "cvode": [Cvode(linear_solver) for linear_solver in linear_solvers],
        "scipy": [ScipyBdf()],
        "fipy": [fipy_runs.Fipy()] if problem.name in fipy_runs.PROBLEMS else [],
    }
    return choices[name]


def rows(problem: Problem, names: list[str]) -> Iterator[str]:
    default = timed(problem, attempt(problem, Kernmpi(), DEFAULT_TOLERANCE))
    yield f"| {problem} | kernmpi | defaults | {default.error:.1e} | {figure(default.seconds)} | 1 |"
    for name in (name for name in names if methods(problem, name)):
        run = timed(problem, fastest(problem, methods(problem, name), default.error))
        ratio = figure(run.seconds / default.seconds) if run.error <= default.error else "missed the error"
        settings = f"{run.solver}, tolerance {run.tolerance:.1e}"
        yield f"| | {name} | {settings} | {run.error:.1e} | {figure(run.seconds)} | {ratio} |"


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="scripts/peers stiff",
        description="Times kernmpi at its defaults, and then each solver at its best for the same error in time, on "
        "the same grid and one core, leaving out set-up and compilation.",
    )
    add = parser.add_argument
    add("--problems", nargs="+", choices=TIMES, default=list(TIMES), help="default: all")
    add("--solvers", nargs="+", choices=SOLVERS, default=SOLVERS, help="default: all")
    add("--cells", nargs="+", type=int, default=[64, 256, 1024], help="of the 2D grids; default: 64 256 1024")
    add("--most-lu-cells", type=int, default=256, help="SciPy and FiPy skip finer 2D grids; default: 256")
    add("--output", type=Path, default=Path("out/peers"), help="for stiff.md; default: out/peers")
    return parser.parse_args()


def main() -> None:
    options = parse()
    options.output.mkdir(parents=True, exist_ok=True)
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    with (options.output / "stiff.md").open("w", encoding="utf-8") as file:

        def report(text: str) -> None:
            for stream in (None, file):
                print(text, file=stream, flush=True)

        report(HEADING)
        for name in options.problems:
            for cells in [CELLS_IN_1D] if Problem(name, 0).is_1d else options.cells:
                problem = Problem(name, cells)
                skipped = () if problem.is_1d or cells <= options.most_lu_cells else ("scipy", "fipy")
                for row in rows(problem, [solver for solver in options.solvers if solver not in skipped]):
                    report(row)
        report(f"\nVersions: {', '.join(f'{name} {version(name)}' for name in ('scipy', 'fipy', 'numpy'))}.")


if __name__ == "__main__":
    main()
