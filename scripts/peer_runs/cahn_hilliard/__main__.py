"""The command line of `scripts/peers cahn-hilliard`."""

import argparse
import os
import sys
from dataclasses import dataclass
from importlib.metadata import version

from peer_runs.cahn_hilliard.dedalus_runs import Dedalus
from peer_runs.cahn_hilliard.fipy_runs import Fipy
from peer_runs.cahn_hilliard.kernmpi import Kernmpi
from peer_runs.cahn_hilliard.problem import ENERGIES, TARGET, Settings
from peer_runs.cahn_hilliard.py_pde import PyPde
from peer_runs.report import figure

RUNS: list[tuple[str, Settings]] = [
    ("kernmpi", Kernmpi(100, 0.1)),
    ("kernmpi", Kernmpi(200)),
    ("dedalus", Dedalus(72, "SBDF3", 0.5, 1.2)),
    ("py-pde", PyPde(180)),
    ("fipy", Fipy(200, 0.25)),
]


@dataclass(frozen=True)
class Result:
    time: float
    """The run got so far."""
    error: float
    seconds: float

    def cells(self, ours: float) -> list[str]:
        if self.time < max(ENERGIES):
            return [f"stopped at t = {self.time:g}", f"over {self.seconds:.0f}", f"over {self.seconds / ours:.0f}"]
        ratio = figure(self.seconds / ours) + ("" if self.error <= TARGET else ", and misses the target")
        return [f"{self.error:.2%}", figure(self.seconds), ratio]


def measure(settings: Settings, most_seconds: float) -> Result:
    result = Result(0.0, 0.0, 0.0)
    for time, energy, seconds in settings.advance():
        result = Result(time, max(abs(energy / ENERGIES.get(time, energy) - 1), result.error), seconds)
        if seconds > most_seconds:
            break
    return result


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="scripts/peers cahn-hilliard",
        description=f"Times each solver until its free energy is within {TARGET:.1%} up to t = {max(ENERGIES):g}, "
        "on one core, leaving out set-up and compilation.",
    )
    parser.add_argument("--most-seconds", type=float, default=120, help="stop a peer after so long; default: 120")
    most_seconds = parser.parse_args().most_seconds
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    print("| Solver | Settings | Error | Seconds | Time over kernmpi's |\n|---|---|---:|---:|---:|")
    results: list[Result] = []
    for name, settings in RUNS:
        results.append(measure(settings, float("inf") if name == "kernmpi" else most_seconds))
        print("| " + " | ".join([name, str(settings), *results[-1].cells(results[0].seconds)]) + " |", flush=True)
    print("\nVersions: " + ", ".join(f"{name} {version(name)}" for name in ("dedalus", "py-pde", "fipy")) + ".")
    if not results[0].error <= TARGET:
        sys.exit("kernmpi missed the target")


if __name__ == "__main__":
    main()
