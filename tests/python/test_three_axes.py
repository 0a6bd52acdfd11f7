"""A box with unequal sides: other programs read it, and their arrays are placed in it."""

import h5py
import numpy as np
import pytest
import solver
import xarray
from PIL import Image
from test_readers import read_with_vtk, solve

BOX = """
domain = { x = [-1.5, 2.5], y = [10, 11], z = [3, 9], cells = [10, 4, 6], stretch.z = "s*(1 + s)/2" }
boundary = { x = "no-flux", z = "no-flux" }
time = { end = 1, step = 1 }
fields.u.initial = "x + 10*y + 1000*z"
"""
X, Y, Z = np.linspace(-1.5, 2.5, 11), 10 + np.arange(4) / 4, 3 + np.arange(7) * (6 + np.arange(7)) / 12
BLOCKS = {"parallel.grid": [2, 2, 1]}
FROM_FILE = {"data.k.file": "k", "fields.u.initial": "k"}


def trilinear(x, y, z):
    return x + 10 * y[:, None] + 1000 * z[:, None, None] + x * y[:, None] * z[:, None, None]


def last(directory, overrides, ranks=None):
    return solver.read_snapshot(solve(directory, BOX, overrides, ranks)).arrays["u"]


def test_vtk_and_xarray_read_it(tmp_path):
    output = solve(tmp_path, BOX, BLOCKS | {"output.compression": 1, "fields.u.source": 7}, ranks=4)
    (x, y, z), values = read_with_vtk(output, 1)
    np.testing.assert_allclose([z, y, x], np.reshape(np.meshgrid(Z, Y, X, indexing="ij"), (3, -1)), atol=1e-6)
    np.testing.assert_allclose(values, x + 10 * y + 1000 * z + 7, rtol=1e-6)
    with xarray.open_dataset(output / "snapshot_000001.h5", engine="h5netcdf") as data:
        assert (data.u.dims, data.u.shape) == (("z", "y", "x"), (7, 4, 11))
        np.testing.assert_allclose(data.z, Z, atol=1e-13)
        np.testing.assert_allclose(data.u, 1000 * data.z + 10 * data.y + data.x + 7, rtol=1e-14)


@pytest.mark.parametrize("order", [("depth", "lat", "lon"), ("lon", "depth", "lat")])
def test_netcdf_is_placed_by_its_coordinates(tmp_path, order):
    x, y, z = np.array([-2, 0.3, 3]), np.array([9, 10.4, 10.5, 12]), np.array([9, 8, 4.5, 4, 3])
    array = xarray.DataArray(trilinear(x, y, z), coords={"depth": z, "lat": y, "lon": x}, name="k")
    array.transpose(*order).to_netcdf(tmp_path / "k", engine="netcdf4")
    np.testing.assert_allclose(last(tmp_path, FROM_FILE | BLOCKS, ranks=4), trilinear(X, Y, Z), rtol=1e-13)


def test_a_record_in_four_dimensions_feeds_a_source(tmp_path):
    x, y, z, t = np.array([-2.0, 3]), np.array([9, 10.4, 12]), np.array([3, 4, 5, 9]), np.array([0, 0.5, 2])
    with h5py.File(tmp_path / "k", "w") as file:
        file.update(x=x, y=y, z=z, t=t, k=t[:, None, None, None] * trilinear(x, y, z))
    overrides = {"data.k.file": "k", "fields.u.initial": 0, "fields.u.source": "k"}
    np.testing.assert_allclose(last(tmp_path, overrides), trilinear(X, Y, Z) / 2, rtol=1e-12)


def test_a_table_of_columns_and_an_earlier_snapshot_are_read(tmp_path):
    places = [(z, x, y) for x in (-2, 3) for z in (9, 3, 5) for y in (10, 11)]
    rows = [f"{z},{x},{y},{x + 10 * y + 1000 * z + x * y * z}" for z, x, y in places]
    (tmp_path / "k").write_text("\n".join(["z (m),x (m),y (m),k", *rows]))
    np.testing.assert_allclose(last(tmp_path, FROM_FILE), trilinear(X, Y, Z), rtol=1e-13)
    (tmp_path / "out/snapshot_000001.h5").rename(tmp_path / "k")
    np.testing.assert_allclose(last(tmp_path, FROM_FILE), trilinear(X, Y, Z), rtol=1e-13)


def test_an_array_without_coordinates_needs_the_shape_or_its_axes(tmp_path):
    values, overrides = trilinear(X, Y, Z), FROM_FILE | {"data.k.file": "k.npy"}
    np.save(tmp_path / "k.npy", np.asfortranarray(values))
    np.testing.assert_array_equal(last(tmp_path, overrides), values)
    for array, axes in [(values.T, ["x", "y", "z"]), (values[0], ["y", "x"])]:
        np.save(tmp_path / "k.npy", array)
        with pytest.raises(solver.SolverError, match=", ".join(f'"{axis}"' for axis in axes)):
            last(tmp_path, overrides)
        np.testing.assert_array_equal(last(tmp_path, overrides | {"data.k.axes": axes})[0], values[0])


def test_a_stack_of_images_fills_the_box_and_one_image_holds_at_every_height(tmp_path):
    voxels = np.random.default_rng(3).integers(0, 60000, (7, 4, 11), np.uint16)
    pages = [Image.fromarray(page[::-1]) for page in voxels]
    pages[0].save(tmp_path / "k", "TIFF", save_all=True, append_images=pages[1:], compression="tiff_lzw")
    np.testing.assert_array_equal(last(tmp_path, FROM_FILE), voxels)
    pages[2].save(tmp_path / "k", "PNG")
    np.testing.assert_array_equal(last(tmp_path, FROM_FILE), [voxels[2]] * 7)
