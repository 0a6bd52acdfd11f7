"""Solves nonlinear parabolic equations with the kernmpi program, and reads its results with xarray.

    result = kernmpi.solve("case.toml", set={"time.end": 2}, ranks=4)
    result.u.sel(time=2).plot()

The package runs the program that is installed with it, which alone knows the rules of a case.
"""

from kernmpi._errors import Error, InputError, NumericalError, OutputError, SolverWarning, StoppedEarly
from kernmpi._program import executable
from kernmpi._progress import Progress
from kernmpi._results import open, summary
from kernmpi._solve import solve

__all__ = [
    "Error",
    "InputError",
    "NumericalError",
    "OutputError",
    "Progress",
    "SolverWarning",
    "StoppedEarly",
    "executable",
    "open",
    "solve",
    "summary",
]
