"""The limits on β along three axes, which the paper does not give, and the stability of the default β."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from paper_checks import page, paper, stability
from paper_checks.limits import NUDGE, SPEEDS, Claim, percent
from paper_checks.stability import Problem

REAL_LIMITS = {1: 2.0, 2: 2.0, 3: 2.5127}
"""Runge–Kutta is stable on the real axis down to minus these, by order."""

DEFAULTS = {
    "Diffusion": Problem(),
    "The worst cross terms": Problem(cross=1),
    "Transport": Problem(diffusion=0, speed=1),
    "A flux": Problem(diffusion=0, flux=1),
    "Cross terms and transport": Problem(cross=1, speed=1),
    "Cross terms and a flux": Problem(cross=1, flux=1),
}


def claims() -> list[Claim]:
    """A mode decays at the rate Σ A_ij g_i g_j, where g_i² ≤ M₀ α_i². That is at most (axes + Σ ρ_ij) M₀ β/Δt."""
    found = []
    for order in paper.ORDERS:
        along_one_axis = paper.BETA_CENTRED[order] * REAL_LIMITS[order] / 2
        found += [
            Claim("H3, 3D", Problem(dimensions=3), order, order, along_one_axis / 3),
            Claim("H3, 3D, cross terms", Problem(dimensions=3, cross=1), order, order, along_one_axis / 9),
            Claim("Transport, 3D", Problem(3, diffusion=0, speed=1), order, order, paper.BETA_TRANSPORT[order] / 3),
        ]
    return sorted(found, key=lambda claim: claim.title)


def default_growth(work: Path, problem: Problem, order: int) -> float:
    """The worst growth with the default β and damping, over the sizes of transport against diffusion."""
    has_both = problem.diffusion and (problem.speed or problem.flux)
    sizes = SPEEDS if has_both else (1,)
    problems = (replace(problem, speed=size * problem.speed, flux=size * problem.flux) for size in sizes)
    return float(np.max([stability.growth(work, each, {"scheme.order": order}, steps=1) for each in problems]))


def report(work: Path) -> None:
    rows: list[list[object]] = []
    for claim in claims():
        growths = [percent(claim.growth(work, claim.beta * (1 + nudge))) for nudge in (-NUDGE, NUDGE)]
        rows.append([claim.title, claim.order, f"{claim.beta:.4f}", f"{claim.limit(work):.4f}", *growths])
    header = ["Operator", "k", "Derived", "Found", f"Growth {NUDGE:.1%} below", f"Growth {NUDGE:.1%} above"]
    page.write_table("three_axes", header, rows)

    columns = [(dimensions, order) for dimensions in (2, 3) for order in paper.ORDERS]
    rows = [
        [title, *(percent(default_growth(work, replace(problem, dimensions=axes), order)) for axes, order in columns)]
        for title, problem in DEFAULTS.items()
    ]
    page.write_table("defaults", ["Terms", *(f"{axes}D, k = {order}" for axes, order in columns)], rows)
