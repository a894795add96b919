import pytest

from simulators.quantum.rearrangements import ReactantGraph, _is_ordinary
from tests.simulators.quantum.molecules import built


@pytest.mark.parametrize(
    ("reactants", "count"),
    [  # counted by a separate implementation, of those with usual products
        (["C#N"], 1), (["C=CO"], 7), (["C=CO", "O"], 8), (["C1=CCC1"], 17),
        (["C=CC=C", "C=C"], 18), (["C=CCOC=C"], 96), (["C=O", "O/C=C\\O"], 25),
    ],
)  # fmt: skip
def test_rearrangements_that_are_equal_by_symmetry_count_once(reactants, count):
    graph = ReactantGraph([built(smiles) for smiles in reactants], solvated=False)
    small = [each for each in graph.rearrangements() if len(each.broken) <= 2]
    assert sum(any(all(map(_is_ordinary, o)) for o in graph.outcomes(m)) for m in small) == count
