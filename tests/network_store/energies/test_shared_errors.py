"""Errors that belong together: those of mirror images, and those of an enthalpy and an entropy."""

import numpy as np
import pytest
from pytest import approx

from network_store import build_network
from network_store.conditions.temperature import at_temperature
from network_store.model.rates import log_constants
from tests.network_store.tables import folder, warned


@pytest.mark.parametrize(
    ("names", "smiles", "energy", "are_images"),
    [
        (("one", "two"), ("C[C@H](O)CC", "C[C@@H](O)CC"), -20, True),
        (("one", "two"), ("C[C@H](O)CC", "CC[C@H](O)C"), -20, True),
        (("(R)-ol", "(S)-ol"), ("", ""), -20, True),
        (("one", "two"), ("C[C@H](O)CC", "C[C@@H](O)CC"), -21, False),
        (("one", "two"), ("C[C@H](O)[C@H](F)C", "C[C@H](O)[C@@H](F)C"), -20, False),
        (("R", "S"), ("", ""), -20, False),
    ],
)
@pytest.mark.parametrize("states", ["ts_energy\nA = {},80\nA = {},80", "ts\nA = {},T1\nA = {},T2"])
def test_only_mirror_images_share_their_errors(tmp_path, names, smiles, energy, are_images, states):
    pytest.importorskip("rdkit")
    rows = [f"{n},{s},0,{g}" for n, s, g in zip(names, smiles, (-20, energy), strict=True)]
    rows += ["T1,,,80", "T2,,,80"] * ("T1" in states)
    species = "\n".join(["species,smiles,c0,energy", "A,,1,0", *rows])
    read = warned(folder(tmp_path, species, "reaction," + states.format(*names)), sigma=3.0)[0]
    for network in (read, read.distribution.redraw(read, 64, 0)):
        one, two = (network.species[name].energy for name in names)
        first, second = (each.ts_energy for each in network.reactions.values())
        assert one.std() > 1
        assert [np.ptp(one - two) < 1e-9, np.ptp(first - second) < 1e-9] == [are_images] * 2


@pytest.mark.parametrize("temperature", [200.0, 298.15, 900.0])
def test_the_errors_of_arrhenius_parameters_stay_independent(temperature):
    network = build_network(["A -> B; ln A = 25 ± 2; Ea = 80 ± 6"], concentrations={"A": 1})
    wide = network.distribution.redraw(network, 4096, 0)
    first_moved = at_temperature(network, temperature)
    expected = np.hypot(2, 6 / (8.314462618e-3 * temperature))
    for each in (
        at_temperature(wide, temperature),
        first_moved.distribution.redraw(first_moved, 4096, 0),
    ):
        log_k = log_constants(each, each.reactions["R1"], temperature)[0]
        assert log_k.std() == approx(expected, rel=0.01)
