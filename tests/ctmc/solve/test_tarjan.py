import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ctmc.solve.tarjan import strong_components


@pytest.mark.parametrize("degree", [0.5, 1, 1.5, 3])
def test_components_are_those_of_scipy_and_no_transition_leads_upwards(degree):
    rng = np.random.default_rng(1)
    for size in rng.integers(1, 60, 200):
        edges = rng.random((size, size)) < degree / size
        graph = csr_array(edges)
        ours = strong_components(graph.indptr.astype(np.int64), graph.indices.astype(np.uint32))
        count, theirs = connected_components(graph, connection="strong")
        assert set(ours) == set(range(count))
        assert np.array_equal(ours[:, None] == ours, theirs[:, None] == theirs)
        assert (ours[:, None] >= ours)[edges].all()
