"""Other programs must read what kinscout writes, and get the same answer."""

import cantera
import libsbml
import networkx as nx
import numpy as np
import pytest
import roadrunner
from pytest import approx

from network_store import InputError, KinscoutWarning, write_network
from simulators import simulate
from tests.builders import from_constants, from_energies

TIMES = np.linspace(0, 4, 5)
PINENE = "\u03b1-pinene"
NETWORKS = {
    "names and energies": from_energies(
        {
            "H+": (0.3, 0),
            "1a": (1, 0),
            "2-butene": (0, -4),
            "Pd(0)": (0.2, 0),
            "cat:L": (0, 1),
            "NO": (0, -6),
            "TS3,4": (0, -1),
            PINENE: (0, 0),
        },
        {
            "H+ + 1a = 2-butene": 73,
            "Pd(0) + 1a = cat:L": 72,
            "2-butene = NO": 70,
            "NO = TS3,4": 69,
            f"2 cat:L = {PINENE}": 70,
        },
    ),
    "catalysts and repeats": from_constants(
        {"A": 1.0, "cat": 0.1, "M": 0.5, "time": 0.2, "1e5": 0.0, "a b": 0.0, "a_b": 0.1},
        ("A + cat = 1e5 + cat", 3.0, 1.0),
        ("A + M = 1e5 + M", 0.5),
        ("A + time = a b + time", 0.5),
        ("A = 1e5", 0.1, 0.2),
        ("A = 1e5", 0.3),
        ("2 A = 2 1e5", 0.3),
        ("A + a_b = 2 a_b", 1.0),
        ("2 A + cat = D + cat", 2.0, 0.4),
    ),
    "open": from_constants(
        {"A": 1.0, "F": 2.0},
        ("-> A", 0.4),
        ("A + F = 3 B", 0.5, 0.1),
        ("B ->", 0.7),
        ("A -> 2 A", 0.1),
        fixed=["F"],
    ),
}
each_network = pytest.mark.parametrize("network", NETWORKS.values(), ids=NETWORKS)


def ours(network):
    return simulate(network, TIMES, 310.0, rtol=1e-9).concentrations[0]


@each_network
def test_sbml_validates_and_runs_in_roadrunner(tmp_path, network):
    write_network(network, tmp_path / "model.xml", temperature=310.0)
    document = libsbml.readSBMLFromFile(str(tmp_path / "model.xml"))
    assert document.checkConsistency() == 0, document.getErrorLog().toString()
    species = document.getModel().getListOfSpecies()
    assert [entry.getName() for entry in species] == list(network.species)
    peer = roadrunner.RoadRunner(str(tmp_path / "model.xml"))
    peer.integrator.relative_tolerance = 1e-10
    theirs = peer.simulate(0, 4, 5, [f"[{entry.getId()}]" for entry in species])
    assert np.array(theirs) == approx(ours(network), rel=1e-6)


@each_network
@pytest.mark.filterwarnings("ignore:.*filler")
def test_yaml_runs_in_cantera(tmp_path, network):
    write_network(network, tmp_path / "model.yaml", temperature=310.0)
    gas = cantera.Solution(str(tmp_path / "model.yaml"))
    count = len(network.species)
    assert [s.input_data.get("note", s.name) for s in gas.species()][:count] == list(
        network.species
    )
    assert not any(reaction.third_body for reaction in gas.reactions())
    reactor = cantera.IdealGasReactor(gas, energy="off", clone=False)
    solver = cantera.ReactorNet([reactor])
    solver.atol = 1e-20
    for time, expected in zip(TIMES[1:], ours(network)[1:], strict=True):
        solver.advance(time)
        assert reactor.phase.concentrations[:count] == approx(expected, rel=1e-6)


def test_a_filler_is_announced(tmp_path):
    with pytest.warns(KinscoutWarning, match="filler"):
        write_network(NETWORKS["open"], tmp_path / "model.yaml")


def test_graphml(tmp_path):
    network = NETWORKS["names and energies"]
    write_network(network, tmp_path / "graph.graphml")
    graph = nx.read_graphml(tmp_path / "graph.graphml")
    labels = [node["label"] for node in graph.nodes.values() if node["kind"] == "species"]
    assert labels == list(network.species)
    assert graph.edges["species:cat:L", "reaction:R5"]["count"] == 2
    assert graph.nodes["reaction:R3"]["kf"] == approx(6.21244e12 * np.exp(-74 / 2.478957), rel=1e-4)


def test_one_member_of_an_ensemble(tmp_path):
    network = from_constants({"A": 1.0}, ("A -> B", [1.0, 7.0]), members=("nominal", "PBE"))
    path = tmp_path / "graph.graphml"
    with pytest.warns(KinscoutWarning, match="only the nominal"):
        write_network(network, path)
    write_network(network, path, member="PBE")
    assert nx.read_graphml(path).nodes["reaction:R1"]["kf"] == 7
    with pytest.raises(InputError, match="did you mean 'PBE'"):
        write_network(network, path, member="pbe0")
