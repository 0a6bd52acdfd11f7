"""Finds the kernmpi program, runs it, and stops it."""

import contextlib
import json
import os
import shlex
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

from kernmpi._errors import BY_EXIT_STATUS, Error, InputError

Event = dict[str, Any]

# After SIGTERM, a launcher gets so many seconds to end its ranks.
_SECONDS_TO_END = 5
# Python holds the other end of this shell's input. If Python dies, as when a notebook's kernel is restarted, the input
# ends, and the solver is told to stop.
_GUARD = 'read -r _; kill -TERM "$0"'


def executable() -> Path:
    """Returns the program that `solve` runs: $KERNMPI, or the one installed with this package, or one on the path."""
    named = os.environ.get("KERNMPI")
    for candidate in [named] if named else [*_installed(), "kernmpi"]:
        if found := shutil.which(candidate):
            return Path(found).resolve()
    raise Error(
        f"cannot find the program {named or 'kernmpi'}\n"
        "help: install the package with pip, or give the program's path in the variable KERNMPI"
    )


def _installed() -> list[str]:
    try:
        return [str(file.locate()) for file in metadata.files("kernmpi") or [] if file.name == "kernmpi"]
    except metadata.PackageNotFoundError:
        return []


def run(arguments: list[str], ranks: int, receive: Callable[[Event], None]) -> None:
    """Runs the program, hands each of its events to `receive`, and raises the error that it ends with."""
    command = [*_launcher(ranks), str(executable()), "--json", *arguments]
    failure: Event | None = None
    with tempfile.TemporaryFile("w+", errors="replace") as complaints:
        with _started(command, _environment(ranks), complaints.fileno()) as process:
            assert process.stdout is not None
            for line in process.stdout:
                event = _event(line)
                if event["event"] == "error":
                    failure = event
                receive(event)
            status = process.wait()
        if failure:
            raise BY_EXIT_STATUS.get(failure["status"], Error)(failure["text"])
        if status != 0:
            complaints.seek(0)
            ending = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
            text = complaints.read().strip().removeprefix("error: ") or f"{command[0]} {ending}"
            raise BY_EXIT_STATUS.get(status, Error)(text)


def _event(line: bytes) -> Event:
    """MPI may print lines of its own."""
    with contextlib.suppress(ValueError):
        event = json.loads(line)
        if isinstance(event, dict) and "event" in event:
            return event
    return {"event": "log", "text": line.decode(errors="replace").rstrip()}


def _launcher(ranks: int) -> list[str]:
    if ranks == 1:
        return []
    words = shlex.split(os.environ.get("MPIRUN") or "mpirun")
    if not shutil.which(words[0]):
        raise InputError(
            f"ranks = {ranks} needs {words[0]}, which is not on the path\n"
            "help: load or install the MPI that kernmpi was built with, or name its launcher in the variable MPIRUN; "
            "one rank needs no launcher"
        )
    return [*words, "-n", str(ranks)]


def _environment(ranks: int) -> dict[str, str]:
    """The user's own settings win over these, which only Open MPI reads."""
    given = dict(os.environ)
    if given.keys() & {"PMIX_RANK", "PMI_RANK", "OMPI_COMM_WORLD_RANK"}:
        # Python is itself a rank of some job, which the solver must not try to join.
        given = {name: text for name, text in given.items() if not name.startswith(("OMPI_", "PMIX_", "PMI_"))}
    if ranks == 1:
        # One rank has no use for a network, and the search for one takes longer than a small case.
        return {"OMPI_MCA_pml": "ob1"} | given
    defaults = {
        # A notebook in a container often runs as root, and may ask for more ranks than it has cores.
        "OMPI_ALLOW_RUN_AS_ROOT": "1",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
        "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    }
    if "SLURM_JOB_ID" not in given:
        # Outside a batch job the cores are shared, and two runs at once must not both be bound to the first ones.
        defaults |= {
            "OMPI_MCA_hwloc_base_binding_policy": "none",
            "PRTE_MCA_hwloc_default_binding_policy": "none",
            "OMPI_MCA_mpi_yield_when_idle": "1",
        }
    return defaults | given


@contextlib.contextmanager
def _started(command: list[str], environment: dict[str, str], stderr: int) -> Iterator[subprocess.Popen[bytes]]:
    """The process has ended when the block is left, however that happens."""
    # In a session of its own, it hears of Ctrl-C only from here. mpirun would answer that by killing the ranks.
    process = subprocess.Popen(
        command,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=stderr,
        start_new_session=True,
    )
    with process, contextlib.ExitStack() as cleanup:
        try:
            guard = subprocess.Popen(
                ["/bin/sh", "-c", _GUARD, str(process.pid)], stdin=subprocess.PIPE, start_new_session=True
            )
            cleanup.enter_context(guard)
            cleanup.callback(guard.kill)
            yield process
        finally:
            _stop(process)


def _stop(process: subprocess.Popen[bytes]) -> None:
    """Lets the run finish its step and write a snapshot. A second Ctrl-C ends it without waiting for that."""
    try:
        process.send_signal(signal.SIGUSR1)
        process.communicate()
    finally:
        process.terminate()
        try:
            process.wait(_SECONDS_TO_END)
        except (subprocess.TimeoutExpired, KeyboardInterrupt):
            process.kill()
