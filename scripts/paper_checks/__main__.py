"""The command line of scripts/paper."""

import argparse
import tempfile
from pathlib import Path

import solver

from paper_checks import alpha, cost, damping, limits, schnakenberg, tables, three_axes

PARTS = {
    "tables": tables.report,
    "limits": limits.report,
    "three-axes": three_axes.report,
    "alpha": alpha.report,
    "cost": cost.report,
    "schnakenberg": schnakenberg.report,
    "damping": damping.report,
}


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="scripts/paper", description="Regenerates the tables and figures of docs/verification.md."
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; by default, all")
    parts = parser.parse_args().parts or list(PARTS)
    if unknown := [part for part in parts if part not in PARTS]:
        parser.error(f"there is no part named {unknown[0]}; choose from {', '.join(PARTS)}")
    try:
        with tempfile.TemporaryDirectory(prefix="kernmpi-paper-") as work:
            for part in parts:
                print(f"Running {part}", flush=True)
                PARTS[part](Path(work))
    except (solver.SolverError, OSError) as error:
        parser.exit(1, f"error: {error}\n")


if __name__ == "__main__":
    main()
