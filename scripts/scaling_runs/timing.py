"""Strong scaling (one grid) and weak scaling (one grid for each rank), by the clock."""

import math
from dataclasses import dataclass
from typing import Any

from scaling_runs.launch import Job, Launcher, sizes_in, squarest, tiled, words

STEPS = {"ssp": 320.0, "rosenbrock": 20.0}
"""In units of h². The first is 0.003 on 2048 cells of [0, 2π]."""

Speeds = dict[tuple[str, int], float]
"""The seconds a point a step, by method and number of axes."""


@dataclass(frozen=True)
class Timing:
    kind: str
    method: str
    ranks: int
    cells: str
    grid: str
    seconds_per_step: float
    ns_per_point: float
    """Of one core, for one step."""
    efficiency: float
    """In points a second a rank, over the run on the fewest ranks."""


def measure(launcher: Launcher, rank_counts: list[int], cells: int, steps: int, repeats: int) -> list[Timing]:
    """Keeps the best of the repeats, which take turns so that a busy spell cannot spoil all of one job's."""
    jobs = {}
    for method, step in STEPS.items():
        # Implicit steps hold many more arrays, so their grids have a quarter of the points.
        side = cells if method == "ssp" else cells // 2
        for block in ((side,) * 2, (8 * math.ceil(side ** (2 / 3) / 8 - 0.5) or 8,) * 3):
            for kind in ("strong", "weak"):
                for ranks in sorted(rank_counts):
                    whole = tiled(block, squarest(ranks, len(block))) if kind == "weak" else block
                    jobs[kind, method, block, ranks] = Job(ranks, whole, step, steps, method)
    runs: dict[Job, list[dict[str, Any]]] = {job: [] for job in jobs.values()}
    for _ in range(repeats):
        for job, summaries in runs.items():
            summaries.append(launcher.run(job))

    def ns_per_point(job: Job) -> float:
        return 1e9 * min(map(seconds_per_step, runs[job])) * job.ranks / math.prod(job.cells)

    timings = []
    for (kind, method, block, ranks), job in jobs.items():
        efficiency = ns_per_point(jobs[kind, method, block, min(rank_counts)]) / ns_per_point(job)
        seconds, grid = min(map(seconds_per_step, runs[job])), words(runs[job][0]["process_grid"])
        timings.append(Timing(kind, method, ranks, words(job.cells), grid, seconds, ns_per_point(job), efficiency))
    return timings


def seconds_per_step(summary: dict[str, Any]) -> float:
    """An SSP step counts as three evaluations, so that those of a short run's error estimate do not swell it."""
    steps = summary["evaluations"] / 3 if summary["method"] == "ssp" else summary["steps"]
    return float(summary["seconds"]["solve"] / steps)


def speeds(timings: list[Timing], ns_per_point: float | None) -> Speeds:
    """Those of the fewest ranks. They are all scaled if a 2D SSP step is to take `ns_per_point`."""
    fewest = [row for row in timings if row.ranks == timings[0].ranks]
    timed = {(row.method, len(sizes_in(row.cells))): row.ns_per_point for row in fewest}
    factor = ns_per_point / timed["ssp", 2] if ns_per_point else 1
    return {key: 1e-9 * factor * value for key, value in timed.items()}
