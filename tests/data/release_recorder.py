"""Records what a release computes. The record.py of each release lists its runs."""

import json
import os
import shutil
import subprocess
import tempfile
import time
import tomllib
from pathlib import Path

import h5py
import numpy as np

ROUNDING = 1e-10


class Run:
    def __init__(self, release, case, sets):
        self.program, self.home = release.program, tempfile.TemporaryDirectory()
        self.out = Path(self.home.name) / "out/case"
        shutil.copy(release.directory / f"{case}.toml", Path(self.home.name) / "case.toml")
        for data in release.directory.glob("more/*"):
            if data.suffix != ".toml":
                shutil.copy(data, self.home.name)
        self.sets = f"output.times=[] {sets}"

    def start(self, sets=""):
        options = [word for assignment in f"{self.sets} {sets}".split() for word in ("--set", assignment)]
        command = [self.program, "case.toml", "--quiet", "--resume", *options]
        return subprocess.Popen(command, cwd=self.home.name, env={**os.environ, "OMPI_MCA_pml": "ob1"})

    def finish(self, sets="", status=0):
        assert self.start(sets).wait() == status
        return self

    def take_one_step(self):
        return self.finish("time.wall_limit=1e-9", status=5)

    def snapshot(self, index):
        return read(sorted(self.out.glob("snapshot_*.h5"))[index])

    def summary(self):
        return json.loads((self.out / "summary.json").read_text())

    def history(self, column):
        return np.genfromtxt(self.out / "history.csv", delimiter=",", names=True)[column]


def read(path):
    with h5py.File(path) as file:
        return {name: file[name][()] for name in file} | {".": dict(file.attrs)}


def room(error, tolerance, values, change):
    """There is room for four times the release's own error, for ten tolerances, and for 2% of the change."""
    return max(4 * error, 10 * tolerance * (np.nanmax(values) - np.nanmin(values)) / 2, 0.02 * change)


def rounded(bound):
    return float(f"{bound:.1e}")


