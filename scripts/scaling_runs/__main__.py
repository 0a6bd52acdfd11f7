"""The command line of `scripts/scaling`."""

import argparse
import sys
from pathlib import Path

from solver import SolverError

from scaling_runs import counting, model, plots, tables, timing
from scaling_runs.launch import Launcher, available_cores, default_command, doublings


def time_runs(options: argparse.Namespace) -> None:
    launcher = Launcher(options.launcher, options.output)
    rows = timing.measure(launcher, options.ranks, options.cells, options.steps, options.repeats)
    tables.write(options.output / "timings.csv", rows)
    plots.timings(rows, options.figures / "scaling_measured.png")
    print(f"Measured: the best of {options.repeats} runs of {options.steps} steps\n\n{tables.markdown(rows)}")


def count_traffic(options: argparse.Namespace) -> None:
    rows = counting.count(Launcher(options.launcher, options.output))
    tables.write(options.output / "counts.csv", rows)
    plots.counts(rows, options.figures / "scaling_counts.png")
    print(f"Counted on the busiest rank\n\n{tables.markdown(rows)}")


def model_machine(options: argparse.Namespace) -> None:
    """Reads what the other two parts wrote."""
    fewest_ranks = tables.read(options.output / "timings.csv", timing.Timing)[0]
    machine = model.Machine(1e-9 * fewest_ranks.ns_per_point, 1e-6 * options.latency, 1e9 * options.bandwidth)
    rows = model.forecast(tables.read(options.output / "counts.csv", counting.Count), machine)
    tables.write(options.output / "model.csv", rows)
    plots.model(rows, machine, options.figures / "scaling_model.png")
    print(f"A model, not a measurement: {machine}. Ranks pay while the efficiency is {model.WORTHWHILE:.0%} or more.")
    print(f"\n{tables.markdown(model.limits(rows))}")


PARTS = {"time": time_runs, "count": count_traffic, "model": model_machine}


def whole(text: str) -> int:
    positive(text)
    return int(text)


def positive(text: str) -> float:
    if not float(text) > 0:
        raise argparse.ArgumentTypeError(f"{text} is not positive")
    return float(text)


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="scripts/scaling",
        description="Times weak and strong scaling, counts messages on 2 to 64 ranks, and models 64 to 4096.",
        formatter_class=argparse.ArgumentDefaultsHelpFormatter,
    )
    add = parser.add_argument
    add("part", nargs="?", choices=["all", *PARTS], default="all", help="model reads the CSV of time and count")
    add("--launcher", default=default_command(), help="mpirun or srun, with any options")
    add("--ranks", type=whole, nargs="+", default=doublings(1, available_cores()), help="the rank counts to time")
    add("--cells", type=whole, default=2048, help="the side of the timed grid")
    add("--steps", type=whole, default=10, help="in each timed run")
    add("--repeats", type=whole, default=5, help="of each timed run")
    add("--latency", type=positive, default=2.0, help="of the model, in µs a message")
    add("--bandwidth", type=positive, default=1.0, help="of the model, in GB/s a rank")
    add("--output", type=Path, default=Path("out/scaling"), help="for CSV and scratch; every rank must see it")
    add("--figures", type=Path, default=Path("docs/figures"), help="for the plots")
    return parser.parse_args()


def main() -> None:
    options = parse()
    try:
        for directory in (options.output, options.figures):
            directory.mkdir(parents=True, exist_ok=True)
        for name, part in PARTS.items():
            if options.part in (name, "all"):
                part(options)
    except (SolverError, OSError) as error:
        sys.exit(f"scaling: {error}")


if __name__ == "__main__":
    main()
