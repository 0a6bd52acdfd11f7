"""Files that other programs write are placed by their coordinates, and their gaps are found."""

import json
import subprocess

import h5py
import netCDF4
import numpy as np
import pytest
import solver
import xarray
from PIL import Image, TiffImagePlugin

CASE = """
domain = { x = [0, 2], y = [10, 11], cells = 8 }
boundary = { x = "no-flux", y = "no-flux" }
time.end = 0
data.k.file = "k"
fields.u.initial = "k"
"""
X, Y = np.linspace(0, 2, 9), np.linspace(10, 11, 9)
FORMATS = ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"]


def bilinear(x, y):
    return 1 + 3 * x + 100 * y[:, None] + 7 * x * y[:, None]


def launch(home, *settings, ranks=1):
    (home / "case.toml").write_text(CASE)
    words = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    words += [solver.binary(), "case.toml", "--overwrite", *(f"--set={setting}" for setting in settings)]
    return subprocess.run(words, cwd=home, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False)


def read(home, *settings, ranks=1, warning=None):
    result = launch(home, *settings, ranks=ranks)
    assert result.returncode == 0, result.stderr
    assert warning in result.stderr if warning else "warning" not in result.stderr, result.stderr
    return solver.read_snapshot(home / "out/case").arrays["u"]


def refusal(home, *settings):
    result = launch(home, *settings)
    assert result.returncode == 2, result.stderr
    return result.stderr


def write(home, dimensions, values, kind="NETCDF4", **coordinates):
    array = xarray.DataArray(values, dims=dimensions, coords=coordinates, name="k")
    array.to_dataset().to_netcdf(home / "k", engine="netcdf4", format=kind)


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize("seed", range(3))
def test_uneven_coordinates_in_any_order_agree_with_numpy(tmp_path, kind, seed):
    random = np.random.default_rng(seed)
    x, y = (np.sort([low, *random.uniform(low, high, 7 + 9 * seed), high]) for low, high in [(0, 2), (9.9, 11.2)])
    values = random.normal(size=(len(y), len(x)))
    rows = np.array([np.interp(X, x, row) for row in values])
    expected = np.array([np.interp(Y, y, column) for column in rows.T]).T
    order = random.permutation(len(x))
    write(tmp_path, ("x", "y"), values[::-1, order].T, kind, x=x[order], y=y[::-1])
    np.testing.assert_allclose(read(tmp_path, ranks=3 if seed == 2 else 1), expected, atol=1e-12)


def test_a_single_time_may_come_last(tmp_path):
    write(tmp_path, ("x", "y", "time"), bilinear(X, Y).T[..., None], x=X, y=Y, time=[5])
    np.testing.assert_array_equal(read(tmp_path), bilinear(X, Y))


@pytest.mark.parametrize(
    ("name", "marks"),
    [
        ("axis", ["X", "Y"]),
        ("standard_name", ["projection_x_coordinate", "projection_y_coordinate"]),
        ("units", ["degrees_east", "degrees_north"]),
    ],
)
def test_axes_are_known_by_their_attributes(tmp_path, name, marks):
    write(tmp_path, ("a", "b"), bilinear(X, Y).T, a=("a", X, {name: marks[0]}), b=("b", Y, {name: marks[1]}))
    np.testing.assert_array_equal(read(tmp_path), bilinear(X, Y))


def test_axes_may_be_named_in_the_case(tmp_path):
    write(tmp_path, ("a", "b"), bilinear(X, Y).T, a=1000 * X, b=Y)
    found = read(tmp_path, "data.k.coordinates={x='a',y='b'}", "data.k.scale.x=1e-3")
    np.testing.assert_array_equal(found, bilinear(X, Y))
    assert "no coordinate c" in refusal(tmp_path, "data.k.coordinates.x='c'")


def test_auxiliary_coordinates_serve_unless_they_are_curved(tmp_path):
    write(tmp_path, ("j", "i"), bilinear(X, Y)[::-1], lat=("j", Y[::-1]), lon=("i", X), j=np.arange(9))
    np.testing.assert_array_equal(read(tmp_path), bilinear(X, Y))
    lat, lon = np.meshgrid(Y[::-1], X)
    write(tmp_path, ("i", "j"), bilinear(X, Y)[::-1].T, lat=(("i", "j"), lat), lon=(("i", "j"), lon))
    np.testing.assert_array_equal(read(tmp_path), bilinear(X, Y))
    write(tmp_path, ("j", "i"), bilinear(X, Y), lat=(("i", "j"), lat + lon))
    np.testing.assert_array_equal(read(tmp_path, warning="curved"), bilinear(X, Y))


def test_plain_hdf5_has_its_coordinates_beside_it(tmp_path):
    x, y = np.array([0, 0.3, 2]), np.array([11, 10.9, 10.2, 9])
    for values in [bilinear(x, y), bilinear(x, y).T]:
        with h5py.File(tmp_path / "k", "w") as file:
            file.update(x=x, y=y, k=values)
        np.testing.assert_allclose(read(tmp_path), bilinear(X, Y), rtol=1e-14)


