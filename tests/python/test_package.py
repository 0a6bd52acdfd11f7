"""The Python package, as a notebook would use it."""

import os
import pickle
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import kernmpi
import numpy as np
import pandas
import pytest
import solver
import xarray

pytestmark = [pytest.mark.usefixtures("workplace"), pytest.mark.filterwarnings("error::kernmpi.SolverWarning")]

RING = {
    "parameters": {"κ": 1, "wave": "sin(x)", "twice": "2*κ"},
    "domain": {"x": (0, 2 * np.pi), "cells": np.int64(32)},
    "fields": {"u": {"initial": "wave", "diffusion": "κ"}},
    "time": {"end": 1},
    "output": {"every": 0.1},
}
ENDLESS = RING | {"time": {"end": 1e6, "step": 1e-3}, "output": {}}


def still(cells, formula, **domain):
    """A case that only stores a formula, on a box with walls."""
    axes = "xyz"[: len(cells)]
    return {
        "domain": {axis: [0, 1] for axis in axes} | {"cells": cells} | domain,
        "boundary": dict.fromkeys(axes, "no-flux"),
        "fields.u.initial": formula,
        "time.end": 1,
    }


def assert_close(found, expected, atol=1e-12):
    xarray.testing.assert_allclose(found, expected.broadcast_like(found).transpose(*found.dims), rtol=0, atol=atol)


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_wave_decays_at_its_rate_and_leaves_no_file(workplace, monkeypatch, ranks):
    for name in [name for name in os.environ if name.startswith(("OMPI_", "PRTE_"))]:
        monkeypatch.delenv(name)
    result = kernmpi.solve(RING, set={"parameters.κ": np.float32(0.5)}, ranks=ranks)
    assert_close(result.u, np.exp(-0.5 * result.time) * np.sin(result.x), 2e-4)
    assert result.u.sel(time=0.3).dims == ("x",) and not list(workplace.iterdir())
    summary = kernmpi.summary(result)
    assert (summary["ranks"], result.status, summary["overrides"]) == (ranks, "done", ["parameters.κ = 0.5"])
    assert summary["parameters"] == {"κ": 0.5, "wave": "sin(x)", "twice": 1}


@pytest.mark.parametrize("cells", [[5], [5, 4], [5, 4, 3]])
def test_any_selection_reads_the_right_values(cells):
    axes = "xyz"[: len(cells)]
    formula = " + ".join(f"{10**power}*{axis}" for power, axis in enumerate(axes))
    overrides = {"fields.u.source": 1000, "output.every": 0.25}
    result = kernmpi.solve(still(cells, formula), set=overrides, output="run")
    exact = sum((10**power * result[axis] for power, axis in enumerate(axes)), 1000 * result.time)
    assert result.u.dims == ("time", *axes[::-1])
    choices = [1, -1, slice(None), slice(None, None, -2), slice(2, 2), [3, 0, 3], [2]]
    random = np.random.default_rng(1)
    for _ in range(40):
        selection = {dimension: choices[random.integers(len(choices))] for dimension in result.u.dims}
        assert_close(result.u.isel(selection), exact.isel(selection), 1e-9)
    assert_close(kernmpi.open("run", chunks={}).u.mean("time").compute(), exact.mean("time"), 1e-9)


def test_fields_are_read_only_where_they_are_used(monkeypatch):
    kernmpi.solve(RING, output="run")
    read, original = [], h5py.Dataset.__getitem__
    monkeypatch.setattr(h5py.Dataset, "__getitem__", lambda *call: read.append(call[0].name) or original(*call))
    result = kernmpi.open("run")
    assert "/u" not in read
    assert float(result.u.sel(time=1).max()) == pytest.approx(np.exp(-1), abs=2e-4) and read.count("/u") == 1


def test_a_result_never_shows_the_values_of_a_later_run():
    first = kernmpi.solve(RING, set={"output.directory": "run"})
    second = kernmpi.solve(RING, set={"parameters.κ": 2}, output="run")
    peaks = [float(pickle.loads(pickle.dumps(result)).u[-1].max()) for result in (first, second)]
    assert peaks == pytest.approx(np.exp([-1, -2]), abs=2e-4)
    kernmpi.solve(RING, set={"parameters.κ": 3}, output="run", overwrite=True)
    with pytest.raises(kernmpi.OutputError, match="replaced"):
        second.u[-1].load()


def test_runs_may_go_on_at_once():
    with ThreadPoolExecutor(3) as pool:
        results = pool.map(lambda rate: kernmpi.solve(RING, set={"parameters.κ": rate}), [1, 2, 3])
    assert [float(result.u[-1].max()) for result in results] == pytest.approx(np.exp([-1, -2, -3]), abs=2e-4)


