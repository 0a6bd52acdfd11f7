"""Other programs read what kernmpi writes, and kernmpi reads what they write."""

import json
import subprocess

import h5py
import jsonschema
import numpy as np
import pytest
import solver
import tomli
import xarray
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

PLANE = """
title = "<a & b>"
domain = { x = [-1.5, 2.2], y = [10, 14.6], cells = [37, 23] }
time = { end = 1, step = 0.5 }
output.every = 0.5
fields.u = { initial = "x + 1000*y", source = 7 }
fields."θ" = { initial = "x*y" }
"""
X, Y = -1.5 + 0.1 * np.arange(37), 10 + 0.2 * np.arange(23)


def solve(directory, text, overrides=None, ranks=None):
    (directory / "case.toml").write_text(text, encoding="utf-8")
    solver.run(directory / "case.toml", directory / "out", overrides, ranks)
    return directory / "out"


@pytest.fixture(scope="module")
def plane(tmp_path_factory):
    return solve(tmp_path_factory.mktemp("plane"), PLANE, ranks=5)


def read_with_vtk(output, time, field="u"):
    reader = vtkXdmfReader()
    reader.SetFileName(str(output / "solution.xdmf"))
    reader.UpdateInformation()
    reader.UpdateTimeStep(time)
    grid = reader.GetOutputDataObject(0)
    points = np.array([grid.GetPoint(index) for index in range(grid.GetNumberOfPoints())])
    return points.T, vtk_to_numpy(grid.GetPointData().GetArray(field))


def test_h5py(plane):
    with h5py.File(plane / "snapshot_000002.h5") as file:
        assert (file.attrs["time"], file.attrs["step"], file.attrs["format_version"]) == (1, 2, 1)
        assert tomli.loads(file.attrs["case"])["title"] == "<a & b>"
        np.testing.assert_allclose(file["u"].dims[0][0], Y, atol=1e-13)
        np.testing.assert_allclose(file["u"], X + 1000 * Y[:, None] + 7, rtol=1e-14)


def test_xarray(plane):
    with xarray.open_dataset(plane / "snapshot_000001.h5", engine="h5netcdf") as data:
        assert data["θ"].dims == ("y", "x")
        np.testing.assert_allclose(data.x, X, atol=1e-13)
        np.testing.assert_allclose(data.u, 1000 * data.y + data.x + 3.5, rtol=1e-14)


@pytest.mark.parametrize("time", [0, 0.5, 1])
def test_vtk(plane, time):
    (x, y, z), values = read_with_vtk(plane, time)
    np.testing.assert_allclose([x, y, z], [*np.reshape(np.meshgrid(X, Y), (2, -1)), 0 * x], atol=1e-6)
    np.testing.assert_allclose(values, x + 1000 * y + 7 * time, rtol=1e-7)
    np.testing.assert_allclose(read_with_vtk(plane, time, "θ")[1], x * y, atol=1e-5)


def test_vtk_reads_a_line_between_walls(tmp_path):
    case = "domain = { x = [2, 5], cells = 30 }\nboundary.x = 'no-flux'\ntime.end = 1\nfields.u.initial = 'x^2'"
    (x, _, _), values = read_with_vtk(solve(tmp_path, case, ranks=5), 1)
    np.testing.assert_allclose(x, np.linspace(2, 5, 31), atol=1e-6)
    np.testing.assert_allclose(values, x**2, rtol=1e-6)


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("kind", ["<f8", ">f8", "<f4", ">f4", "<f2", "<i8", ">i2", "u1", "?"])
def test_numpy_and_h5py_files_are_read(tmp_path, kind, order):
    values = np.array(np.random.default_rng(1).uniform(0 if "u" in kind else -99, 99, (23, 37)), kind, order=order)
    np.save(tmp_path / "a.npy", values)
    with h5py.File(tmp_path / "b.h5", "w") as file:
        file.create_dataset("group/b", data=values.astype("i1") if kind == "?" else values, compression="gzip")
    overrides = {"data.a.file": "a.npy", "data.b.file": "b.h5", "data.b.dataset": "/group/b"}
    overrides |= {"fields.a1.initial": "a", "fields.b1.initial": "b"}
    arrays = solver.read_snapshot(solve(tmp_path, PLANE, overrides, ranks=3 if kind == ">f4" else None), 0).arrays
    np.testing.assert_array_equal([arrays["a1"], arrays["b1"]], [values, values])


