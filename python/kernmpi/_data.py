"""Hands arrays and tables to the solver as files, which it reads by its usual rules."""

import os
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas
import xarray
from numpy.typing import ArrayLike, NDArray

from kernmpi._errors import InputError

Data: TypeAlias = ArrayLike | xarray.DataArray | os.PathLike[str]

_VARIABLE = "kernmpi_values"


def keys_for(name: str, data: Data, stem: Path) -> dict[str, object]:
    """Writes `data` to a file that is named after `stem`, and returns the overrides that make the case read it."""
    try:
        keys = (
            {"file": Path(data).expanduser().absolute()} if isinstance(data, str | os.PathLike) else _write(data, stem)
        )
    except (TypeError, ValueError) as cause:
        remedy = "give real numbers, as a NumPy array, an xarray.DataArray, or a pandas series or table"
        raise InputError(f"data.{name}: {cause}\nhelp: {remedy}") from None
    return {f"data.{name}.{key}": value for key, value in keys.items()}


def _write(data: ArrayLike, stem: Path) -> dict[str, object]:
    if isinstance(data, pandas.Series | pandas.DataFrame):
        has_coordinates = None not in data.index.names
        if not has_coordinates and not data.index.equals(pandas.RangeIndex(len(data))) and data.ndim == 1:
            raise ValueError('its index has no name; say which axis it is, as with rename_axis("time")')
        if isinstance(data, pandas.DataFrame):
            data.to_csv(stem.with_suffix(".csv"), index=has_coordinates, na_rep="NaN")
            return {"file": stem.with_suffix(".csv"), "separator": ",", "decimal": ".", "skip": 0}
        data = data.to_xarray() if has_coordinates else data.to_numpy()
    if isinstance(data, xarray.DataArray):
        coordinates = {name: _coordinate(item) for name, item in data.coords.items() if item.ndim > 0}
        # A new array has none of the packing of the file that the old one may have come from.
        plain = xarray.DataArray(_real(data.values), coordinates, data.dims, _VARIABLE)
        plain.to_netcdf(stem.with_suffix(".nc"), engine="h5netcdf")
        return {"file": stem.with_suffix(".nc"), "dataset": _VARIABLE}
    np.save(stem.with_suffix(".npy"), _real(data))
    return {"file": stem.with_suffix(".npy")}


def _real(data: ArrayLike) -> NDArray[np.float64]:
    """A masked entry becomes NaN, which the solver takes for a gap."""
    array = np.asarray(data)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"its values are of type {array.dtype}")
    return np.where(np.ma.getmask(data), np.nan, array.astype(np.float64))


def _coordinate(item: xarray.DataArray) -> xarray.Variable:
    if item.dtype.kind == "m":
        # xarray would store spans of time in whichever unit makes them whole numbers.
        return xarray.Variable(item.dims, item.values / np.timedelta64(1, "s"), {"units": "s"})
    return xarray.Variable(
        item.dims, item.values, {key: text for key, text in item.attrs.items() if isinstance(text, str)}
    )
