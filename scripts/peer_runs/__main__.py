"""The command line of `scripts/peers`."""

import argparse
import os
import sys
from importlib.metadata import version
from pathlib import Path

from solver import SolverError

from peer_runs import report
from peer_runs.accuracy import max_error
from peer_runs.best_settings import PEERS
from peer_runs.outcome import Settings
from peer_runs.problems import PROBLEMS, Problem
from peer_runs.report import Result
from peer_runs.search import Search

SOLVERS = ["kernmpi", *PEERS]
MOST_REPEATS = 7
ENOUGH_SECONDS = 2.0


def measure(problem: Problem, solver: str, settings: Settings) -> Result:
    """The best time of several runs, or of one if it is long."""
    outcome = settings.solve(problem)
    times = [outcome.seconds]
    while len(times) < MOST_REPEATS and sum(times) < ENOUGH_SECONDS:
        times.append(settings.solve(problem).seconds)
    return Result(problem, solver, str(settings), max_error(problem, outcome), min(times))


def best_result(problem: Problem, solver: str) -> Result | None:
    """None if the solver does not apply to the problem."""
    if solver != "kernmpi":
        settings = PEERS[solver].get(problem)
        return measure(problem, solver, settings) if settings else None
    results = [measure(problem, solver, finalist) for finalist in Search(problem).finalists()]
    missed = Result(problem, solver, "no grid was fine enough", float("inf"), float("inf"))
    return min(results, key=lambda result: result.seconds, default=missed)


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="scripts/peers",
        description="Times each solver to the same error, on one core, leaving out set-up and compilation. "
        "kernmpi's time is by the clock and the peers' is CPU time, so a busy machine counts against kernmpi.",
    )
    add = parser.add_argument
    add("--problems", nargs="+", choices=PROBLEMS, default=list(PROBLEMS), help="default: all")
    add("--solvers", nargs="+", choices=SOLVERS, default=SOLVERS, help="default: all")
    add("--output", type=Path, default=Path("out/peers"), help="for peers.csv and peers.md; default: out/peers")
    return parser.parse_args()


def main() -> None:
    options = parse()
    options.output.mkdir(parents=True, exist_ok=True)
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    results, failures = [], []
    for problem in (PROBLEMS[name] for name in options.problems):
        for solver in options.solvers:
            try:
                result = best_result(problem, solver)
            except SolverError as error:
                failures.append(f"{solver} failed on {problem.name}: {error}")
                continue
            if result:
                print(f"{problem.name}, {solver}: {result.seconds:.3g} s", file=sys.stderr)
                results.append(result)
    versions = ", ".join(f"{name} {version(name)}" for name in ("dedalus", "py-pde", "numba", "numpy"))
    text = f"{report.markdown(results)}\nVersions: {versions}.\n"
    report.write_csv(options.output / "peers.csv", results)
    (options.output / "peers.md").write_text(text, encoding="utf-8")
    print(text, end="")
    failures += [f"{row.solver} missed the target on {row.problem.name}" for row in results if not row.is_accurate]
    if failures:
        sys.exit("\n".join(failures))


if __name__ == "__main__":
    main()
