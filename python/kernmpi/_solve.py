"""`solve`: from a case to its result."""

import inspect
import numbers
import os
import re
import tempfile
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import xarray

from kernmpi import _data, _program, _results, _toml
from kernmpi._errors import InputError, NumericalError, SolverWarning, StoppedEarly
from kernmpi._progress import Progress, ProgressLine


def solve(
    case: str | os.PathLike[str] | Mapping[str, Any],
    *,
    set: Mapping[str, Any] | None = None,
    data: Mapping[str, _data.Data] | None = None,
    ranks: int = 1,
    output: str | os.PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool | Callable[[Progress], object] = True,
    verbose: bool = False,
) -> xarray.Dataset:
    """Solves a case, and returns its fields at every output time, as `open` would.

    Args:
        case: The path of a case file, or a dict with the same tables. The data files of a dict are found from the
            working directory.
        set: Overrides by dotted key, such as `{"time.end": 2}`. A dict among the values replaces that whole table.
        data: Arrays or paths, by the names that the formulas use. A NumPy array is placed by its shape, and an
            `xarray.DataArray` by its coordinates.
        ranks: The number of MPI ranks. More than one needs `mpirun`, or the launcher that $MPIRUN names.
        output: The directory to write, from which the result is then read lazily. If neither this nor the case names
            one, the result is loaded into memory and no file is left behind.
        resume: Go on from the newest snapshot in that directory.
        overwrite: Delete an earlier run in that directory, which otherwise moves to `previous-N`.
        progress: Whether to show the progress of a long run, or a function to call with it.
        verbose: Print the solver's log.

    Raises:
        InputError, NumericalError, OutputError, StoppedEarly: With the solver's message. Its warnings are issued as
            `SolverWarning`. After Ctrl-C, the run saves its state and ends before `KeyboardInterrupt` is raised.
    """
    if isinstance(ranks, bool) or not isinstance(ranks, numbers.Integral) or ranks < 1:
        raise InputError(f"ranks = {ranks!r}: must be a whole number from 1\nhelp: leave it out to use one core")
    if resume and overwrite:
        raise InputError("resume and overwrite cannot both be given\nhelp: keep one of them")
    with tempfile.TemporaryDirectory(prefix="kernmpi-") as name:
        scratch = Path(name).absolute()
        temporary = scratch / "out"
        arguments = _arguments(case, set or {}, data or {}, scratch)
        if output is not None:
            arguments.append(f"--output={Path(output).expanduser()}")
        elif not resume:
            arguments.append(f"--default-output={temporary}")
        arguments += ["--resume"] * bool(resume) + ["--overwrite"] * bool(overwrite)

        listener = _Listener(progress, verbose)

        def result() -> xarray.Dataset:
            assert listener.directory is not None
            dataset = _results.open(listener.directory)
            return dataset.load() if listener.directory == temporary else dataset

        try:
            _program.run(arguments, int(ranks), listener.receive)
        except (NumericalError, StoppedEarly) as error:
            if listener.directory is not None:
                error.result = result()
                error.args = (_explained(error, error.result, temporary),)
            raise error.with_traceback(None) from None
        except InputError as error:
            error.args = (re.sub(rf"{re.escape(str(scratch))}/data-\d+\.\w+", "what was passed", str(error)),)
            raise error.with_traceback(None) from None
        finally:
            listener.line.clear()
        return result()


def _arguments(
    case: str | os.PathLike[str] | Mapping[str, Any],
    overrides: Mapping[str, Any],
    data: Mapping[str, _data.Data],
    scratch: Path,
) -> list[str]:
    if isinstance(case, Mapping):
        (scratch / "case.toml").write_text("\n".join(_toml.assignments(case)), encoding="utf-8")
        arguments = [str(scratch / "case.toml"), "--as-if-at=case"]
    else:
        # A bare name might be taken for a command or an option.
        arguments = [os.path.join(".", os.path.expanduser(case))]
    files = [_data.keys_for(name, array, scratch / f"data-{index}") for index, (name, array) in enumerate(data.items())]
    lines = [_toml.assignment(key, item) for table in [overrides, *files] for key, item in table.items()]
    # A list of times can be longer than a command line may be.
    (scratch / "overrides").write_text("\n".join(lines), encoding="utf-8")
    return [*arguments, f"--set=@{scratch / 'overrides'}"]


def _explained(error: Exception, result: xarray.Dataset, temporary: Path) -> str:
    """The solver's message may name a file that is about to be deleted."""
    lines = [line for line in str(error).splitlines() if str(temporary) not in line]
    if isinstance(error, StoppedEarly):
        lines = [
            f"the run was stopped at t = {_results.summary(result).get('time')}, before its end",
            "help: a run with an output directory goes on from there with resume=True",
        ]
    return "\n".join([*lines, "note: the `result` of this exception holds the run up to its last good state"])


class _Listener:
    """Acts on the events of a run."""

    def __init__(self, progress: bool | Callable[[Progress], object], verbose: bool) -> None:
        self.directory: Path | None = None
        self.line = ProgressLine()
        self._on_progress = progress if callable(progress) else self.line.show if progress else None
        self._verbose = verbose

    def receive(self, event: _program.Event) -> None:
        if event["event"] == "output":
            self.directory = Path(event["directory"]).absolute()
        elif event["event"] == "progress" and self._on_progress:
            self._on_progress(Progress(event["time"], event["end"], event["steps"], event["text"]))
        elif event["event"] == "warning":
            self.line.clear()
            warnings.warn(event["text"], SolverWarning, stacklevel=_depth_of_the_caller())
        elif event["event"] == "log" and self._verbose:
            self.line.clear()
            print(event["text"], flush=True)


def _depth_of_the_caller() -> int:
    """A warning should point at the user's own line."""
    frame, depth = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, depth = frame.f_back, depth + 1
    return depth
