"""Wrote figures.json and snapshots/ with the program of release 0.1.0: python record.py PROGRAM

The figures and snapshots are that release's promise. Never write them with a later program.
"""

import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent))

from release_recorder import Release  # noqa: E402

SMOOTH = "fields.u.initial=0.35+0.02*cos(pi*x/6)*cos(pi*y/7.5)"

# A case file, and its overrides.
CASES = [
    ("cases/allen_cahn", ""),
    ("cases/barenblatt", "domain.cells=100"),
    ("cases/box", ""),
    ("cases/buckley_leverett", "domain.cells=100"),
    ("cases/cross_derivative", "domain.cells=32"),
    ("cases/fisher_kpp", ""),
    ("cases/gray_scott", "domain.cells=128 time.end=60"),
    ("cases/heat", ""),
    ("cases/keller_segel", "domain.cells=64 time.end=30"),
    ("cases/keller_segel", f"domain.cells=48 time.end=10 {SMOOTH}"),
    ("cases/nonlinear_1d", ""),
    ("cases/nonlinear_2d", "domain.cells=32 time.cfl=0.1"),
    ("cases/pfhub7", "domain.cells=[160,80] time.end=2"),
    ("cases/rotated_gaussian", "domain.cells=48"),
    ("cases/schnakenberg", "domain.cells=40 time.end=0.5"),
    ("cases/schnakenberg_walls", "domain.cells=48 time.end=0.5"),
    ("cases/starter", "domain.cells=64 time.end=1"),
    ("cases/sundials_heat", "domain.cells=24 time.end=0.25"),
    ("cases/heat", "scheme.operator=one-sided scheme.order=1"),
    ("cases/heat", "scheme.operator=averaged scheme.order=2"),
    ("cases/heat", "scheme.operator=laplacian"),
    ("cases/heat", "time.method=chebyshev parallel.exchange=transpose"),
    ("cases/nonlinear_1d", "scheme.damping=0 scheme.beta_diffusion=1 scheme.beta_transport=0.5 parallel.exchange=scan"),
    ("more/every_key", ""),
    ("more/formulas", ""),
    ("more/words", ""),
]

# A name, a case file and its overrides, and where the first run ends: at a time, or after some steps.
SNAPSHOTS = [
    ("fixed-ssp", "cases/nonlinear_1d", "domain.cells=40", ("end", 0.5)),
    ("chebyshev", "cases/fisher_kpp", "domain.cells=100 time.method=chebyshev", ("end", 0.75)),
    ("walls-and-data", "more/every_key", "", ("end", 0.2)),
    ("weno", "cases/buckley_leverett", "domain.cells=50", ("end", 0.1)),
    ("compressed", "more/words", "output.compression=6", ("end", 0.25)),
    ("restart-point", "cases/nonlinear_2d", "domain.cells=[14,12] time.step=0.07", ("kill", 6)),
    ("stop", "cases/rotated_gaussian", "domain.cells=32", ("stop", 12)),
    ("warned", "cases/heat", "domain.cells=32 fields.u.initial=sin(3*x) time.step=1 time.end=2", ("end", 1)),
]

Release(HERE, "0.1.0", sys.argv[1], has_rough_integrals=True).record(CASES, SNAPSHOTS)
