"""The state as the sum of its events."""

import numpy as np
import pytest

from agent.exploration import events
from agent.exploration.state import State
from agent.exploration.values import RefinementKey, adapter_of
from agent.explorers.interface import Trial
from network_store import Reaction, Species
from network_store.energies.records import EnergyRecord
from network_store.model.stationary_points import StationaryPoint
from tests.builders import from_energies


def started(**explorer):
    state, reactants = State(), from_energies({"A": (1, 0.0)}, {}, ("nominal", "other"))
    state.apply(
        events.Started(scenario={"explorer": explorer}, reactants=reactants, fingerprint="")
    )
    return state


def after_a_trial(state, species, reactions=(), barrierless=()):
    """The event and the state both pass through their stored forms."""
    state.apply(events.IterationOpened(species=[], trials=[Trial("k", [], id="k")]))
    found = {"species": species, "reactions": list(reactions), "barrierless": list(barrierless)}
    state.apply(events.event_from(events.TrialFinished(id="k", key="k", **found).as_dict()))
    return adapter_of(State).validate_python(adapter_of(State).dump_python(state))


def found(state, energy_of_b, ts_energy, geometry, barrierless=()):
    species = Species("B", energy=np.array(energy_of_b), geometry=geometry)
    step = Reaction((("A", 1),), (("B", 1),), np.array(ts_energy), id="R", geometry=geometry)
    return after_a_trial(state, [species], [step], barrierless)


def test_a_lower_conformer_updates_its_species_and_the_limit_on_its_barriers():
    state = found(started(diffusion_limit=7e9), [30.0, 10.0], [20.0, 20.0], "first")
    assert state.network.reactions["R"].ts_energy.tolist() == [30.0, 20.0]
    state = found(state, [15.0, 24.0], [25.0, 25.0], "second")
    (step,) = state.network.reactions.values()
    assert (step.ts_energy.tolist(), step.geometry) == ([20.0, 24.0], "first")
    assert state.network.species["B"].geometry == "second"


@pytest.mark.parametrize(("height", "kept"), [(120.0, 70.0), (5.0, 5.0)])
def test_a_reaction_without_a_barrier_replaces_a_saddle_point_only_if_it_is_lower(height, kept):
    state = found(started(), [-9.0] * 2, [70.0] * 2, "")
    state = found(state, [-9.0] * 2, [height] * 2, None, barrierless=[0])
    assert state.network.reactions["R"].ts_energy == pytest.approx([kept] * 2)


@pytest.mark.parametrize(("energy", "stands"), [(-0.5, True), (-5.0, False)])
def test_a_lower_conformer_must_be_verified_again(energy, stands):
    state, key = started(), RefinementKey(StationaryPoint("species", "A"), 1)
    state.apply(events.RefinementsRequested(keys={"id": key}))
    state.apply(events.Refined(id="id", key=key, record=EnergyRecord(np.ones(2))))
    state = after_a_trial(state, [Species("A", energy=np.full(2, energy))])
    assert (key in state.found.refinements) == stands


@pytest.mark.parametrize("name", ["A", "final species A", "level 3 x", "a\nb"])
@pytest.mark.parametrize("level", [1, 2, 3, 12])
def test_no_name_is_mistaken_for_a_level(name, level):
    key = RefinementKey(StationaryPoint("transition state", name), level)
    assert RefinementKey.parse(str(key)) == key


def test_busy_is_the_share_of_the_workers_time():
    state, calls = State(), [events.StartedCall("a", "a", 0), events.StartedCall("b", "b", 0, True)]
    state.apply(events.PoolResized(time=0, workers=4))
    state.apply(events.CallsStarted(time=0, calls=calls))
    state.apply(events.TrialFinished(time=3, id="b", key="b", species=[], reactions=[]))
    state.apply(events.CallAbandoned(time=10, id="a"))
    assert (state.calls.busy_seconds, state.calls.worker_seconds) == (13, 40)
    assert state.calls.ahead["b"].seconds == 3
