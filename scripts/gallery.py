"""Builds docs/gallery.md from the cases in cases/. Run it through `scripts/gallery`.

The comment at the top of a case describes it. A line of that comment such as

    # Known answer: fields.u.max = 0.68, from the Fourier series.

names an entry of summary.json, whose computed value the gallery puts beside it.
"""

import contextlib
import functools
import itertools
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import manual
import solver
import tomli
from paper_checks.page import FIGURES, processor
from PIL import Image

PAGE = solver.ROOT / "docs/gallery.md"
# A picture is shrunk to this height and to so many colours, which keeps it to a few tens of kilobytes.
HEIGHT, COLOURS = 440, 256
# Curves at a few times would show nothing of these.
SPACE_TIME_CASES = {"kuramoto_sivashinsky"}
TUTORIAL_PICTURES = {"rod": "rod/T", "part": "part/T", "probe": "part/core"}
INTRODUCTION = """# Gallery

These cases come with kernmpi. `kernmpi new NAME` writes a copy of one, `kernmpi NAME.toml` solves it, and
`kernmpi plot out/NAME` draws it. Dashed lines are exact solutions.

`scripts/gallery` builds this page by running each case as it stands. The seconds are those of time stepping, in one run
on one core of an {processor}.
"""


def kernmpi(*arguments: object) -> str:
    return subprocess.run([solver.binary(), *map(str, arguments)], capture_output=True, text=True, check=True).stdout


def shrink(source: Path, name: str) -> None:
    image = Image.open(source).convert("RGB")
    image.thumbnail((2 * HEIGHT, HEIGHT), Image.Resampling.LANCZOS)
    (FIGURES / name).parent.mkdir(exist_ok=True)
    image.quantize(COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(FIGURES / name, optimize=True)


def known_answers(comments: list[str], summary: dict[str, Any]) -> list[str]:
    answers = [
        f"The largest error of {name} against the exact solution is {field['error_max']:.1e}."
        for name, field in summary["fields"].items()
        if "error_max" in field
    ]
    for text in (line.removeprefix("Known answer: ") for line in comments if line.startswith("Known answer: ")):
        if match := re.match(r"([\w.]+) = (-?[\d.]+(?:e-?\d+)?)(.*)", text):
            found: Any = functools.reduce(lambda table, key: table[key], match[1].split("."), summary)
            digits = len(re.sub(r"e.*|\D", "", match[2]).lstrip("0"))
            text = f"`{match[1]}` should be {match[2]}{match[3]} kernmpi finds {found:.{digits + 1}g}."
        answers.append(text)
    return answers or ["None."]


def entry(path: Path, work: Path) -> str:
    text = path.read_text(encoding="utf-8")
    comments = [line[2:] for line in itertools.takewhile(lambda line: line.startswith("#"), text.splitlines())]
    story = [line for line in comments if not line.startswith(("Run:", "Known answer:"))]
    case, summary = tomli.loads(text), solver.run(path, work)
    field = next(iter(case["fields"]))
    kernmpi("plot", work, "--field", field)
    is_a_map = path.stem in SPACE_TIME_CASES
    shrink(work / f"{field}{'.space-time' * is_a_map}.png", f"gallery/{path.stem}.png")
    operator = "the local operator" if "operator local" in kernmpi("check", path) else "the paper's operator"
    grid = " × ".join(map(str, solver.read_snapshot(work).arrays[field].shape[::-1]))
    cost = (
        f"{summary['steps']:,} steps, {summary['evaluations']:,} evaluations and {summary['seconds']['solve']:.2g} s "
        f"on {grid} points, under {operator}, mostly by `{summary['method']}`."
    )
    parts = [
        f"## {case['title']}",
        f"![{field} in {path.stem}](figures/gallery/{path.stem}.png)",
        "\n".join(f"    {line}".rstrip() for line in story),
        f"- **Case:** [{path.stem}](../cases/{path.name})\n- **Cost:** {cost}\n"
        f"- **Known answer:** {' '.join(known_answers(comments, summary))}",
    ]
    return "\n\n".join(parts) + "\n"


def draw_the_tutorial(work: Path) -> None:
    with contextlib.chdir(work):
        manual.follow(solver.ROOT / "docs/tutorial.md")
    for name, picture in TUTORIAL_PICTURES.items():
        shrink(work / f"out/{picture}.png", f"tutorial_{name}.png")


def main() -> None:
    paths = dict(sorted((path.stem, path) for path in solver.CASES.glob("*.toml")))
    wanted = sys.argv[1:] or ["tutorial", *paths]
    if unknown := set(wanted) - {"tutorial", *paths}:
        sys.exit(f"error: there is no case named {unknown.pop()}")
    sections = re.split(r"\n(?=## )", PAGE.read_text(encoding="utf-8"))[1:] if PAGE.exists() else []
    entries = {re.findall(r"\.\./cases/(\w+)\.toml", section)[0]: section for section in sections}
    for name in wanted:
        print(name, flush=True)
        with tempfile.TemporaryDirectory(prefix="kernmpi-gallery-") as work:
            if name == "tutorial":
                draw_the_tutorial(Path(work))
            else:
                entries[name] = entry(paths[name], Path(work))
    page = [INTRODUCTION.format(processor=processor()), *(entries[name] for name in paths if name in entries)]
    PAGE.write_text("\n".join(page), encoding="utf-8")


if __name__ == "__main__":
    main()
