"""A pair is tried once the two could meet often enough to matter."""

import pytest

from agent.exploration.pair_screening import due_pairs
from agent.exploration.ranking import Ranker
from agent.exploration.values import SpeciesPair
from agent.runs.folder import RunFolder
from agent.runs.journal import Replay
from agent.scenario.settings import ExplorationSettings
from network_store.energies.encounter import EncounterLimit
from simulators.analysis.jobs import run_here
from simulators.analysis.options import AnalysisOptions
from simulators.analysis.targets import Target
from tests.agent.every_pair import EveryPair
from tests.agent.support import run_here as run
from tests.agent.support import table
from tests.builders import from_constants

# A becomes P, with 0.1 % each of T and U. F and G are in fast equilibrium with it, at 1e-12 of it.
STEPS = [("A = P", 1), ("A = T", 1e-3), ("A = U", 1e-3), ("A = F", 1, 1e12), ("A = G", 1, 1e12)]
SLUGGISH = True


def is_due(pair, limit=1e9, **options):
    network = from_constants({"A": 1}, *STEPS)
    question = AnalysisOptions.of(network, 10, 300, **options)
    found = Ranker(ExplorationSettings(), question, EveryPair(network), run_here)(network)
    return bool(due_pairs([SpeciesPair(*pair)], found, EncounterLimit(limit, 300)))


@pytest.mark.parametrize(
    ("pair", "due"),
    [
        (["A", "P"], True), (["P", "T"], True), (["A", "F"], True), (["T", "U"], False),
        (["F", "G"], False), (["A", "P", SLUGGISH], True), (["P", "T", SLUGGISH], False),
    ],
)  # fmt: skip
def test_which_pairs_wait(pair, due):
    assert is_due(pair) == due


@pytest.mark.parametrize(("limit", "due"), [(3e7, True), (1e7, False)])
def test_encounters_are_counted_at_the_limit(limit, due):
    """[A][F] integrates to 5e-13, and 1e-5 mol/L must be able to pass."""
    assert is_due(["A", "F"], limit) == due


def test_a_scarce_reactant_may_catalyse_a_sluggish_step():
    network = from_constants({"A": 1, "Cat": 1e-3}, ("A = B", 1))
    found = Ranker(
        ExplorationSettings(), AnalysisOptions.of(network, 10, 300), EveryPair(network), run_here
    )
    assert due_pairs([SpeciesPair("B", "Cat", SLUGGISH)], found(network), EncounterLimit(1e9, 300))


def test_a_named_trace_lets_no_pair_of_its_size_wait():
    assert is_due(["T", "U"], given_targets=(Target("amount", ("T",)),))


def test_a_pair_that_waited_is_tried_when_its_time_has_come(tmp_path, monkeypatch):
    """X is a trace until Y is explored, and then as abundant as P."""
    steps = [("A = P + Y", 1), ("A = X", 2e-4), ("A = W", 1e-3), ("Y = Z", 1), ("Z = X", 1)]
    network = from_constants({"A": 1}, *steps, ("W + X = End", 1e3))
    monkeypatch.setattr("agent.explorers.factory.StoredExplorer", EveryPair)
    run(table(tmp_path, network, 10), tmp_path / "run", analysis__report=False)
    state = Replay(RunFolder(tmp_path / "run")).state
    assert "End" in state.network.species
    assert state.deferred and not any(set(t.species) == {"W", "X"} for t in state.deferred.values())


@pytest.mark.parametrize(
    ("known", "limit", "due"), [(8, 1e9, True), (12, 1e9, False), (12, 1e11, True)]
)
def test_a_small_amount_needs_a_rate_constant_that_is_not_rare(known, limit, due):
    """A and F need 2e7 L/(mol s) for 1e-5 mol/L, and 2e10 for the tolerance. The others have 1."""
    slow = [(f"T + U = X{index}", 1) for index in range(known)]
    network = from_constants({"A": 1}, *STEPS[:3], ("A = F", 1, 1e12), *slow)
    options = AnalysisOptions.of(network, 10, 300)
    found = Ranker(ExplorationSettings(), options, EveryPair(network), run_here)(network)
    assert bool(due_pairs([SpeciesPair("A", "F")], found, EncounterLimit(limit, 300))) == due
