"""Runs the code blocks of a page of the manual, in order, as a reader would.

A block that is marked `file=NAME` is saved. One of `sh` or `python` is run. One of `text` shows a part of what the
block before it prints.
"""

import contextlib
import io
import math
import os
import re
import subprocess
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import solver

NUMBER = r"-?\d+(?:\.\d+)?(?:e-?\d+)?"
# A reader's Slurm is played by this script, which runs the job at once on the tasks that it asks for.
SBATCH = """#!/bin/sh
SLURM_NTASKS=$(sed -n 's/^#SBATCH --ntasks=//p' "$1") exec bash "$1"
"""


@dataclass(frozen=True)
class Block:
    language: str
    file: str | None
    text: str


def blocks(page: Path) -> Iterator[Block]:
    fences = re.finditer(r"^```(\w*)(?: file=(\S+))?\n(.*?)^```$", page.read_text(encoding="utf-8"), re.M | re.S)
    return (Block(*fence.groups()) for fence in fences)


def follow(page: Path, is_wanted: Callable[[Block], bool] = lambda _: True) -> dict[str, Any]:
    """Works in the current directory, and returns the variables that the page's Python has set."""
    tools = Path("tools").absolute()
    tools.mkdir(exist_ok=True)
    (tools / "kernmpi").unlink(missing_ok=True)
    (tools / "kernmpi").symlink_to(solver.binary().absolute())
    (tools / "sbatch").write_text(SBATCH)
    (tools / "sbatch").chmod(0o755)
    environment = os.environ | {"PATH": f"{tools}{os.pathsep}{os.environ['PATH']}"}
    variables: dict[str, Any] = {}
    printed = ""
    for block in filter(is_wanted, blocks(page)):
        if block.file:
            Path(block.file).write_text(block.text, encoding="utf-8")
        elif block.language == "sh":
            run = subprocess.run(["bash", "-ec", block.text], env=environment, capture_output=True, text=True)
            assert run.returncode == 0 and "warning:" not in run.stderr, f"{block.text}\n{run.stderr}"
            printed = run.stdout
        elif block.language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as output:
                exec(compile(block.text, page.name, "exec"), variables)
            printed = output.getvalue()
        else:
            assert block.language == "text", f"nothing runs this block:\n{block.text}"
            for line in block.text.splitlines():
                assert is_printed(line, printed), f"{line}\nis not in\n{printed}"
    return variables


def is_printed(line: str, printed: str) -> bool:
    """The page may round each number, and one with decimals may be off by one in its last digit."""
    pattern = f"({NUMBER})".join(re.escape(words) for words in re.split(NUMBER, line))

    def agrees(shown: str, found: str) -> bool:
        decimals = len(shown.partition(".")[2])
        return math.isclose(float(shown), float(found), abs_tol=1.01 * 10.0**-decimals if decimals else 0.5)

    return any(all(map(agrees, re.findall(NUMBER, line), match.groups())) for match in re.finditer(pattern, printed))
