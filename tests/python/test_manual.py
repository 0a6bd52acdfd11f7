"""The commands and the code of the manual work as they are printed."""

import re
import runpy

import manual
import numpy as np
import pytest
import solver

pytestmark = [pytest.mark.usefixtures("workplace"), pytest.mark.filterwarnings("error::kernmpi.SolverWarning")]

DOCS = solver.ROOT / "docs"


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
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-") for text in headings], anchor