def test_the_grids_shape_is_kept_under_indices_other_units_and_single_precision(tmp_path):
    for x, warning in [(np.arange(9), "index"), (1000 * X, "by position"), (X / 1000, "by position")]:
        write(tmp_path, ("y", "x"), bilinear(X, Y), x=x, y=Y)
        np.testing.assert_array_equal(read(tmp_path, warning=warning), bilinear(X, Y))
    write(tmp_path, ("y", "x"), bilinear(X, Y), x=np.linspace(0.1, 0.7, 9).astype("f4"), y=Y)
    np.testing.assert_array_equal(read(tmp_path, "domain.x=[0.1,0.7]"), bilinear(X, Y))
    assert "does not cover" in refusal(tmp_path, "domain.cells=16")
    write(tmp_path, ("depth", "lat"), bilinear(X, Y), lat=X, depth=Y)
    np.testing.assert_array_equal(read(tmp_path), bilinear(X, Y))
    write(tmp_path, ("t", "x"), bilinear(X, Y), x=X)
    np.testing.assert_array_equal(read(tmp_path, warning="no times"), bilinear(X, Y))


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_record_along_the_unlimited_dimension(tmp_path, kind):
    with netCDF4.Dataset(tmp_path / "k", "w", format=kind) as file:
        for name, values in [("time", [0, 1, 3]), ("y", Y), ("x", X)]:
            file.createDimension(name, None if name == "time" else len(values))
            file.createVariable(name, "f8", (name,))[:] = values
        file["time"].units = "hours since 2024-03-01 00:00:00"
        file.createVariable("k", "i2", ("time", "y", "x"))[:] = np.multiply.outer(
            [0, 4, 2], np.arange(81).reshape(9, 9)
        )
    run = ["fields.u={initial=0,source='k'}", "time.end=120", "data.k.time_unit='1min'"]
    found = read(tmp_path, *run, "data.k.time_zero=2024-03-01T01:00:00", ranks=2)
    np.testing.assert_allclose(found, 360 * np.arange(81).reshape(9, 9), rtol=1e-6)
    read(tmp_path, warning="time_unit")


def test_an_array_without_coordinates_can_be_a_record(tmp_path):
    with open(tmp_path / "k", "wb") as file:
        np.save(file, np.asfortranarray([0 * X, 2 * X]))
    assert "no coordinates" in refusal(tmp_path, "data.k.axes=['t','x']")
    found = read(tmp_path, "data.k.axes=['t','x']", "data.k.coordinates.t=[-1,1]")
    np.testing.assert_array_equal(found, X + 0 * Y[:, None])


