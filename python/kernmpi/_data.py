"""Hands arrays to the solver as files, which it reads by its usual rules."""

import os
from pathlib import Path
from typing import TypeAlias

import numpy as np
import xarray
from numpy.typing import ArrayLike, NDArray

from kernmpi._errors import InputError

Data: TypeAlias = ArrayLike | xarray.DataArray | os.PathLike[str]

_VARIABLE = "kernmpi_values"


def keys_for(name: str, data: Data, stem: Path) -> dict[str, object]:
    """Writes `data` to a file that is named after `stem`, and returns the overrides that make the case read it."""
    if isinstance(data, str | os.PathLike):
        return {f"data.{name}.file": Path(data).expanduser().absolute()}
    try:
        # A pandas object keeps its index as a coordinate.
        if hasattr(data, "to_xarray") or isinstance(data, xarray.DataArray):
            path = stem.with_suffix(".nc")
            _plain(data if isinstance(data, xarray.DataArray) else xarray.DataArray(data)).to_netcdf(
                path, engine="h5netcdf"
            )
            return {f"data.{name}.file": path, f"data.{name}.dataset": _VARIABLE}
        np.save(stem.with_suffix(".npy"), _real(data))
    except (TypeError, ValueError) as cause:
        remedy = "give one array of real numbers, as a NumPy array or an xarray.DataArray"
        raise InputError(f"data.{name}: {cause}\nhelp: {remedy}") from cause
    return {f"data.{name}.file": stem.with_suffix(".npy")}


def _real(data: ArrayLike) -> NDArray[np.float64]:
    """A masked entry becomes NaN, which the solver takes for a gap."""
    array = np.asarray(data)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"its values are of type {array.dtype}")
    return np.where(np.ma.getmask(data), np.nan, array.astype(np.float64))


def _plain(array: xarray.DataArray) -> xarray.DataArray:
    """Keeps the values and their coordinates, without the packing of the file that they may have come from."""
    coordinates = {
        name: (item.dims, item.values, {key: text for key, text in item.attrs.items() if isinstance(text, str)})
        for name, item in array.coords.items()
        if item.ndim > 0
    }
    return xarray.DataArray(_real(array.values), coordinates, array.dims, _VARIABLE)
