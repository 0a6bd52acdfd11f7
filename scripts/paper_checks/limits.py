"""The paper's limits on β, beside those that we find."""

from dataclasses import dataclass, replace
from pathlib import Path

from paper_checks import page, paper, stability
from paper_checks.stability import Problem

NUDGE = 0.002
"""How far above and below a limit the growth is measured, as a fraction of it."""

SPEEDS = (0.1, 0.3, 1, 3, 10)
"""Values of v sqrt(Δt/A), the size of transport against diffusion, for problems that have both."""


@dataclass(frozen=True)
class Claim:
    """That `beta` is the limit for the operator of `order`, under Runge–Kutta of `time_order`."""

    title: str
    problem: Problem
    order: int
    time_order: int
    beta: float

    def limit(self, work: Path) -> float:
        return stability.limit(work, self.problem, self.order, self.time_order)

    def growth(self, work: Path, beta: float) -> float:
        if self.time_order == self.order:
            return stability.growth(work, self.problem.scaled(beta), self.problem.scheme(self.order, beta))
        return stability.euler_growth(work, self.problem, self.order, beta)


def claims() -> list[Claim]:
    """The limits that the paper states."""
    centred = [
        ("H3, 1D", Problem(), 1),
        ("H3, 2D", Problem(dimensions=2), 2),
        ("H3, 2D, cross terms", Problem(dimensions=2, cross=1), 4),
    ]
    found = [Claim("Transport, 1D", Problem(diffusion=0, speed=1), k, k, b) for k, b in paper.BETA_TRANSPORT.items()]
    found += [Claim("Old scheme, 1D", Problem(operator="laplacian"), k, k, b) for k, b in paper.BETA_LAPLACIAN.items()]
    for title, problem, share in centred:
        found += [Claim(title, problem, k, 1, beta / share) for k, beta in paper.BETA_CENTRED.items()]
    return found


def mixed_growth(work: Path, problem: Problem, order: int, beta_diffusion: float, beta_transport: float) -> float:
    """The worst growth when transport of any size is added to `problem`."""
    scheme = paper.scheme(order, beta_diffusion, beta_transport)
    return max(stability.growth(work, replace(problem, speed=speed), scheme, steps=1) for speed in SPEEDS)


def percent(growth: float) -> str:
    return "none" if growth <= stability.ROUNDING else f"{growth:.2%}"


def _limit_row(work: Path, claim: Claim, stated: str) -> list[object]:
    limit = claim.limit(work)
    growths = [percent(claim.growth(work, limit * (1 + nudge))) for nudge in (-NUDGE, NUDGE)]
    stepping = "Euler" if claim.time_order == 1 else f"RK{claim.time_order}"
    return [claim.title, claim.order, stepping, stated, f"{limit:.4f}", *growths]


def _report_limits(work: Path) -> None:
    rows = []
    for claim in claims():
        rows.append(_limit_row(work, claim, f"{claim.beta:.5g}"))
        if (claim.order, claim.time_order) == (3, 1):
            rows.append(_limit_row(work, replace(claim, time_order=3), ""))
    for name, operator in (("H1", "one-sided"), ("H2", "averaged")):
        for order in paper.ORDERS:
            claim = Claim(f"{name}, 1D", Problem(operator=operator), order, order, 2 / 9)
            rows.append(_limit_row(work, claim, "2/9" if (name, order) == ("H1", 3) else ""))
    header = ["Operator", "k", "Stepping", "Paper", "Found", f"Growth {NUDGE:.1%} below", f"Growth {NUDGE:.1%} above"]
    page.write_table("limits", header, rows)


def _report_mixed(work: Path) -> None:
    def row(title: str, problem: Problem, shares: tuple[int, int]) -> list[str]:
        betas = [(k, paper.BETA_CENTRED[k] / shares[0], paper.BETA_TRANSPORT[k] / shares[1]) for k in paper.ORDERS]
        return [title, *(percent(mixed_growth(work, problem, *beta)) for beta in betas)]

    example_3 = mixed_growth(work, Problem(dimensions=2), 3, *paper.BETAS_EXAMPLE_3)
    rows = [
        row("1D, ½ and ½ of the limits: the paper's safe choice", Problem(), (2, 2)),
        row("2D with cross terms, ⅛ and ¼: the paper's safe choice", Problem(dimensions=2, cross=1), (8, 4)),
        row("1D, both limits in full: the table of Example 2", Problem(), (1, 1)),
        ["2D, {} and {}: the table of Example 3".format(*paper.BETAS_EXAMPLE_3), "", "", percent(example_3)],
    ]
    page.write_table("mixed", ["β for diffusion and transport", *(f"k = {k}" for k in paper.ORDERS)], rows)


def report(work: Path) -> None:
    _report_limits(work)
    _report_mixed(work)
