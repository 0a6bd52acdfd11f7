"""The exceptions and the warning, one for each way in which a run can end."""

import xarray


class Error(Exception):
    """A run failed, or its results cannot be read. The text is the solver's message, with its remedy."""

    result: xarray.Dataset | None = None
    """What the run had computed, if it failed numerically or stopped early."""


class InputError(Error, ValueError):
    """The case, its data or an option is wrong."""


class NumericalError(Error, ArithmeticError):
    """The solution blew up, or the equations could not be followed."""


class OutputError(Error, OSError):
    """A file could not be read or written."""


class StoppedEarly(Error):
    """`time.wall_limit` or a signal stopped the run before its end."""


class SolverWarning(UserWarning):
    """The solver doubts the case, its data or the accuracy of the result."""


BY_EXIT_STATUS: dict[int, type[Error]] = {2: InputError, 3: NumericalError, 4: OutputError, 5: StoppedEarly}
