"""Wrote figures.json and snapshots/ with the program of release 0.1.1: python record.py PROGRAM

The figures and snapshots are that release's promise. Never write them with a later program.
"""

import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent))

from release_recorder import Release  # noqa: E402

IMPLICIT = "time.method=rosenbrock"

# A case file, and its overrides.
CASES = [
    ("cases/cahn_hilliard", "domain.x=[0,40] domain.y=[0,40] domain.cells=32 time.end=10"),
    ("cases/dendrite", "domain.x=[0,0.45] domain.y=[0,0.45] domain.cells=40 time.end=0.004"),
    ("cases/gray_scott_3d", "domain.cells=28 time.end=20 time.tolerance=1e-3"),
    ("cases/heat_sink", "domain.cells=[20,10,8] time.end=60"),
    ("cases/kuramoto_sivashinsky", "domain.cells=128 time.end=20"),
    ("cases/swift_hohenberg", "domain.cells=48 time.end=3"),
    ("cases/thin_film", "domain.cells=100 time.end=3"),
    ("more/ball", "time.step=0.001 time.method=ssp"),
    ("more/ball", "time.step=0.02 time.method=chebyshev"),
    ("more/ball", f"time.step=0.02 {IMPLICIT}"),
    ("more/ball", f"time.tolerance=1e-5 {IMPLICIT}"),
    ("more/block", "time.step=0.005 time.method=ssp"),
    ("more/block", ""),
    ("more/calculus", "time.step=0.002 time.method=ssp"),
    ("more/calculus", ""),
    ("more/cube", "time.step=0.05"),
    ("more/cube", "time.step=0.05 scheme.operator=local time.method=ssp parallel.grid=[1,1,1]"),
    ("more/doses", ""),
    ("more/melting", ""),
    ("more/plate", "time.step=1e-4 time.method=chebyshev"),
    ("more/plate", f"time.step=2e-4 {IMPLICIT}"),
    ("more/records", "time.step=0.02 time.method=ssp"),
    ("more/ring", "time.step=0.001 time.method=ssp"),
    ("more/ring", ""),
]

# A name, a case file and its overrides, where the first run ends, and the method that it must have come to.
SNAPSHOTS = [
    ("implicit-by-default", "more/doses", "", ("past", 0.2), "rosenbrock"),
    ("implicit-by-name", "more/ball", IMPLICIT, ("past", 0.1), "rosenbrock"),
    ("implicit-and-fixed", "more/ball", f"time.step=0.02 {IMPLICIT}", ("stop", 5), None),
    ("after-jumps", "more/doses", "", ("end", 0.35), None),
    ("own-capacity", "more/melting", IMPLICIT, ("end", 0.05), "rosenbrock"),
    ("auxiliary", "cases/thin_film", "domain.cells=60 time.end=3", ("end", 1.5), "rosenbrock"),
    ("three-axes", "more/block", "", ("past", 0.05), None),
    ("papers-operator", "more/cube", "", ("past", 0.2), None),
    ("explicit-local", "more/ring", "time.step=0.001 time.method=ssp", ("kill", 6), None),
    ("records", "more/records", "time.step=0.02 time.method=ssp", ("end", 0.4), None),
]

Release(HERE, "0.1.1", sys.argv[1]).record(CASES, SNAPSHOTS)
