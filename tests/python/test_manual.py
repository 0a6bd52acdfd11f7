"""The commands and the code of the manual work as they are printed."""

import re
import runpy
import shutil
import subprocess
import uuid
from pathlib import Path

import manual
import numpy as np
import pytest
import solver

pytestmark = [pytest.mark.usefixtures("workplace"), pytest.mark.filterwarnings("error::kernmpi.SolverWarning")]

DOCS = solver.ROOT / "docs"


def test_the_readme(workplace):
    result = manual.follow(solver.ROOT / "README.md")["result"]
    assert list(result.time) == [0, 2] and (workplace / "out/case/u.png").exists()

    # The script writes into the checkout, so the case gets a name that no run of a user has.
    case = Path("case.toml").rename(f"readme-{uuid.uuid4()}.toml")
    output = solver.ROOT / "out" / case.stem
    try:
        subprocess.run([solver.ROOT / "scripts/run", case, "--set", "time.end=2"], check=True)
        assert (output / "u.png").exists()
        np.testing.assert_allclose(solver.read_snapshot(output).arrays["u"], result.u[-1], atol=1e-9)
    finally:
        shutil.rmtree(output, ignore_errors=True)


def test_the_gallery_has_every_shipped_case():
    shown = re.findall(r"\.\./cases/(\w+)\.toml", (DOCS / "gallery.md").read_text(encoding="utf-8"))
    assert shown == sorted(path.stem for path in solver.CASES.glob("*.toml"))


def test_the_tutorial(workplace):
    variables = manual.follow(DOCS / "tutorial.md")
    pictures = "rod/T.png rod/T.space-time.png part/T.png part/core.png part/power.png profiles/T.png film/T.gif"
    assert all((workplace / "out" / picture).exists() for picture in pictures.split())
    # Cell-centred finite volumes with Crank–Nicolson steps, written with SciPy, give this on 90 × 100 cells.
    assert float(variables["part"].core[-1]) == pytest.approx(205.59, abs=0.2)


def test_the_page_on_python():
    assert manual.follow(DOCS / "python.md")["probe"].dims == ("time",)


def test_xarray_joins_snapshots_as_the_manual_says(workplace):
    solver.run(
        solver.CASES / "schnakenberg.toml", workplace / "out/schnakenberg", {"domain.cells": 16, "time.tolerance": 1e-2}
    )
    np.testing.assert_array_equal(manual.follow(DOCS / "output.md")["run"].time, np.arange(16) / 10)


def test_the_fit_finds_the_conductivity_of_the_exact_solution(capsys):
    runpy.run_path(str(solver.ROOT / "examples/fit_conductivity.py"), run_name="__main__")
    conductivity, uncertainty = map(float, re.findall(r"\d+\.\d+", capsys.readouterr().out))
    assert abs(conductivity - 52) < 3 * uncertainty < 0.5


@pytest.mark.parametrize("page", [solver.ROOT / "README.md", *sorted(DOCS.glob("*.md"))], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(
        r'(?:\]\(|src=")(?!https?:)([^)"#\s]*)#?([^)"\s]*)[)"]', page.read_text(encoding="utf-8")
    ):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-") for text in headings], anchor
