"""One small PNG for each of the timings, the counts and the model."""

from collections.abc import Iterable
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from scaling_runs.counting import COLUMNS, SLAB_ROWS, Count, series
from scaling_runs.model import GRIDS, RANKS, VARIANTS, WORTHWHILE, Forecast, Machine, curve
from scaling_runs.timing import Timing


def timings(rows: list[Timing], path: Path) -> None:
    strong, weak = ([row for row in rows if row.kind == kind] for kind in ("strong", "weak"))
    ranks, cells = [row.ranks for row in strong], strong[0].columns
    figure, (left, right) = panels("Measured scaling", [f"Strong: {cells}²", f"Weak: {cells}² a rank"], ranks)
    left.plot(ranks, [count / ranks[0] for count in ranks], ":", color="grey", label="ideal")
    left.plot(ranks, [row.speed_up for row in strong], "o-", label="kernmpi")
    left.set_yscale("log", base=2)
    left.yaxis.set_major_formatter("{x:g}")
    left.set_ylabel("speed-up")
    left.legend()
    for row in strong[1:]:
        left.annotate(f"{row.speed_up:.3g}", (row.ranks, row.speed_up), xytext=(-14, -16), textcoords="offset points")
    right.axhline(1, linestyle=":", color="grey")
    right.plot(ranks, [row.efficiency for row in weak], "o-")
    right.set(ylabel="efficiency", ylim=(0, 1.1 * max(row.efficiency for row in weak)))
    figure.savefig(path)


def counts(rows: list[Count], path: Path) -> None:
    title = f"Counted on the busiest rank, with slabs of {COLUMNS} × {SLAB_ROWS}"
    figure, (left, right) = panels(title, ["Messages a step", "Megabytes a step"], {row.ranks for row in rows})
    for variant in VARIANTS:
        line = series(rows, *variant)
        ranks = [row.ranks for row in line]
        left.plot(ranks, [row.messages_per_step for row in line], "o-", label=label(*variant))
        right.plot(ranks, [row.bytes_per_step / 1e6 for row in line], "o-")
    left.set_ylim(bottom=0)
    right.set_ylim(bottom=0)
    left.legend()
    figure.savefig(path)


def model(rows: list[Forecast], machine: Machine, path: Path) -> None:
    figure, all_axes = panels(f"A model, not a measurement: {machine}", [f"{cells}²" for cells in GRIDS], RANKS)
    for axes, cells in zip(all_axes, GRIDS, strict=True):
        axes.axhline(WORTHWHILE, linestyle=":", color="grey")
        for variant in VARIANTS:
            line = curve(rows, cells, *variant)
            axes.plot([row.ranks for row in line], [row.model_efficiency for row in line], ".--", label=label(*variant))
        axes.set_ylim(0, 1.02)
    all_axes[0].set_ylabel("modelled efficiency")
    all_axes[0].legend()
    figure.savefig(path)


def label(exchange: str, step: str) -> str:
    return f"scan, {step} step" if exchange == "scan" else exchange


def panels(title: str, subtitles: list[str], ranks: Iterable[int]) -> tuple[Figure, list[Axes]]:
    """A row of panels with the ranks along the bottom."""
    figure, ticks = Figure(figsize=(3.9 * len(subtitles), 3.3), dpi=80, layout="constrained"), sorted(ranks)
    figure.suptitle(title)
    for index, subtitle in enumerate(subtitles):
        axes = figure.add_subplot(1, len(subtitles), index + 1, title=subtitle, xlabel="ranks")
        axes.set_xscale("log", base=2)
        axes.set_xticks(ticks, [str(tick) for tick in ticks])
        axes.set_xlim(ticks[0] / 1.2, ticks[-1] * 1.2)
        axes.grid(alpha=0.25)
    return figure, figure.axes