class Release:
    def __init__(self, directory, version, program, has_rough_integrals=False):
        self.directory, self.program = directory, Path(program).resolve()
        self.has_rough_integrals = has_rough_integrals
        found = subprocess.check_output([self.program, "--version"], text=True).split()[1]
        assert found == version, f"the program is of version {found}, and only {version} may write these files"

    def expect(self, case, sets, before=None):
        """The figures of an unbroken run, each with the distance within which a later version must stay."""
        run = Run(self, case, sets).finish()
        summary, last = run.summary(), run.snapshot(-1)
        before = before or run.snapshot(0)
        resolved, axes = tomllib.loads(last["."]["case"]), json.loads(last["."]["restart"])["axes"]
        is_fixed = bool({"step", "cfl"} & set(resolved["time"]))
        # Implicit steps may be solved in another way.
        is_exact = is_fixed and not summary.get("steps_by_method", {}).get("rosenbrock")
        has_walls = any(len(last[name]) > axis["cells"] for name, axis in zip("xyz", axes, strict=False))
        # Noise grows into a pattern of a known height, whose place depends on the operator.
        is_noisy = not is_fixed and "random" in last["."]["case"]
        radius = axes[0]["high"]
        around = {"cylindrical": np.pi * radius, "spherical": 4 / 3 * np.pi * radius**2}
        volume = float(np.prod([axis["high"] - axis["low"] for axis in axes]))
        volume *= around.get(resolved["domain"].get("geometry"), 1)
        tolerance = resolved["time"].get("tolerance", 1e-4)
        if not is_exact and not is_noisy:
            cells = ",".join(str(2 * axis["cells"]) for axis in axes)
            shorter = f"time.step={resolved['time']['step'] / 4}" if is_fixed else f"time.tolerance={tolerance / 30}"
            finer = Run(self, case, sets).finish(f"domain.cells=[{cells}] {shorter}")
        figures, samples, moves = {"time": [summary["time"], 0]}, {}, False
        if is_fixed:
            figures["steps"] = [summary["steps"], 0]
        for name, reported in summary["fields"].items():
            # Points outside a shape hold NaN.
            values, change = last[name], np.nan_to_num(abs(last[name] - before[name]))
            if is_exact:
                bound = ROUNDING
            elif is_noisy:
                bound = 0.1 * change.max()
            else:
                error = np.nanmax(abs(values - finer.snapshot(-1)[name][(slice(None, None, 2),) * values.ndim]))
                bound = room(error, tolerance, [values, before[name]], change.max())
                print(f"{case} {name}: error {error:.1e}, bound {bound:.1e}, change {change.max():.1e}")
            bounds = dict.fromkeys(reported, bound)
            if not is_exact:
                bounds |= {"integral": bound * volume, "error_l2": bound * volume**0.5}
            elif has_walls and self.has_rough_integrals:
                # A rule of higher order weighs the points beside a wall differently.
                bounds["integral"] = volume * np.ptp(values) / (4 * min(axis["cells"] for axis in axes))
                bounds["error_l2"] = reported.get("error_l2", 0) / 4
            for key, value in reported.items():
                figures[f"fields.{name}.{key}"] = [value, rounded(bounds[key])]
            if is_noisy:
                moves |= abs(values.max() - before[name].max()) > 3 * bound
                continue
            # Some points are scattered, and the others are among those that changed most.
            inside = np.flatnonzero(np.isfinite(values))
            ranked = inside[np.argsort(-change.ravel()[inside], kind="stable")]
            scattered = inside[(np.arange(12) * 0.618034 % 1 * inside.size).astype(int)]
            points = sorted({*scattered.tolist(), *ranked[np.arange(6) * inside.size // 60].tolist()})
            samples[name] = {"bound": rounded(bound), "points": points, "values": values.ravel()[points].tolist()}
            moves |= change.max() > 3 * bound
        for name, value in summary.get("series", {}).items():
            bound = ROUNDING
            if not is_exact:
                # A series may be constant, so its range is counted from 0.
                error, history = abs(value - finer.summary()["series"][name]), run.history(name)
                bound = room(error, tolerance, [0, *history], abs(value - history[0]))
            figures[f"series.{name}"] = [value, rounded(bound)]
        assert moves, f"{case} would pass with a solver that does nothing"
        return {"case": case, "sets": sets, "figures": figures, "samples": samples}

    def interrupt(self, name, case, sets, ending, method=None):
        """Keeps what a first run leaves, and gives the figures that a resumed one must reach.

        The first run has its "end" at a time, or it is stopped at the first step "past" one, or it meets a "stop" or
        a "kill" after some steps.
        """
        run, (kind, when), newest = Run(self, case, sets), ending, "snapshot_000001.h5"
        if kind == "end":
            run.finish(f"time.end={when}")
            sets = f"{sets} output.times=[{when}]".strip()
        elif kind == "stop":
            for _ in range(when):
                run.take_one_step()
        elif kind == "past":
            while run.take_one_step().summary()["time"] <= when:
                pass
        else:
            child = run.start("time.end=1e6 output.restart_every=1e-9 output.restart_keep=1000")
            while not (run.out / f"restart_{when + 2:09}.h5").exists():
                time.sleep(0.001)
            child.kill()
            child.wait()
            newest = f"restart_{when:09}.h5"
        kept = self.directory / "snapshots" / name
        kept.mkdir(parents=True)
        for file in ["snapshot_000000.h5", newest, "history.csv"]:
            shutil.copy(run.out / file, kept)
        before = read(kept / newest)
        header = before["."]
        assert not method or json.loads(header["restart"])["progress"]["control"]["method"].lower() == method, name
        start = {"name": name, "newest": newest, "time": float(header["time"]), "step": int(header["step"])}
        stored = run.summary()["warnings"] if kind != "kill" else []
        return start | {"warnings": stored} | self.expect(case, sets, before)

    def record(self, cases, snapshots):
        shutil.rmtree(self.directory / "snapshots", ignore_errors=True)
        groups = {
            "cases": [self.expect(*row) for row in cases],
            "snapshots": [self.interrupt(*row) for row in snapshots],
        }
        texts = [f'"{group}": [\n' + ",\n".join(map(json.dumps, rows)) + "\n]" for group, rows in groups.items()]
        (self.directory / "figures.json").write_text("{" + ",\n".join(texts) + "}\n")