def test_labels_series_and_shapes_reach_the_result_and_the_snapshots():
    case = still([8, 8], 3, inside="x < 0.7", units="m", long_name={"y": 'the "depth"'})
    labels = {"fields.u.units": "°C", "time.units": "s", "fields.u.source": 1, "output.every": 0.5}
    result = kernmpi.solve(case, set=labels | {"output.series": {"x": "at(u, 0.2, 0.2)"}}, output="run", ranks=2)
    files = sorted(Path("run").glob("*.h5"))
    joined = xarray.concat([xarray.load_dataset(file, engine="h5netcdf") for file in files], "time")
    with xarray.open_mfdataset(files, engine="netcdf4", combine="nested", concat_dim="time") as opened:
        for run in (result, joined, opened.load()):
            assert_close(run.u, (3 + run.time).where(run.x < 0.7), 1e-9)
            assert (run.u.units, run.x.units, run.time.units, run.y.long_name) == ("°C", "m", "s", 'the "depth"')
            assert list(run.time) == [0, 0.5, 1]
    assert_close(result.x_, 3 + result.history_time, 1e-9)
    result.to_netcdf("all.nc", engine="h5netcdf")
    kernmpi.solve(case, set=labels | {"fields.u.units": "K", "time.end": 2}, output="run", resume=True)


def test_a_field_may_be_named_time():
    result = kernmpi.solve(RING, set={"fields.time": {"initial": 5}}, output="run")
    joined = xarray.concat(
        [xarray.load_dataset(file, engine="h5netcdf") for file in sorted(Path("run").glob("*.h5"))], "t"
    )
    for run in (result, joined):
        assert run["time"].dims == ("t", "x") and run.t[3] == 0.3 and (run["time"] == 5).all()


def test_a_run_of_the_first_release_opens_and_a_damaged_snapshot_is_skipped():
    run = Path(shutil.copytree(solver.ROOT / "tests/data/release-0.1/snapshots/compressed", "run"))
    (run / "snapshot_000002.h5").write_text("cut short")
    with pytest.warns(kernmpi.SolverWarning, match="snapshot_000002"):
        result = kernmpi.open(run)
    with h5py.File(run / "snapshot_000001.h5") as file:
        np.testing.assert_array_equal(result.z.sel(t=file.attrs["time"]), file["z"])
    assert result.z.dims == ("t", "y", "x") and kernmpi.summary(result) == {}


def test_arrays_are_placed_by_their_shape_or_their_coordinates():
    case = still([4, 2], "k")
    expected = kernmpi.solve(still([4, 2], "x + 10*y")).u[0]
    x, y = xarray.DataArray([1, 0.3, 0], dims="x"), xarray.DataArray([-0.5, 1.5], dims="y")
    coarse = (x + 10 * y).assign_coords(x=x, y=y).assign_attrs(note=None)
    for array in (expected.values, np.asfortranarray(expected.values), expected.values.tolist(), expected, coarse):
        assert_close(kernmpi.solve(case, data={"k": array}).u[0], expected)
    with pytest.raises(kernmpi.InputError, match="gaps"):
        kernmpi.solve(case, data={"k": np.ma.masked_greater(expected.values, 10)})
    with pytest.raises(kernmpi.InputError, match="data.k.*real numbers|complex"):
        kernmpi.solve(case, data={"k": expected.values * 1j})


def test_data_are_found_beside_a_case_file_or_in_the_working_directory(workplace):
    (workplace / "a b").mkdir()
    for path, rate in [("a b/log.csv", 1), ("log.csv", 2)]:
        Path(path).write_text(f"t,q,other\n0,{rate},0\n1,0,0\n")
    entry = {"file": "log.csv", "column": "q", "interpolation": "previous"}
    Path("a b/new").write_text(
        "domain = { x = [0, 1], cells = 4 }\ntime.end = 1\nfields.u = { initial = 0, source = 'q' }\n"
        "data.q = { file = 'log.csv', column = 'q', interpolation = 'previous' }"
    )
    dates = pandas.Series([4, 0], pandas.DatetimeIndex(["2024-03-01", "2024-03-02"], name="time"))
    for case, options, dose in [
        ("a b/new", {}, 1),
        (still([4], 0) | {"fields.u.source": "q", "data": {"q": entry}}, {}, 2),
        ("a b/new", {"data": {"q": Path("log.csv")}}, 2),
        ("a b/new", {"data": {"q": xarray.DataArray([3, 0], coords={"time": [0.0, 1.0]})}}, 3),
        ("a b/new", {"data": {"q": dates}, "set": {"data.q.time_unit": "1d"}}, 4),
        ("a b/new", {"data": {"q": pandas.DataFrame({"t": [0, 1], "q": [5.125, 0], "other": 1})}}, 5.125),
        ("a b/new", {"data": {"q": pandas.Series([6, 7], pandas.to_timedelta([0, 1], "h").rename("t"))}}, 6),
    ]:
        assert float(kernmpi.solve(case, **options).u[-1].mean()) == pytest.approx(dose)


