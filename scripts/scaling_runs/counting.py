"""The messages and bytes that the busiest rank sends in a step. Counts need no more cores than there are."""

import math
from dataclasses import dataclass

from scaling_runs import traffic
from scaling_runs.launch import Job, Launcher, squarest, tiled, words
from scaling_runs.timing import STEPS

SHORT_STEP = 0.1
"""In units of h². Its carries fade within 32 points."""
STEPS_COUNTED = 8


@dataclass(frozen=True)
class Count:
    """The figures that are worked out leave out the reductions and the monitors. They are NaN for implicit steps."""

    method: str
    cells: str
    step: float
    grid: str
    exchange: str
    messages: float
    worked_out_messages: float
    megabytes: float
    worked_out_megabytes: float


def jobs() -> list[Job]:
    square, long = (2048, 2048), STEPS["ssp"]
    found = [Job(64, square, step, STEPS_COUNTED) for step in (long, SHORT_STEP)]
    found += [Job(64, square, long, STEPS_COUNTED, grid=(1, 64), exchange=way) for way in ("scan", "transpose")]
    found += [Job(ranks, (cells,) * 3, long, STEPS_COUNTED) for ranks, cells in ((8, 176), (64, 128))]
    for block, rank_counts in (((64, 64), (4, 16, 64)), ((16, 16, 16), (8, 64))):
        for ranks in rank_counts:
            grid = squarest(ranks, len(block))
            found.append(Job(ranks, tiled(block, grid), STEPS["rosenbrock"], STEPS_COUNTED, "rosenbrock", grid))
    return found


def count(launcher: Launcher) -> list[Count]:
    counts = []
    for job in jobs():
        summary = launcher.run(job)
        if summary["multigrid_cycles"]:
            raise OSError(f"{job} took multigrid cycles, whose messages are not counted")
        grid, exchange = tuple(summary["process_grid"]), summary["exchange"]
        block = tuple(cells // ranks for cells, ranks in zip(job.cells, grid, strict=True))
        each = traffic.totals(traffic.passes(block, grid, job.step, exchange))
        evaluations = summary["evaluations"] / summary["steps"] if job.method == "ssp" else math.nan
        messages = summary["messages_per_step"], evaluations * each.messages
        megabytes = summary["bytes_per_step"] / 1e6, evaluations * each.size / 1e6
        counts.append(Count(job.method, words(job.cells), job.step, words(grid), exchange, *messages, *megabytes))
    return counts
