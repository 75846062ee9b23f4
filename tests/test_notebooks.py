"""The notebooks are stored with their charts, and still run, at a small size."""

import re

import nbformat
import pytest

from notebooks.refresh import MOST_BYTES, NOTEBOOKS, executed

each = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def code(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def images(notebook):
    return [sum("image/png" in output.get("data", {}) for output in cell.outputs) for cell in code(notebook)]


@each
def test_it_is_stored_executed_and_uses_only_public_names(path):
    notebook, text = nbformat.read(path, 4), path.read_text(encoding="utf-8")
    assert [cell.execution_count for cell in code(notebook)] == list(range(1, len(code(notebook)) + 1))
    assert any(images(notebook)) and path.stat().st_size < MOST_BYTES and "NOT CONVERGED" not in text
    assert not re.search(r"site-packages|/tmp/\w+/", text)
    assert not any(re.search(r"\._|jaxinfl\.|from jaxinfl", cell.source) for cell in code(notebook))


@each
@pytest.mark.slow
def test_it_runs(path):
    notebook = nbformat.read(path, 4)
    (size,), stored = (
        (cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ())),
        images(notebook),
    )
    size.source = 'SIZE = {"warmup": 30, "draws": 20}'
    assert images(executed(notebook)) == stored
    assert "Empty DataFrame" not in nbformat.writes(notebook)
