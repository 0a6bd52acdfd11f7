"""The command line of `scripts/scaling`."""

import argparse
import sys
from pathlib import Path
from subprocess import CalledProcessError

from solver import SolverError

from scaling_runs import counting, link, model, overlap, plots, tables, timing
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
    print(f"Counted on the busiest rank, in a step\n\n{tables.markdown(rows)}")


def model_machine(options: argparse.Namespace) -> None:
    """Reads the timings that the first part wrote."""
    speeds = timing.speeds(tables.read(options.output / "timings.csv", timing.Timing), options.speed)
    network = overlap.Network(1e-6 * options.latency, 1e9 * options.bandwidth, options.delay)
    rows = model.forecast(speeds, network)
    machine = f"{1e9 * speeds['ssp', 2]:.3g} ns a point an SSP step in 2D, {network}"
    tables.write(options.output / "model.csv", rows)
    plots.model(rows, machine, options.figures / "scaling_model.png")
    print(f"A model, not a measurement: {machine}. In brackets is the efficiency if nothing overlapped.")
    print(f"\n{model.table(rows)}")


def check_model(options: argparse.Namespace) -> None:
    rows = link.check(options.output, options.repeats)
    tables.write(options.output / "link.csv", rows)
    print(f"Two hosts on a slow link, in milliseconds a step\n\n{tables.markdown(rows)}")


PARTS = {"time": time_runs, "count": count_traffic, "model": model_machine, "link": check_model}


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
        description="Times weak and strong scaling, counts messages on 2 to 64 ranks, and models up to 4096.",
        formatter_class=argparse.ArgumentDefaultsHelpFormatter,
    )
    add = parser.add_argument
    add("part", nargs="?", choices=["all", *PARTS], default="all", help="all leaves out link, which needs root")
    add("--launcher", default=default_command(), help="mpirun or srun, with any options")
    add("--ranks", type=whole, nargs="+", default=doublings(1, available_cores()), help="the rank counts to time")
    add("--cells", type=whole, default=2048, help="the side of the timed square; the cube is as large")
    add("--steps", type=whole, default=10, help="in each timed run")
    add("--repeats", type=whole, default=5, help="of each timed run")
    add("--speed", type=positive, help="of the model, in ns a point an SSP step in 2D, if not as timed")
    add("--latency", type=positive, default=2.0, help="of the model, in µs a message")
    add("--delay", action="store_true", help="the latency is a delay on the wire, which work can hide")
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
            if options.part == name or (options.part == "all" and name != "link"):
                part(options)
    except (SolverError, OSError, CalledProcessError) as error:
        sys.exit(f"scaling: {error}")


if __name__ == "__main__":
    main()
