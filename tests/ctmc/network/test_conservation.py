import pytest

import ctmc
from ctmc.network.conservation import upper_bounds


@pytest.mark.parametrize(
    ("text", "bounds"),
    [
        ("-> A; A -> B; B ->", {}),
        ("Off <=> On; On -> On + M; M -> M + P; M -> ; P -> ; Off @i 2", {"Off": 2, "On": 2}),
        ("-> A; A + E -> C; C -> E + P; E @i 3", {"E": 3, "C": 3}),
        ("-> A; A @max 4; A -> 2 B", {"A": 4}),
        ("2 A <=> B; A @i 7", {"A": 7, "B": 3}),
    ],
)
def test_what_is_conserved_is_bounded_beside_what_is_made_from_nothing(text, bounds):
    assert upper_bounds(ctmc.parse(text)) == bounds
