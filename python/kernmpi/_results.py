"""Reads the directory of a run as one `xarray.Dataset`, whose fields stay on disk until they are used."""

import contextlib
import json
import os
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray
from numpy.typing import NDArray
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from kernmpi._errors import InputError, OutputError, SolverWarning

# These entries of the summary are also attributes of their own.
_HEADLINES = ("status", "steps", "evaluations")


def open(directory: str | os.PathLike[str], *, chunks: Any = None) -> xarray.Dataset:
    """Opens the output directory of a run, which may still be going on.

    Each field has the dimensions (time, z, y, x), without the axes that the case lacks, and is read only where it is
    used. The columns of history.csv, with the series, have the finer dimension `history_time`. `summary` returns the
    run's summary.json. `chunks` makes the fields dask arrays, as in `xarray.open_dataset`.
    """
    return xarray.open_dataset(Path(directory).expanduser().absolute(), engine=_Backend, chunks=chunks)


def summary(result: xarray.Dataset) -> dict[str, Any]:
    """Returns the summary.json of a result. It is empty if the run had not ended when it was opened."""
    figures: dict[str, Any] = json.loads(result.attrs.get("summary", "{}"))
    return figures


@dataclass(frozen=True)
class _Snapshot:
    path: Path
    time: float
    checksums: dict[str, int]

    @classmethod
    def of(cls, path: Path, file: h5py.File) -> "_Snapshot":
        names = json.loads(file.attrs["restart"])["fields"]
        return cls(path, float(file.attrs["time"]), {name: int(file[name].attrs["checksum"]) for name in names})

    def read(self, field: str, key: tuple[Any, ...]) -> NDArray[np.float64]:
        """A later run may have put another file in this one's place, and moved this one to previous-N."""

        def places() -> Iterator[Path]:
            yield self.path
            yield from self.path.parent.glob(f"previous-*/{self.path.name}")

        for path in places():
            with contextlib.suppress(FileNotFoundError), _opened(path) as file:
                if field in file and file[field].attrs.get("checksum") == self.checksums[field]:
                    return np.asarray(file[field][key])
        raise OutputError(
            f"{self.path} has been deleted or replaced since it was opened\n"
            "help: open the directory again; to keep a result in memory, call its load() before the next run"
        )


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[h5py.File]:
    """Through a file of Python's, HDF5 takes no lock, and does not mind how else the user has opened the path."""
    with path.open("rb", buffering=0) as stream, h5py.File(stream) as file:
        yield file


class _Field(BackendArray):
    def __init__(self, name: str, snapshots: list[_Snapshot], shape: tuple[int, ...]) -> None:
        self.name, self.snapshots = name, snapshots
        self.shape, self.dtype = (len(snapshots), *shape), np.dtype(np.float64)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER_1VECTOR, self._read)

    def _read(self, key: tuple[Any, ...]) -> NDArray[np.float64]:
        times, *axes = (np.arange(length)[part] for length, part in zip(self.shape, key, strict=True))
        values = np.empty(np.shape(times) + tuple(len(axis) for axis in axes if np.ndim(axis)))
        for position, index in np.ndenumerate(times) if values.size else ():
            values[position] = self.snapshots[index].read(self.name, key[1:])
        return values


class _Backend(BackendEntrypoint):
    def open_dataset(self, filename_or_obj: Any, *, drop_variables: Any = None) -> xarray.Dataset:
        directory = Path(filename_or_obj)
        snapshots = _snapshots(directory)
        with _opened(snapshots[-1].path) as file:
            dataset = _fields(file, snapshots)
        _add_history(dataset, directory / "history.csv")
        with contextlib.suppress(FileNotFoundError):
            text = (directory / "summary.json").read_text(encoding="utf-8")
            # As text, it lets `to_netcdf` save the dataset.
            dataset.attrs |= {key: json.loads(text)[key] for key in _HEADLINES} | {"summary": text}
        return dataset


def _snapshots(directory: Path) -> list[_Snapshot]:
    snapshots = []
    for path in sorted(directory.glob("snapshot_*.h5")):
        if re.fullmatch(r"snapshot_\d+", path.stem):
            try:
                with _opened(path) as file:
                    snapshots.append(_Snapshot.of(path, file))
            except (OSError, KeyError, ValueError) as cause:
                warnings.warn(f"skipping {path}, which cannot be read: {cause}", SolverWarning, stacklevel=5)
    if not snapshots:
        raise InputError(
            f"there are no snapshots in {directory}\n"
            "help: give the directory that a run wrote, which for the command is out/<case name> by default"
        )
    return snapshots


def _fields(file: h5py.File, snapshots: list[_Snapshot]) -> xarray.Dataset:
    names = list(snapshots[-1].checksums)
    first = file[names[0]]
    axes = list("xyz"[: first.ndim])[::-1]
    clock = "t" if "time" in names else "time"
    coordinates = {clock: (clock, [snapshot.time for snapshot in snapshots], _labels(file.get(clock)))}
    coordinates |= {axis: (axis, file[axis][...], _labels(file[axis])) for axis in axes}
    lazy = {name: indexing.LazilyIndexedArray(_Field(name, snapshots, first.shape)) for name in names}
    encoding = {"preferred_chunks": {clock: 1}}
    fields = {name: xarray.Variable([clock, *axes], lazy[name], _labels(file[name]), encoding) for name in names}
    attributes = {key: file.attrs[key] for key in ("title", "geometry", "case", "kernmpi_version") if key in file.attrs}
    return xarray.Dataset(fields, coordinates, attributes)


def _labels(item: h5py.Dataset | None) -> dict[str, str]:
    """Snapshots of the first release have no time coordinate."""
    return {} if item is None else {key: item.attrs[key] for key in ("long_name", "units") if key in item.attrs}


def _add_history(dataset: xarray.Dataset, path: Path) -> None:
    try:
        # A run that goes on may have written only a part of the last row.
        heading, *rows = (line.split(",") for line in path.read_text(encoding="utf-8").split("\n")[:-1])
    except (FileNotFoundError, ValueError):
        return
    table = np.array([[float(cell or "nan") for cell in row] for row in rows]).reshape(-1, len(heading))

    def unused(name: str) -> str:
        return unused(name + "_") if name in dataset.variables else name

    time = next(iter(dataset.data_vars.values())).dims[0]
    clock = unused("history_time")
    dataset.coords[clock] = (clock, table[:, 0], dataset[time].attrs)
    for name, column in zip(heading[1:], table.T[1:], strict=True):
        dataset[unused(name)] = (clock, column)
