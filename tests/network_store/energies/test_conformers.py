"""A group against the same conformers with fast steps between them."""

import numpy as np
import pytest

from network_store import InputError, KinscoutWarning, read_network
from simulators import simulate

SPECIES = (
    "species,group,c0,energy\nA1,{A},0.1,0\nA2,{A},0.05,2\nP1,{P},0,-5\nP2,{P},0,-4\nD,,0,-9\n"
)
STEPS = "reaction,ts_energy,kf\nA2 = P1,80,\nA1 + A2 = D,75,\nP2 -> D,,0.01\n"


def read(folder, species, steps=STEPS, **options):
    folder.mkdir(exist_ok=True)
    (folder / "species.csv").write_text(species)
    (folder / "reactions.csv").write_text(steps)
    return read_network(folder, **options)


@pytest.mark.parametrize("temperature", [298.15, 330.0])
def test_a_group_runs_as_its_conformers_do_in_fast_equilibrium(tmp_path, temperature):
    options = {"temperature": temperature, "sigma": 1.0}
    steps = STEPS + "A1 = A2,20,\nP1 = P2,20,\n"
    grouped = read(tmp_path / "a", SPECIES.format(A="A", P="P"), steps, **options)
    apart = read(tmp_path / "b", SPECIES.format(A="", P=""), steps, **options)
    assert (list(grouped.species), len(grouped.reactions)) == (["A", "P", "D"], 3)
    merged, each = (simulate(n, [1, 30], rtol=1e-8).concentrations for n in (grouped, apart))
    assert merged == pytest.approx(np.add.reduceat(each, [0, 2, 4], axis=2), rel=1e-5)


def test_concentrations_may_name_a_group_or_a_conformer(tmp_path):
    species = SPECIES.format(A="A", P="P")
    assert read(tmp_path, species, concentrations={"A": 2.0}).species["A"].c0 == 2
    assert read(tmp_path, species, concentrations={"A1": 2.0}).species["A"].c0 == 2.05


def test_a_slow_step_within_a_group_is_pointed_out(tmp_path):
    with pytest.warns(KinscoutWarning, match="A1 = A2 is not much faster than A2 = P1"):
        read(tmp_path, SPECIES.format(A="A", P="P"), STEPS + "A1 = A2,90,\n")


@pytest.mark.parametrize(
    ("species", "message"),
    [
        (SPECIES.format(A="D", P="P"), "'D' is a group, and a species that is not in that group"),
        (SPECIES.format(A="A", P="P").replace("0,-4", "0,"), "'P2' needs an energy"),
    ],
)
def test_groups_that_make_no_sense(tmp_path, species, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, species)
