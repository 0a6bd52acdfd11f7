"""One small PNG for the timings, and one for the model."""

from collections.abc import Iterable
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from scaling_runs.launch import sizes_in
from scaling_runs.model import RANKS, Forecast
from scaling_runs.timing import Timing

KINDS = ("strong", "weak")


def timings(rows: list[Timing], path: Path) -> None:
    figure, all_axes = panels("Measured scaling", ["Strong", "Weak"], {row.ranks for row in rows})
    for axes, kind in zip(all_axes, KINDS, strict=True):
        curves: dict[str, list[Timing]] = {}
        for row in (row for row in rows if row.kind == kind):
            curves.setdefault(f"{row.method}, {len(sizes_in(row.cells))}D", []).append(row)
        for label, curve in curves.items():
            axes.plot([row.ranks for row in curve], [row.efficiency for row in curve], "o-", label=label)
        axes.axhline(1, linestyle=":", color="grey")
        axes.set(ylabel="efficiency", ylim=(0, 1.1 * max(row.efficiency for row in rows)))
    all_axes[0].legend()
    figure.savefig(path)


def model(rows: list[Forecast], machine: str, path: Path) -> None:
    figure, all_axes = panels(f"A model, not a measurement: {machine}", ["Strong", "Weak"], RANKS)
    for axes, kind in zip(all_axes, KINDS, strict=True):
        curves: dict[str, list[Forecast]] = {}
        for row in (row for row in rows if row.kind == kind):
            curves.setdefault(row.study, []).append(row)
        for label, curve in curves.items():
            axes.plot([row.ranks for row in curve], [row.model_efficiency for row in curve], ".--", label=label)
        axes.set(ylabel="modelled efficiency", ylim=(0, 1.02))
        axes.legend(fontsize="x-small")
    figure.savefig(path)


def panels(title: str, subtitles: list[str], ranks: Iterable[int]) -> tuple[Figure, list[Axes]]:
    """A row of panels with the ranks along the bottom."""
    figure, ticks = Figure(figsize=(5 * len(subtitles), 3.8), dpi=80, layout="constrained"), sorted(ranks)
    figure.suptitle(title)
    for index, subtitle in enumerate(subtitles):
        axes = figure.add_subplot(1, len(subtitles), index + 1, title=subtitle, xlabel="ranks")
        axes.set_xscale("log", base=2)
        axes.set_xticks(ticks, [str(tick) for tick in ticks])
        axes.set_xlim(ticks[0] / 1.2, ticks[-1] * 1.2)
        axes.grid(alpha=0.25)
    return figure, figure.axes
