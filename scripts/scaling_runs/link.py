"""Checks the model against real runs between two hosts on a slow link."""

import math
from dataclasses import dataclass
from pathlib import Path

from scaling_runs import model
from scaling_runs.hosts import two_hosts
from scaling_runs.launch import Job, Launcher, tiled, words
from scaling_runs.overlap import Network
from scaling_runs.timing import STEPS, seconds_per_step

FAST = Network(0, math.inf)
MILD = Network(1e-4, 1e8, latency_is_on_the_wire=True)
HARSH = Network(1e-3, 2e7, latency_is_on_the_wire=True)
RUNS = [
    ((2048, 512), (1, 2), "scan", MILD),
    ((2048, 512), (1, 2), "scan", HARSH),
    ((2048, 512), (1, 2), "transpose", MILD),
    ((128, 128, 128), (1, 1, 2), "scan", MILD),
]
"""Each has the block of a rank, the grid of ranks, the exchange and the link."""


@dataclass(frozen=True)
class Comparison:
    cells: str
    exchange: str
    link: str
    on_a_fast_link: float
    measured: float
    model: float
    model_without_overlap: float


def check(scratch: Path, repeats: int) -> list[Comparison]:
    """The model's work is the time on a link without limits, less the time that was then spent on messages."""
    comparisons = []
    with two_hosts(scratch) as (link, command):
        launcher = Launcher(command, scratch)
        for block, grid, exchange, network in RUNS:
            job = Job(2, tiled(block, grid), STEPS["ssp"], 6, grid=grid, exchange=exchange)
            best = []
            for link.network in (FAST, network):
                best.append(min((launcher.run(job) for _ in range(repeats)), key=seconds_per_step))
            fast, slow = map(seconds_per_step, best)
            work = fast * (1 - best[0]["seconds"]["messages"] / best[0]["seconds"]["solve"])
            speed = work / math.prod(block) / model.with_ghosts(block)
            step = model.explicit_step(block, grid, (job.step, exchange), speed, network)
            seconds = fast, slow, step.seconds, step.work + network.seconds(step.traffic)
            comparisons.append(Comparison(words(job.cells), exchange, str(network), *(1e3 * each for each in seconds)))
    return comparisons
