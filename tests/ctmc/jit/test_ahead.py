"""Compiling in a second process."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from crncheck.cli.commands import demo
from ctmc.jit import cache
from ctmc.jit.ahead import compiling_ahead, line_for
from ctmc.jit.kinds import kind_of
from ctmc.jit.loader import load
from ctmc.jit.threads import claim


@pytest.mark.slow
def test_the_helper_fills_the_cache_and_passes_over_what_no_longer_fits(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    arguments = np.zeros((2, 16), np.int64), 0, 0
    fitting = line_for(claim, kind := kind_of(arguments))
    stale = [line_for(claim, kind_of((None,))), fitting.replace(":claim", ":gone")]
    (listed := tmp_path / "list").write_text("\n".join([fitting, *stale]))
    with compiling_ahead(listed) as has_started:
        assert has_started
        for _ in range(3000):
            if code := cache.read(claim, kind):
                break
            time.sleep(0.1)
    assert [load(code)(arguments) for _ in range(2)] == [True, False]
    with compiling_ahead(listed) as has_started:
        assert not has_started


@pytest.mark.slow
def test_the_demo_lists_most_of_the_kernels_that_it_uses():
    script = Path(__file__).parents[2] / "crncheck" / "cli" / "demo_kernels.py"
    used = subprocess.check_output([sys.executable, script], text=True).splitlines()
    listed = Path(demo.__file__).with_suffix(".kernels").read_text().splitlines()
    assert len(set(used) - set(listed)) < len(used) / 3, f"write the list anew, with {script}"
