"""The settings and figures that the paper gives."""

import csv
from dataclasses import dataclass
from pathlib import Path

from solver import Overrides

ORDERS = (1, 2, 3)

# The largest stable β along one axis, by order. Those of the centred operator are for forward Euler.
BETA_TRANSPORT = {1: 2.0, 2: 1.0, 3: 1.243}
BETA_CENTRED = {1: 8.0, 2: 3.2275, 3: 1.98}
BETA_LAPLACIAN = {1: 2.0, 2: 1.0, 3: 0.8375}

# For diffusion and transport. The paper does not state them; these reproduce its table.
BETAS_EXAMPLE_3 = (0.99, 0.466)


def scheme(order: int, beta_diffusion: float | None = None, beta_transport: float | None = None) -> Overrides:
    """Overrides that give the paper's scheme, with no output time to shorten a step."""
    betas = {"scheme.beta_diffusion": beta_diffusion, "scheme.beta_transport": beta_transport}
    given = {key: beta for key, beta in betas.items() if beta is not None}
    return {"scheme.order": order, "scheme.damping": 0, "output.times": [], **given}


@dataclass(frozen=True)
class Entry:
    """One entry of an error table. `case` names a file of cases/."""

    case: str
    order: int
    cfl: float
    cells: int
    error: float

    @property
    def dimensions(self) -> int:
        return 1 if self.case == "nonlinear_1d" else 2

    @property
    def betas(self) -> tuple[float, float | None]:
        """For diffusion and transport. The paper states them for Example 5 only."""
        return {
            "nonlinear_1d": (BETA_CENTRED[self.order], BETA_TRANSPORT[self.order]),
            "nonlinear_2d": BETAS_EXAMPLE_3,
            "cross_derivative": (0.49, None),
        }[self.case]


def entries() -> list[Entry]:
    lines = Path(__file__).with_name("paper_errors.csv").read_text().splitlines()
    rows = csv.DictReader(line for line in lines if not line.startswith("#"))
    return [
        Entry(row["case"], int(row["order"]), float(row["cfl"]), int(row["cells"]), float(row["error_max"]))
        for row in rows
    ]