def test_an_override_may_be_longer_than_a_command_line():
    result = kernmpi.solve(RING, set={"output.times": np.full(20_000, 1 / 3)})
    assert list(result.time) == [0, 1 / 3, 1]


@pytest.mark.parametrize("ranks", [1, 2])
def test_each_failure_has_its_exception_and_the_solvers_message(ranks):
    with pytest.raises(kernmpi.InputError, match=r"(?s)^unknown key `fields.u.sorce`.*did you mean `source`\?$"):
        kernmpi.solve(RING, set={"fields.u.sorce": 1}, ranks=ranks)
    with pytest.raises(kernmpi.NumericalError, match="blows up") as caught:
        kernmpi.solve(RING, set={"fields.u": {"initial": 2, "source": "u^2"}}, ranks=ranks)
    assert float(caught.value.result.time[-1]) == pytest.approx(0.5, abs=1e-3) and ".h5" not in str(caught.value)


def test_other_endings(monkeypatch):
    Path("file").touch()
    with pytest.raises(kernmpi.OutputError, match="file/run"):
        kernmpi.solve(RING, output="file/run")
    with pytest.raises(kernmpi.StoppedEarly, match="resume=True"):
        kernmpi.solve(RING, set={"time.wall_limit": 1e-9}, output="run")
    assert kernmpi.solve(RING, output="run", resume=True).time.size == 11
    for call, complaint in [
        (lambda: kernmpi.solve("absent.toml"), "absent.toml"),
        (lambda: kernmpi.solve(RING, ranks=0), "ranks = 0"),
        (lambda: kernmpi.solve(RING, set={"fields.u.initial": np.sin}), "formula as text"),
        (lambda: kernmpi.solve(RING, data={"q": pandas.Series([1, 2], [0, 0.5])}), "index has no name"),
        (lambda: kernmpi.open("nowhere"), "no snapshots"),
    ]:
        with pytest.raises(kernmpi.InputError, match=complaint):
            call()
    monkeypatch.setenv("MPIRUN", "absent-mpirun")
    with pytest.raises(kernmpi.InputError, match="absent-mpirun"):
        kernmpi.solve(RING, ranks=2)
    assert kernmpi.solve(RING).status == "done"


def test_a_warning_points_at_the_callers_line(capsys):
    with pytest.warns(kernmpi.SolverWarning, match="output.times holds 7") as caught:
        kernmpi.solve(RING, set={"output.times": [7]}, verbose=True)
    assert [warning.filename for warning in caught] == [__file__] and "u_t = " in capsys.readouterr().out


@pytest.mark.parametrize("ranks", [1, 2])
def test_ctrl_c_stops_a_run_that_can_be_resumed(ranks):
    reports = []

    def interrupt(progress):
        reports.append(progress)
        os.kill(os.getpid(), signal.SIGINT)

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        kernmpi.solve(ENDLESS, output="run", ranks=ranks, progress=interrupt)
    signal.signal(signal.SIGINT, handler)
    stopped = kernmpi.open("run")
    assert stopped.status == "stopped" and 0 < reports[0].time <= stopped.time[-1] < reports[0].end == 1e6
    end = float(stopped.time[-1]) + 0.01
    assert kernmpi.solve(ENDLESS, set={"time.end": end}, output="run", resume=True).steps <= stopped.steps + 11


def test_a_run_ends_when_python_is_killed():
    case = ENDLESS | {"domain": {"x": [0, "2*pi"], "cells": 32}, "time.wall_limit": 100}
    script = f"import kernmpi, os; kernmpi.solve({case}, output='run', progress=lambda _: os._exit(7))"
    environment = os.environ | {"PYTHONPATH": str(Path(kernmpi.__file__).parent.parent)}
    assert subprocess.run([sys.executable, "-c", script], env=environment, check=False).returncode == 7
    deadline = time.monotonic() + 50
    while not Path("run/summary.json").exists() and time.monotonic() < deadline:
        time.sleep(0.05)
    assert kernmpi.open("run").status == "stopped"
