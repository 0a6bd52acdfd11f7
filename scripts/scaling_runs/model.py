"""A model, not a measurement, of strong scaling on 64 to 4096 ranks.

    seconds a step = work + messages · latency + bytes / bandwidth

The work is the measured time a point, with the x-lines, taken as half of it, padded to whole bands of rows.
Messages and bytes are the real counts, extended to more ranks. Every message pays the whole latency, and
nothing overlaps. Contention for memory or for the network, and noise, are left out.
"""

import math
from dataclasses import dataclass

import numpy as np

from scaling_runs.counting import COLUMNS, MOST_RANKS, SLAB_ROWS, Count, series
from scaling_runs.launch import doublings

GRIDS = (2048, 8192, 32768)
RANKS = doublings(MOST_RANKS, 4096)
VARIANTS = (("scan", "short"), ("scan", "long"), ("transpose", "long"))
"""Transposes send the same whatever the step."""
BAND = 8
"""Lines are swept, and shared out among strips, this many at a time."""
WORTHWHILE = 0.5
"""Slabs stop paying when the efficiency falls below this."""


@dataclass(frozen=True)
class Machine:
    seconds_per_point: float
    latency: float
    bandwidth: float
    """Bytes a second, for each rank."""

    def __str__(self) -> str:
        return (
            f"{1e9 * self.seconds_per_point:.3g} ns a point a step, latency {1e6 * self.latency:g} µs, "
            f"{self.bandwidth / 1e9:g} GB/s a rank"
        )


@dataclass(frozen=True)
class Forecast:
    cells: int
    exchange: str
    step: str
    ranks: int
    slab_rows: int
    model_messages: float
    model_bytes: float
    model_seconds: float
    model_efficiency: float


@dataclass(frozen=True)
class Limit:
    cells: int
    exchange: str
    step: str
    most_ranks_that_pay: str
    slab_rows: str


def forecast(counts: list[Count], machine: Machine) -> list[Forecast]:
    """Stops where a rank would be left without a row, or without a strip."""
    forecasts = []
    for cells in GRIDS:
        for exchange, step in VARIANTS:
            traffic, most = (scan_traffic, cells) if exchange == "scan" else (transpose_traffic, cells // BAND)
            for ranks in (ranks for ranks in RANKS if ranks <= most):
                rows = cells // ranks
                messages, size = traffic(counts, step, cells, ranks)
                work = machine.seconds_per_point * cells * (rows + BAND * math.ceil(rows / BAND)) / 2
                seconds = work + messages * machine.latency + size / machine.bandwidth
                efficiency = machine.seconds_per_point * cells * rows / seconds
                forecasts.append(Forecast(cells, exchange, step, ranks, rows, messages, size, seconds, efficiency))
    return forecasts


def scan_traffic(counts: list[Count], step: str, cells: int, ranks: int) -> tuple[float, float]:
    """The count for slabs as thick, plus what the last counted doubling of the ranks added, for each further one."""
    before, last = series(counts, "scan", step)[-2:]
    wanted = "scan", step, last.ranks, min(cells // ranks, SLAB_ROWS)
    base = next(row for row in counts if (row.exchange, row.step, row.ranks, row.slab_rows) == wanted)
    further = math.log2(ranks / last.ranks)
    messages = base.messages_per_step + further * (last.messages_per_step - before.messages_per_step)
    size = base.bytes_per_step + further * (last.bytes_per_step - before.bytes_per_step)
    return messages, size * cells / COLUMNS


def transpose_traffic(counts: list[Count], step: str, cells: int, ranks: int) -> tuple[float, float]:
    """Messages are fitted to a (P − 1) + b log₂ P. Bytes follow the part of the slab that leaves the rank."""
    counted = series(counts, "transpose", step)
    terms = np.array([[row.ranks - 1, math.log2(row.ranks)] for row in counted])
    a, b = np.linalg.lstsq(terms, np.array([row.messages_per_step for row in counted]), rcond=None)[0]
    last = counted[-1]
    bytes_per_point = last.bytes_per_step / (COLUMNS * SLAB_ROWS * (1 - 1 / last.ranks))
    return float(a * (ranks - 1) + b * math.log2(ranks)), bytes_per_point * cells**2 / ranks * (1 - 1 / ranks)


def curve(forecasts: list[Forecast], cells: int, exchange: str, step: str) -> list[Forecast]:
    return [row for row in forecasts if (row.cells, row.exchange, row.step) == (cells, exchange, step)]


def limits(forecasts: list[Forecast]) -> list[Limit]:
    found = []
    for cells in GRIDS:
        for variant in VARIANTS:
            paying = [row for row in curve(forecasts, cells, *variant) if row.model_efficiency >= WORTHWHILE]
            if paying:
                ranks = f"{paying[-1].ranks}{' or more' if paying[-1].ranks == RANKS[-1] else ''}"
                found.append(Limit(cells, *variant, ranks, str(paying[-1].slab_rows)))
            else:
                found.append(Limit(cells, *variant, f"under {RANKS[0]}", ""))
    return found
