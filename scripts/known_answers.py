"""Collects what the tests publish through tests/cli/figures.rs. Run it through `scripts/known-answers`."""

import re
import subprocess
import sys

from paper_checks.page import write_table
from solver import ROOT

TESTS = ROOT / "tests/cli"


def publishing_tests() -> list[str]:
    names = []
    for path in sorted(TESTS.rglob("*.rs")):
        module = [part for part in path.relative_to(TESTS).with_suffix("").parts if part != "mod"]
        tests = re.findall(r"^#\[test\]\nfn (\w+)\(\) \{\n(.*?)^\}", path.read_text(encoding="utf-8"), re.M | re.S)
        names += ["::".join([*module, name]) for name, body in tests if "publish(" in body]
    return names


def main() -> None:
    names = publishing_tests()
    command = ["cargo", "test", "--locked", "--test", "cli", "--", "--show-output", "--exact", *names]
    run = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    if run.returncode != 0:
        sys.exit(run.stdout)
    printed = dict(re.findall(r"^---- (\S+) stdout ----\n(.*?)(?=^---- |\Z)", run.stdout, re.M | re.S))
    rows = [
        [*row.split(" | "), f"`{name.rpartition('::')[0]}`"]
        for name in names
        for row in re.findall(r"^known answer: (.*)", printed[name], re.M)
    ]
    write_table("known answers", ["Problem", "Result", "Tests"], rows)


if __name__ == "__main__":
    main()
