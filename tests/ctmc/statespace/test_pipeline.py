"""A search in two threads gives the chain of one, number for number."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ctmc
from ctmc.statespace import expander, explorer

# Some outgrow their first fields, and some need exact arithmetic.
EXTRAS = ["", "A -> 3 E; E @max 9", "B -> A [rate = max(0.3 - 0.1 * B, 0)]", "2 C -> A + B [0.1]"]


def ring(extras, molecules):
    lines = ["A -> B; B -> C [2]; C -> D [3]; D -> A [0.5]", f"A @i {molecules}", *extras]
    return ctmc.parse("\n".join(lines))


def in_short_pages(patch):
    """Returns a list that gets the size of each page that went through the pipeline."""
    pages, keep = [], explorer.Explorer._keep
    patch.setattr(explorer, "_WATCHED_STATES", 0)
    patch.setattr(expander, "_BATCH_ENTRIES", 1)
    patch.setattr(expander, "_PAGE_BATCHES", 1)
    patch.setattr(explorer.Explorer, "_keep", lambda *given: pages.append(given[2]) or keep(*given))
    return pages


@settings(max_examples=12)
@given(st.sets(st.sampled_from(EXTRAS)), st.integers(40, 46), st.sampled_from([1, 2]))
def test_the_numbers_are_those_of_the_plain_search(extras, molecules, threads):
    plain = ctmc.explore(network := ring(sorted(extras), molecules))
    with pytest.MonkeyPatch.context() as patch:
        pages = in_short_pages(patch)
        piped = ctmc.explore(network, budget=ctmc.Budget(threads=threads))
    assert len(pages) > 1
    assert np.array_equal(piped.all_counts(), plain.all_counts())
    assert np.array_equal(piped.matrix.targets, plain.matrix.targets)
    assert (piped.generator != plain.generator).nnz == 0


def test_a_limit_in_the_second_thread_is_raised_in_the_first(monkeypatch):
    pages = in_short_pages(monkeypatch)
    with pytest.raises(ctmc.LimitError, match="over 50,000 states"):
        ctmc.explore(ring([], 80), budget=ctmc.Budget(max_states=50_000))
    assert pages
