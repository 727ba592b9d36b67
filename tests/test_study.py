"""The manual's notebook runs, and what it finds is so."""

import os
import re
from pathlib import Path

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient
from scipy.sparse import dok_array
from scipy.sparse.linalg import expm_multiply

ROOT = Path(__file__).parents[1]


def notebook():
    return nbformat.read(ROOT / "docs/study.ipynb", as_version=4)


def lit_by(hours):
    """From the master equation, on the triggers that were released, soaked up and shown."""
    per_pair = 3600 / (6.02214076e23 * 1.66e-15)
    shape = 41, 16, 6
    rates = dok_array((np.prod(shape),) * 2)
    for here, (released, soaked, shown) in enumerate(np.ndindex(shape)):
        free = released - soaked - shown
        for rate, after in (
            (0.2 * (40 - released), (released + 1, soaked, shown)),
            (2e5 * per_pair * free * (15 - soaked), (released, soaked + 1, shown)),
            (2e4 * per_pair * free * (10 - shown), (released, soaked, shown + 1)),
        ):
            if rate > 0 and shown < 5:
                rates[np.ravel_multi_index(after, shape), here] = rate
                rates[here, here] -= rate
    start = np.eye(1, rates.shape[0])[0]
    return expm_multiply(hours * rates.tocsr(), start).reshape(shape)[..., 5].sum()


def test_it_is_stored_without_outputs():
    nbformat.validate(stored := notebook())
    assert not any(cell.get("outputs") for cell in stored.cells)


@pytest.mark.slow
def test_the_study(tmp_path):
    client = NotebookClient(notebook(), timeout=900, resources={"metadata": {"path": tmp_path}})
    cells = client.execute(env={**os.environ, "PYTHONPATH": str(ROOT)}).cells
    outputs = [output for cell in cells for output in cell.get("outputs", ())]
    assert [output for output in outputs if output.output_type != "execute_result"] == []
    assert sum("image/png" in output.data for output in outputs) == 2
    text = "\n".join(output.data["text/plain"] for output in outputs)
    for goal, truth in (("waits", 1 - lit_by(1)), ("lights", lit_by(8))):
        lower, upper = re.search(rf"^{goal} +✓ holds +\[(.*), (.*)\]", text, re.M).groups()
        assert float(lower) <= truth <= float(upper)
    assert "holds with each reaction's rate off by up to" in text
    assert "The signal comes, but not too soon" in (tmp_path / "delay.html").read_text("utf-8")
