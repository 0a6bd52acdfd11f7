"""Times the shipped cases with two builds, in turn. Run it through `scripts/compare`."""

import sys
import tempfile
from pathlib import Path

import solver

ROUNDS = 5
# A case gets no further round once it has taken so many seconds.
PATIENCE = 4.0


def measure(case: Path, programs: list[Path], output: Path) -> list[tuple[int, float]]:
    """The evaluations of each program, and its least time of stepping."""
    rounds: list[list[tuple[int, float]]] = []
    while len(rounds) < ROUNDS and sum(seconds for runs in rounds for _, seconds in runs) < PATIENCE:
        summaries = [solver.run(case, output, program=program) for program in programs]
        rounds.append([(summary["evaluations"], summary["seconds"]["solve"]) for summary in summaries])
    return [min(runs) for runs in zip(*rounds, strict=True)]


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit("usage: scripts/compare OTHER_BINARY [CASE…]")
    programs = [solver.binary(), Path(sys.argv[1])]
    cases = [solver.CASES / f"{name}.toml" for name in sys.argv[2:]] or sorted(solver.CASES.glob("*.toml"))
    print("| Case | Evaluations | Those of the other | Seconds | Times as fast |\n|---|---:|---:|---:|---:|")
    with tempfile.TemporaryDirectory() as work:
        for case in cases:
            (ours, seconds), (others, other_seconds) = measure(case, programs, Path(work) / "out")
            print(
                f"| `{case.stem}` | {ours:,} | {others:,} | {seconds:.2g} | {other_seconds / seconds:.1f} |", flush=True
            )


if __name__ == "__main__":
    main()
