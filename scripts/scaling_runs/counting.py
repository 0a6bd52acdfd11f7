"""The messages and bytes that the busiest rank sends in a step. Counts need no more cores than there are."""

from dataclasses import dataclass

from scaling_runs.launch import Job, Launcher, doublings

COLUMNS = 512
"""Enough for each of 64 ranks to have a strip of the transposes."""
SLAB_ROWS = 32
MOST_RANKS = 64
STEPS = {"short": 0.1, "long": 1e4}
"""In units of h². A short step's carries fade within a slab of 32 rows; a long one's go round the grid."""


@dataclass(frozen=True)
class Count:
    exchange: str
    step: str
    ranks: int
    columns: int
    slab_rows: int
    messages_per_step: float
    bytes_per_step: float


def count(launcher: Launcher) -> list[Count]:
    """Doubles the ranks with the slab fixed. Then thins the slabs, as strong scaling does to a scan."""
    plans = [
        (exchange, step, ranks, SLAB_ROWS)
        for exchange in ("scan", "transpose")
        for step in STEPS
        for ranks in doublings(2, MOST_RANKS)
    ]
    plans += [("scan", step, MOST_RANKS, rows) for step in STEPS for rows in reversed(doublings(1, SLAB_ROWS // 2))]
    counts = []
    for exchange, step, ranks, rows in plans:
        summary = launcher.run(Job(ranks, COLUMNS, ranks * rows, STEPS[step], 2, exchange))
        traffic = summary["messages_per_step"], summary["bytes_per_step"]
        counts.append(Count(summary["exchange"], step, ranks, COLUMNS, rows, *traffic))
    return counts


def series(counts: list[Count], exchange: str, step: str) -> list[Count]:
    """Those with the full slab, by rising ranks."""
    return [row for row in counts if (row.exchange, row.step, row.slab_rows) == (exchange, step, SLAB_ROWS)]
