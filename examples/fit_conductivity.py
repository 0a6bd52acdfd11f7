"""Fits the conductivity of a rod to the readings of a thermocouple, by least squares.

One end of the rod is held at 100 °C from t = 0, and the other is insulated. Run it with SciPy installed:

    python examples/fit_conductivity.py
"""

from pathlib import Path

import kernmpi
import numpy as np
from numpy.typing import NDArray
from scipy.optimize import curve_fit

ROD = {
    "parameters": {"k": 30},
    "domain": {"x": [0, 0.1], "cells": 50},
    "boundary": {"x": [{"value": 100}, "no-flux"]},
    "fields": {"T": {"initial": 20, "capacity": "7850*460", "diffusion": "k"}},
    # The optimiser takes differences between runs, so their errors must be far smaller than those differences.
    "time": {"tolerance": 1e-6},
    "output": {"series": {"thermocouple": "at(T, 0.06)"}},
}


def simulate(times: NDArray[np.float64], conductivity: float) -> NDArray[np.float64]:
    """Returns what the thermocouple would read at these times."""
    result = kernmpi.solve(ROD, set={"parameters.k": conductivity, "output.times": times, "time.end": times.max()})
    return np.asarray(result.thermocouple.sel(history_time=times))


def fit(readings: Path) -> tuple[float, float]:
    """Returns the conductivity and its standard error."""
    times, temperatures = np.loadtxt(readings, delimiter=",", unpack=True)
    best, covariance = curve_fit(simulate, times, temperatures, p0=[30], bounds=(1, 500), diff_step=1e-3, xtol=1e-4)
    return float(best[0]), float(np.sqrt(covariance[0, 0]))


if __name__ == "__main__":
    print("k = {:.2f} ± {:.2f} W/(m K)".format(*fit(Path(__file__).with_name("thermocouple.csv"))))
