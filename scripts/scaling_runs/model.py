"""A model, not a measurement, of scaling on up to 4096 ranks.

The work is the measured time a point, on a rank's block with its ghosts and spare lanes. A message costs its latency
and its bytes over the bandwidth. Under the paper's operator, traffic.py gives the messages and overlap.py says how much
of their time is hidden. Implicit steps are left out, since their messages depend on the preconditioner that a run
chooses. So are noise, and contention for memory or for the network.
"""

import math
from dataclasses import dataclass

from scaling_runs import overlap, tables, traffic
from scaling_runs.counting import SHORT_STEP
from scaling_runs.launch import Sizes, squarest, words
from scaling_runs.overlap import Network
from scaling_runs.timing import STEPS, Speeds
from scaling_runs.traffic import Round

RANKS = (16, 64, 256, 1024, 4096)
EVALUATIONS = 3
"""An SSP step has so many, and one reduction."""
REDUCED_BYTES = 1000


@dataclass(frozen=True)
class Study:
    kind: str
    """The `cells` are those of the whole grid in strong scaling, and those of a rank in weak scaling."""
    cells: Sizes
    has_short_step: bool = False
    slabs: str = ""
    """The exchange, if the ranks hold slabs and not blocks."""

    def __str__(self) -> str:
        size = f"{self.cells[0]}{'²' if len(self.cells) == 2 else '³'}{' a rank' if self.kind == 'weak' else ''}"
        notes = [
            "short step" if self.has_short_step else "",
            f"slabs, {self.slabs}" if self.slabs else "",
        ]
        return ", ".join([size, *filter(None, notes)])


STUDIES = [
    Study("strong", (2048, 2048)),
    Study("strong", (2048, 2048), has_short_step=True),
    Study("strong", (2048, 2048), slabs="scan"),
    Study("strong", (2048, 2048), slabs="transpose"),
    Study("strong", (8192, 8192)),
    Study("strong", (1024,) * 3),
    Study("weak", (512, 512)),
    Study("weak", (2048, 2048)),
    Study("weak", (128,) * 3),
    Study("weak", (256,) * 3),
]


@dataclass(frozen=True)
class Step:
    traffic: Round
    work: float
    seconds: float


@dataclass(frozen=True)
class Forecast:
    kind: str
    study: str
    ranks: int
    grid: str
    model_messages: float
    model_bytes: float
    model_seconds: float
    model_efficiency: float
    without_overlap: float


def forecast(speeds: Speeds, network: Network) -> list[Forecast]:
    """It stops where a rank would have fewer than eight points along an axis."""
    forecasts = []
    for study, ranks in ((study, ranks) for study in STUDIES for ranks in RANKS):
        dimensions, speed = len(study.cells), speeds["ssp", len(study.cells)]
        grid = (1,) * (dimensions - 1) + (ranks,) if study.slabs else squarest(ranks, dimensions)
        shared = tuple(cells // along for cells, along in zip(study.cells, grid, strict=True))
        block = shared if study.kind == "strong" else study.cells
        if min(block) < traffic.LANES:
            continue
        length = SHORT_STEP if study.has_short_step else STEPS["ssp"]
        step = explicit_step(block, grid, (length, study.slabs or "scan"), speed, network)
        # One rank alone has the ghosts of the whole grid, or in weak scaling those of its block.
        alone = speed * math.prod(block) * with_ghosts(study.cells)
        efficiencies = alone / step.seconds, alone / (step.work + network.seconds(step.traffic))
        figures = step.traffic.messages, step.traffic.size, step.seconds, *efficiencies
        forecasts.append(Forecast(study.kind, str(study), ranks, words(grid), *figures))
    return forecasts


def with_ghosts(block: Sizes) -> float:
    """The factor by which the ghosts lengthen the lines."""
    return sum(1 + 2 * traffic.GHOSTS / side for side in block) / len(block)


def explicit_step(block: Sizes, grid: Sizes, settings: tuple[float, str], speed: float, network: Network) -> Step:
    """The `settings` are the step and the exchange. Transposes hide nothing."""
    passes, rounds = traffic.passes(block, grid, *settings), (math.prod(grid) - 1).bit_length()
    each, reduction = traffic.totals(passes), Round(rounds, rounds * REDUCED_BYTES)
    whole = Round(EVALUATIONS * each.messages + reduction.messages, EVALUATIONS * each.size + reduction.size)
    work = speed * sum(lines.points for lines in passes) / len(block)
    if settings[1] == "transpose":
        return Step(whole, work, work + network.seconds(whole))
    evaluation = overlap.seconds(passes, speed / EVALUATIONS / len(block), network)
    return Step(whole, work, EVALUATIONS * evaluation + network.seconds(reduction))


def table(forecasts: list[Forecast]) -> str:
    cells: dict[tuple[str, str], dict[int, str]] = {}
    for row in forecasts:
        is_hidden = round(100 * row.model_efficiency) != round(100 * row.without_overlap)
        aside = f" ({row.without_overlap:.0%})" if is_hidden else ""
        cells.setdefault((row.kind, row.study), {})[row.ranks] = f"{row.model_efficiency:.0%}{aside}"
    rows = [[*study, *(by_ranks.get(ranks, "") for ranks in RANKS)] for study, by_ranks in cells.items()]
    return tables.grid(["Scaling", "Cells", *(f"{ranks} ranks" for ranks in RANKS)], rows)
