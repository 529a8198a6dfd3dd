import re
import runpy
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import softland

CHECKOUT = Path(__file__).parents[2]
MANUAL = (CHECKOUT / "docs/python.md").read_text("utf-8")


@pytest.mark.parametrize("code", re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL), ids=len)
def test_the_manuals_examples_run(code, capsys):
    exec(code, {})
    printed = capsys.readouterr().out
    assert printed and "None" not in printed


def test_replanning_lands_a_lander_that_its_first_plan_would_crash():
    example = runpy.run_path(str(CHECKOUT / "python/examples/fly_lander.py"))
    with softland.Solver(example["PLANNER"]) as solver:
        blind, guided = (example["fly"](solver, cycles) for cycles in (None, 20))
    assert blind.speed > 10
    assert guided.speed < 1.2 and guided.miss < 0.1


def test_a_notebook_shows_the_progress_and_the_report(cart):
    cell = nbformat.v4.new_code_cell(f"import softland\nsoftland.run({cart!r}, runs=50)")
    NotebookClient(nbformat.v4.new_notebook(cells=[cell]), timeout=120).execute()
    bar, report = (output.data["text/html"] for output in cell.outputs if "data" in output)
    assert "<progress" in bar and "50/50" in bar
    assert report.startswith("<iframe") and "cheap" in report
