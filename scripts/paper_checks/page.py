"""Writes tables into the verification page, and figures beside it."""

import platform
import re
from collections.abc import Iterable, Sequence
from io import BytesIO
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image
from solver import ROOT

PAGE = ROOT / "docs/verification.md"
FIGURES = ROOT / "docs/figures"


def write_table(name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in [header, *rows]]
    lines.insert(1, "|---" * len(header) + "|")
    write_text(name, "\n".join(lines))


def write_text(name: str, text: str) -> None:
    """Replaces what lies between the page's `<!-- name -->` and the next `<!-- end -->`, and prints it."""
    block = re.compile(rf"(<!-- {re.escape(name)} -->\n).*?(<!-- end -->)", re.DOTALL)
    page, count = block.subn(lambda match: f"{match[1]}\n{text}\n\n{match[2]}", PAGE.read_text(encoding="utf-8"))
    if count != 1:
        raise LookupError(f"{PAGE} must have one block named {name}, and has {count}")
    PAGE.write_text(page, encoding="utf-8")
    print(f"{name}\n{text}\n", flush=True)


def write_figure(name: str, figure: Figure) -> None:
    """Saves a PNG with a palette, which takes a third of the space of full colour."""
    rendered = BytesIO()
    figure.savefig(rendered, format="png", dpi=90)
    FIGURES.mkdir(exist_ok=True)
    image = Image.open(rendered).convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE)
    image.save(FIGURES / f"{name}.png", optimize=True)


def processor() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return found[1] if found else platform.machine()
