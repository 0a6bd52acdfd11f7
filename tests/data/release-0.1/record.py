"""Wrote figures.json and snapshots/ with the program of release 0.1.0: python record.py PROGRAM

The figures and snapshots are that release's promise. Never write them with a later program.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import h5py
import numpy as np

HERE = Path(__file__).resolve().parent
PROGRAM = Path(sys.argv[1]).resolve()
ROUNDING = 1e-10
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


class Run:
    def __init__(self, case, sets):
        self.home = tempfile.TemporaryDirectory()
        self.out = Path(self.home.name) / "out/case"
        shutil.copy(HERE / f"{case}.toml", Path(self.home.name) / "case.toml")
        for table in HERE.glob("more/*.csv"):
            shutil.copy(table, self.home.name)
        self.sets = f"output.times=[] {sets}"

    def start(self, sets=""):
        options = [word for assignment in f"{self.sets} {sets}".split() for word in ("--set", assignment)]
        command = [PROGRAM, "case.toml", "--quiet", "--resume", *options]
        return subprocess.Popen(command, cwd=self.home.name, env={**os.environ, "OMPI_MCA_pml": "ob1"})

    def finish(self, sets="", status=0):
        assert self.start(sets).wait() == status
        return self

    def snapshot(self, index):
        return read(sorted(self.out.glob("snapshot_*.h5"))[index])


def read(path):
    with h5py.File(path) as file:
        return {name: file[name][:] for name in file} | {".": dict(file.attrs)}


def expect(case, sets, before=None):
    """The figures of an unbroken run, each with the distance within which a later version must stay."""
    run = Run(case, sets).finish()
    summary, last = json.loads((run.out / "summary.json").read_text()), run.snapshot(-1)
    before = before or run.snapshot(0)
    resolved, axes = tomllib.loads(last["."]["case"]), json.loads(last["."]["restart"])["axes"]
    is_fixed = bool({"step", "cfl"} & set(resolved["time"]))
    has_walls = any(len(last[name]) > axis["cells"] for name, axis in zip("xy", axes, strict=False))
    # Noise grows into a pattern of a known height, whose place depends on the operator.
    is_noisy = not is_fixed and "random" in last["."]["case"]
    area = float(np.prod([axis["high"] - axis["low"] for axis in axes]))
    tolerance = resolved["time"].get("tolerance", 1e-4)
    if not is_fixed and not is_noisy:
        cells = ",".join(str(2 * axis["cells"]) for axis in axes)
        finer = Run(case, sets).finish(f"domain.cells=[{cells}] time.tolerance={tolerance / 30}").snapshot(-1)
    figures, samples, moves = {"time": [summary["time"], 0]}, {}, False
    if is_fixed:
        figures["steps"] = [summary["steps"], 0]
    for name, reported in summary["fields"].items():
        values, change = last[name], abs(last[name] - before[name])
        if is_fixed:
            bound = ROUNDING
        elif is_noisy:
            bound = 0.1 * change.max()
        else:
            # There is room for four times the release's own error, for ten tolerances, and for 2% of the change.
            error = abs(values - finer[name][(slice(None, None, 2),) * values.ndim]).max()
            bound = max(4 * error, 10 * tolerance * np.ptp([values, before[name]]) / 2, 0.02 * change.max())
            print(f"{case} {name}: error {error:.1e}, bound {bound:.1e}, change {change.max():.1e}")
        bounds = dict.fromkeys(reported, bound)
        if not is_fixed:
            bounds |= {"integral": bound * area, "error_l2": bound * area**0.5}
        elif has_walls:
            # A rule of higher order weighs the points beside a wall differently.
            bounds["integral"] = area * np.ptp(values) / (4 * min(axis["cells"] for axis in axes))
            bounds["error_l2"] = reported.get("error_l2", 0) / 4
        for key, value in reported.items():
            figures[f"fields.{name}.{key}"] = [value, float(f"{bounds[key]:.1e}")]
        if is_noisy:
            moves |= abs(values.max() - before[name].max()) > 3 * bound
            continue
        # Some points are scattered, and the others are among those that changed most.
        ranked = np.argsort(-change.ravel(), kind="stable")
        scattered = (np.arange(12) * 0.618034 % 1 * values.size).astype(int)
        points = sorted({*scattered.tolist(), *ranked[np.arange(6) * values.size // 60].tolist()})
        samples[name] = {"bound": float(f"{bound:.1e}"), "points": points, "values": values.ravel()[points].tolist()}
        moves |= change.max() > 3 * bound
    assert moves, f"{case} would pass with a solver that does nothing"
    return {"case": case, "sets": sets, "figures": figures, "samples": samples}


def interrupt(name, case, sets, ending):
    """Keeps what a first run leaves, and gives the figures that a resumed one must reach."""
    run, (kind, when), newest = Run(case, sets), ending, "snapshot_000001.h5"
    if kind == "end":
        run.finish(f"time.end={when}")
        sets = f"{sets} output.times=[{when}]".strip()
    elif kind == "stop":
        for _ in range(when):
            run.finish("time.wall_limit=1e-9", status=5)
    else:
        child = run.start("time.end=1e6 output.restart_every=1e-9 output.restart_keep=1000")
        while not (run.out / f"restart_{when + 2:09}.h5").exists():
            time.sleep(0.001)
        child.kill()
        child.wait()
        newest = f"restart_{when:09}.h5"
    kept = HERE / "snapshots" / name
    kept.mkdir(parents=True)
    for file in ["snapshot_000000.h5", newest, "history.csv"]:
        shutil.copy(run.out / file, kept)
    before = read(kept / newest)
    start = {"name": name, "newest": newest, "time": float(before["."]["time"]), "step": int(before["."]["step"])}
    stored = json.loads((run.out / "summary.json").read_text())["warnings"] if kind != "kill" else []
    return start | {"warnings": stored} | expect(case, sets, before)


shutil.rmtree(HERE / "snapshots", ignore_errors=True)
groups = {"cases": [expect(*row) for row in CASES], "snapshots": [interrupt(*row) for row in SNAPSHOTS]}
texts = [f'"{group}": [\n' + ",\n".join(map(json.dumps, rows)) + "\n]" for group, rows in groups.items()]
(HERE / "figures.json").write_text("{" + ",\n".join(texts) + "}\n")