def test_a_packed_netcdf_variable_is_unpacked_and_its_gaps_are_refused(tmp_path):
    array = xarray.DataArray(300 + X + Y[:, None], dims=("y", "x"), coords={"x": X, "y": Y}, name="k")
    packing = {"k": {"dtype": "i2", "scale_factor": 0.01, "add_offset": 300, "_FillValue": -9999}}
    overrides = {"data.k.file": "k.nc", "fields.u.initial": "k"}
    array.to_netcdf(tmp_path / "k.nc", engine="h5netcdf", encoding=packing)
    np.testing.assert_allclose(solver.read_snapshot(solve(tmp_path, PLANE, overrides), 0).arrays["u"], array)
    array[2, 0] = np.nan
    array.to_netcdf(tmp_path / "k.nc", engine="h5netcdf", encoding=packing)
    with pytest.raises(solver.SolverError, match=r"NaN at x = -1\.5, y = 10\.4"):
        solve(tmp_path, PLANE, overrides)


@pytest.mark.parametrize("order", [("lat", "lon"), ("lon", "lat")])
@pytest.mark.parametrize("falling", ["lat", "lon"])
def test_named_axes_are_read_in_any_order_and_direction(tmp_path, order, falling):
    array = xarray.DataArray(X + 1000 * Y[:, None], dims=("lat", "lon"), coords={"lon": X, "lat": Y}, name="k")
    array.sortby(falling, ascending=False).transpose(*order).to_netcdf(tmp_path / "k.nc", engine="h5netcdf")
    output = solve(tmp_path, PLANE, {"data.k.file": "k.nc", "fields.u.initial": "k"}, ranks=3)
    np.testing.assert_array_equal(solver.read_snapshot(output, 0).arrays["u"], array)


def test_one_time_and_a_longitude_that_wraps_are_read_as_they_lie(tmp_path):
    coordinates = {"lon": (350 + np.arange(37)) % 360}
    array = xarray.DataArray([X + 1000 * Y[:, None]], dims=("time", "lat", "lon"), coords=coordinates, name="k")
    array.to_netcdf(tmp_path / "k.nc", engine="h5netcdf")
    output = solve(tmp_path, PLANE, {"data.k.file": "k.nc", "fields.u.initial": "k"}, ranks=2)
    np.testing.assert_array_equal(solver.read_snapshot(output, 0).arrays["u"], array[0])


@pytest.mark.parametrize("flag", ["true", np.bytes_("true")])
def test_signed_bytes_may_stand_for_unsigned_ones(tmp_path, flag):
    with h5py.File(tmp_path / "k.h5", "w") as file:
        file["k"] = np.full((23, 37), 200, "u1").view("i1")
        file["k"].attrs["_Unsigned"] = flag
    output = solve(tmp_path, PLANE, {"data.k.file": "k.h5", "fields.u.initial": "k"})
    np.testing.assert_array_equal(solver.read_snapshot(output, 0).arrays["u"], 200)


@pytest.mark.parametrize("gap", [-999.9, 9.969209968386869e36])
def test_a_gap_in_single_precision_is_refused(tmp_path, gap):
    with h5py.File(tmp_path / "k.h5", "w") as file:
        file["k"] = np.full((23, 37), gap, "f4")
        file["k"].attrs["missing_value"] = -999.9
    with pytest.raises(solver.SolverError, match="fill the gaps"):
        solve(tmp_path, PLANE, {"data.k.file": "k.h5"})


def test_the_only_dataset_is_found_within_groups(tmp_path):
    with h5py.File(tmp_path / "k.h5", "w") as file:
        file["survey/2024/k"] = X * Y[:, None]
        file["spacing"] = 0.1
        file["survey/loop"] = h5py.SoftLink("/nowhere")
    output = solve(tmp_path, PLANE, {"data.k.file": "k.h5", "fields.u.initial": "k"})
    np.testing.assert_array_equal(solver.read_snapshot(output, 0).arrays["u"], X * Y[:, None])


@pytest.mark.parametrize(("values", "complaint"), [(np.zeros((23, 37), complex), "real"), (np.zeros(5), r"\(5\)")])
def test_a_wrong_array_is_named(tmp_path, values, complaint):
    np.save(tmp_path / "a.npy", values)
    with pytest.raises(solver.SolverError, match=f"status 2:\n.*data.a.*{complaint}"):
        solve(tmp_path, PLANE, {"data.a.file": "a.npy"})


def test_the_schema_accepts_every_shipped_case_and_no_misspelt_key():
    schema = json.loads(subprocess.run([solver.binary(), "schema"], capture_output=True, check=True).stdout)
    for path in solver.CASES.glob("*.toml"):
        jsonschema.validate(tomli.loads(path.read_text(encoding="utf-8")), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(tomli.loads(PLANE.replace("source", "sauce")), schema)
