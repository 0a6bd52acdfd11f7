"""The claims of the paper that are quick to check. scripts/paper checks the rest."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from paper_checks import alpha, limits, paper, stability, tables, three_axes
from paper_checks.limits import NUDGE, Claim
from paper_checks.paper import Entry
from paper_checks.stability import ROUNDING, Problem

STATED = limits.claims()
# The solver steps the third-order operator with third-order Runge–Kutta, which reaches to −2.5127, not −2.
THIRD_ORDER = [
    replace(claim, time_order=3, beta=claim.beta * 2.5127 / 2)
    for claim in STATED
    if (claim.order, claim.time_order) == (3, 1)
]
PROBLEMS = {
    "1D": Problem(),
    "2D with transport": Problem(dimensions=2, speed=1),
    "cross terms": Problem(dimensions=2, cross=1),
}


def name_of(value: object) -> str | None:
    if isinstance(value, Claim):
        return f"{value.title}, k={value.order}, RK{value.time_order}"
    if isinstance(value, Entry):
        return f"{value.case}, k={value.order}, cfl={value.cfl}, {value.cells} cells"
    return None


def is_small(entry: Entry) -> bool:
    return entry.cells <= 80 and not tables.is_coarse(entry)


@pytest.mark.parametrize("entry", [entry for entry in paper.entries() if is_small(entry)], ids=name_of)
def test_table_entry_is_met(tmp_path: Path, entry: Entry) -> None:
    assert tables.measure(tmp_path, entry) <= tables.ALLOWANCE * entry.error


@pytest.mark.parametrize("order", paper.ORDERS)
def test_observed_order_tends_to_k(tmp_path: Path, order: int) -> None:
    series = [
        entry for entry in paper.entries() if (entry.case, entry.order, entry.cfl) == ("nonlinear_1d", order, 0.5)
    ]
    coarse, fine = series[-1], replace(series[-1], cells=2 * series[-1].cells)
    errors = {entry: tables.measure(tmp_path, entry) for entry in (coarse, fine)}
    assert tables.observed_order(fine, errors) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("claim", STATED, ids=name_of)
def test_limit_matches_to_three_digits(tmp_path: Path, claim: Claim) -> None:
    assert claim.limit(tmp_path) == pytest.approx(claim.beta, rel=5e-4)


@pytest.mark.parametrize("claim", STATED + THIRD_ORDER, ids=name_of)
def test_growth_starts_at_the_limit(tmp_path: Path, claim: Claim) -> None:
    assert claim.growth(tmp_path, claim.beta * (1 - NUDGE)) <= ROUNDING
    assert claim.growth(tmp_path, claim.beta * (1 + NUDGE)) > NUDGE


@pytest.mark.parametrize("order", paper.ORDERS)
@pytest.mark.parametrize(
    ("operator", "name"),
    [
        (operator, name)
        for operator in ("centred", "one-sided", "averaged", "laplacian")
        for name in PROBLEMS
        if (operator, name) != ("laplacian", "cross terms")  # It has no cross derivative.
    ],
)
def test_default_beta_is_stable(tmp_path: Path, operator: str, name: str, order: int) -> None:
    problem = replace(PROBLEMS[name], operator=operator)
    assert stability.growth(tmp_path, problem, {"scheme.order": order}, steps=1) <= ROUNDING


@pytest.mark.parametrize("claim", [claim for claim in three_axes.claims() if claim.order == 3], ids=name_of)
def test_derived_limit_holds_along_three_axes(tmp_path: Path, claim: Claim) -> None:
    assert claim.limit(tmp_path) == pytest.approx(claim.beta, rel=2e-3)


@pytest.mark.parametrize(("name", "order"), [("The worst cross terms", 3), ("A flux", 1)])
def test_default_beta_is_stable_along_three_axes(tmp_path: Path, name: str, order: int) -> None:
    problem = replace(three_axes.DEFAULTS[name], dimensions=3)
    assert three_axes.default_growth(tmp_path, problem, order) <= ROUNDING


@pytest.mark.parametrize("order", paper.ORDERS)
@pytest.mark.parametrize("name", alpha.OPERATORS)
def test_only_h3_falls_monotonically_in_alpha(tmp_path: Path, name: str, order: int) -> None:
    by_wave = alpha.second_derivative_errors(tmp_path, alpha.OPERATORS[name], order).T
    for wave, errors in zip(alpha.WAVES, by_wave, strict=True):
        assert (alpha.last_rise(errors) is None) == (name == "H3")
        # Where α is 20 times the wavenumber, the leading term of the error dominates and rounding does not.
        slopes = np.gradient(np.log(errors), np.log(alpha.ALPHAS))
        slope = np.interp(20 * wave, alpha.ALPHAS, slopes)
        assert slope == pytest.approx(-2 * order, rel=0.05)


@pytest.mark.parametrize("order", paper.ORDERS)
@pytest.mark.parametrize("sign", alpha.SIDES.values())
def test_one_sided_derivative_falls_monotonically_in_alpha(tmp_path: Path, sign: int, order: int) -> None:
    for errors in alpha.first_derivative_errors(tmp_path, sign, order).T:
        assert alpha.last_rise(errors) is None