def with_one_odd_value(home, kind, value, form="NETCDF4", **attributes):
    with netCDF4.Dataset(home / "k", "w", format=form) as file:
        variable = file.createVariable("k", kind, [file.createDimension(name, 9).name for name in "yx"])
        variable[1:], variable[0, 1:] = 5, 5
        if value is not None:
            variable[0, 0] = value
        variable.setncatts(attributes)


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_64BIT_DATA"])
@pytest.mark.parametrize("kind", ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"])
def test_an_entry_that_was_never_written_is_a_gap(tmp_path, kind, form):
    with_one_odd_value(tmp_path, kind, None, form)
    assert "NaN at x = 0, y = 10" in refusal(tmp_path)


@pytest.mark.parametrize(
    "attributes",
    [
        {"missing_value": np.int16([-1, 77])},
        {"valid_range": np.int16([0, 50])},
        {"valid_max": np.int16(50), "scale_factor": 0.1},
        {"valid_min": 0.0, "scale_factor": -1.0, "add_offset": 10.0},
    ],
)
def test_declared_gaps_are_refused_or_filled(tmp_path, attributes):
    with_one_odd_value(tmp_path, "i2", 77, **attributes)
    assert "NaN at x = 0, y = 10" in refusal(tmp_path)
    assert read(tmp_path, "data.k.fill=3")[0, 0] == 3
    assert read(tmp_path, "data.k.missing=[]")[0, 0] != 3


def test_a_datasets_own_fill_value_is_a_gap_but_a_mask_of_bytes_has_none(tmp_path):
    with h5py.File(tmp_path / "k", "w") as file:
        file.create_dataset("k", (9, 9), "f8", fillvalue=-1)[1:] = 5
        file["mask"] = np.full((9, 9), 255, "u1")
    assert "NaN at x = 0, y = 10" in refusal(tmp_path, "data.k.dataset=k")
    np.testing.assert_array_equal(read(tmp_path, "data.k.dataset=mask"), 255)


def test_a_dataset_that_is_too_new_is_named_so(tmp_path):
    with h5py.File(tmp_path / "k", "w", libver="earliest") as file:
        file["k"] = bilinear(X, Y)
        address = file["k"].id.get_offset()
    # The layout message has a version, the class "contiguous" and the address. No library knows version 9.
    whole, rest = (tmp_path / "k").read_bytes(), b"\x01" + address.to_bytes(8, "little")
    (tmp_path / "k").write_bytes(whole.replace(b"\x03" + rest, b"\x09" + rest))
    assert "too new for HDF5" in refusal(tmp_path)
    assert "too new for HDF5" in refusal(tmp_path, "data.k.dataset=k")


@pytest.mark.parametrize(("kind", "shuffle"), [("<f8", True), (">f4", False), (">i4", True)])
def test_a_large_chunk_is_never_held_whole(tmp_path, kind, shuffle):
    values, peaks = np.add.outer(np.arange(2049) % 7, np.arange(2049) % 1000).astype(kind), []
    for chunks in [(64, 64), values.shape]:
        with h5py.File(tmp_path / "k", "w") as file:
            file.create_dataset("k", data=values, chunks=chunks, compression=1, shuffle=shuffle, fletcher32=shuffle)
        np.testing.assert_array_equal(read(tmp_path, "data.k.placement=points"), values[::256, ::256])
        peaks.append(json.loads((tmp_path / "out/case/summary.json").read_text())["peak_memory_bytes"])
    assert peaks[1] < peaks[0] + values.nbytes / 4


@pytest.mark.parametrize("kind", ["f4", "f8"])
def test_large_chunks_of_netcdf_with_ragged_edges(tmp_path, kind):
    values = np.add.outer(np.arange(1601) % 7, np.arange(1201) % 1000)
    with netCDF4.Dataset(tmp_path / "k", "w") as file:
        names = [file.createDimension(name, length).name for name, length in zip("yx", values.shape, strict=True)]
        file.createVariable("k", kind, names, zlib=True, fletcher32=True, chunksizes=(1100, 1000))[:] = values
    np.testing.assert_array_equal(read(tmp_path, "data.k.placement=points", ranks=2), values[::200, ::150])


LABELS = np.array([[0, 1, 2, 2], [0, 0, 1, 2], [3, 0, 0, 1], [3, 3, 0, 0]], "u1")
COLORS = np.array([[255, 255, 255], [255, 0, 0], [0, 128, 0], [0, 0, 0]], "u1")


def on_the_grid(pixels):
    """The top row is the highest y, and a point on an edge takes the upper pixel."""
    index = [0, 0, 1, 1, 2, 2, 3, 3, 3]
    return pixels[::-1][index][:, index]


@pytest.mark.parametrize("form", ["PNG", "TIFF"])
def test_an_image_is_a_map_of_materials(tmp_path, form):
    square, table = "domain.x=[0,1]", "data.k.colors={'#ffffff'=0,'#ff0000'=1,'#008000'=2,'#000000'=3}"
    for pixels, expected in [(60 * LABELS,) * 2, (LABELS.astype("u2") * 9000,) * 2, (LABELS > 0, 255 * (LABELS > 0))]:
        Image.fromarray(pixels).save(tmp_path / "k", form, compression="tiff_lzw")
        np.testing.assert_array_equal(read(tmp_path, square), on_the_grid(expected))
    read(tmp_path, warning="stretched")
    indexed = Image.fromarray(LABELS)
    indexed.putpalette(COLORS.tobytes())
    for image in [Image.fromarray(COLORS[LABELS]), indexed]:
        image.save(tmp_path / "k", form)
        np.testing.assert_array_equal(read(tmp_path, square, table, ranks=2), on_the_grid(LABELS))
        expected = on_the_grid(np.array(image if image is indexed else image.convert("L")))
        np.testing.assert_array_equal(read(tmp_path, square, warning='"#ff0000" = '), expected)
    assert "#000000, #008000, #ffffff" in refusal(tmp_path, "data.k.colors={'#ff0000'=1}")
    Image.fromarray(np.dstack([0 * LABELS] * 3 + [np.uint8(255) * (LABELS > 0)])).save(tmp_path / "k", form)
    np.testing.assert_array_equal(read(tmp_path, square), on_the_grid(255 * (LABELS == 0)))
    (tmp_path / "k").write_bytes((tmp_path / "k").read_bytes()[:60])
    assert "cut short" in refusal(tmp_path)


def test_a_geotiff_is_placed_by_its_map_coordinates(tmp_path):
    values = bilinear(-0.75 + 0.5 * np.arange(8), 11.375 - 0.25 * np.arange(7)).astype("f4")
    tags = TiffImagePlugin.ImageFileDirectory_v2()
    tags.update({33550: (0.5, 0.25, 0.0), 33922: (0.0, 0.0, 0.0, -1.0, 11.5, 0.0), 42113: "-9999"})
    values[0, 0] = -9999
    Image.fromarray(values).save(tmp_path / "k", "TIFF", tiffinfo=tags)
    np.testing.assert_allclose(read(tmp_path), bilinear(X, Y), rtol=1e-7)
    assert "NaN at x = -1, y = 11.25" in refusal(tmp_path, "domain.x=[-1,2]", "domain.y=[10.5,11.5]")
