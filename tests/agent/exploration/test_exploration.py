import random

import numpy as np
import pytest

from agent import start_run
from agent.exploration.state import State
from agent.runs.journal import decode_events
from agent.scenario.examples import find_example
from network_store import read_network
from network_store.journal.frames import read_frames
from network_store.journal.serialisation import network_to_dict
from simulators import generate_network, simulate
from tests.agent.support import SMALL, journalled, outcome, run_here, table
from tests.builders import from_constants, from_energies

ENDLESS = {
    "t_max": 36954,
    "explorer": {"kind": "autonetgen", "reactions": "unlimited", "members": 4},
}


def gap_to(full, folder, t_max):
    """delta_pq(t_max) in the worst member."""
    whole, part = simulate(full, [t_max]), simulate(read_network(folder), [t_max])
    padded = np.zeros_like(whole.concentrations)
    padded[:, :, [whole.species.index(name) for name in part.species]] = part.concentrations
    return np.abs(whole.concentrations - padded).sum(axis=2).max() / 2


def test_a_converged_run_matches_the_network_it_never_saw(finished_run, undisturbed):
    full = generate_network(8, reactions=60, members=6)
    assert undisturbed[0]["reactions"] < 60
    assert gap_to(full, finished_run / "explored", 36954) < 0.01


def test_refinement_brings_the_spread_under_the_tolerance(finished_run, undisturbed):
    def spread(name):
        y = simulate(read_network(finished_run / name), [36954]).concentrations[1:, 0]
        return np.abs(y - y.mean(axis=0)).sum(axis=1).mean() / 2

    assert spread("explored") == pytest.approx(undisturbed[0]["spread"]["delta_B"], rel=1e-2)
    assert spread("refined") < 0.01 < spread("explored")
    assert undisturbed[0]["refinement"]["method"] == "ensemble mean"


def test_species_are_explored_by_their_rate_and_dead_ends_are_not(tmp_path):
    network = from_constants(
        {"A": 1},
        ("A -> slow", 1),
        ("A -> fast", 3),
        ("A -> never", 1e-12),
        ("never -> unseen", 1),
        ("slow + fast -> P", 1),
    )
    summary = run_here(table(tmp_path, network, 100), tmp_path / "run")
    opened = [e["species"] for e in journalled(tmp_path / "run") if e["kind"] == "step_opened"]
    assert opened == [["A"], ["fast"], ["slow"], ["P"]]
    assert (summary["status"], summary["activated_species"], summary["reactions"]) == (
        "converged",
        3,
        4,
    )


def test_inflow_and_steps_written_backwards_are_found(tmp_path):
    network = from_constants({}, ("-> A", 1e-2), ("B = A", 0, 1))
    summary = run_here(table(tmp_path, network, 100), tmp_path / "run")
    assert summary["products"][0]["species"] == "B"
    assert summary["products"][0]["nominal"] == pytest.approx(0.99, rel=1e-3)


def test_autocatalysis_is_found_from_its_trace(tmp_path):
    summary = run_here(find_example("autocatalysis"), tmp_path / "run")
    assert (summary["reactions"], summary["reduction"]["method"]) == (5, "lba")


def test_the_papers_rule_stops_once_the_full_network_is_matched(tmp_path, undisturbed):
    summary = run_here(
        SMALL, tmp_path / "run", exploration__stopping="full-network", analysis__confidence=1
    )
    assert summary["steps"] < undisturbed[0]["steps"]
    assert (
        gap_to(generate_network(8, reactions=60, members=6), tmp_path / "run/explored", 36954)
        < 0.01
    )


@pytest.mark.parametrize("budget", [{"steps": 3}, {"reactions": 30}, {"seconds": 1e-6}])
def test_a_spent_budget_still_gets_its_analysis(tmp_path, budget):
    summary = run_here(ENDLESS | {"budget": budget}, tmp_path / "run")
    assert summary["status"] == "budget"
    assert next(iter(budget)) in summary["reason"]
    assert summary["steps"] <= budget.get("steps", 99)
    assert "reduction" in summary
    assert any("not converged" in warning for warning in summary["warnings"])


def test_a_budget_limits_the_refinement(tmp_path):
    summary = run_here(SMALL, tmp_path / "run", budget__refinements=2)
    assert 0 < len(summary["refinement"]["structures"]) <= 2
    assert any("budget ended the refinement" in warning for warning in summary["warnings"])


def test_reactions_made_on_demand_keep_the_mass_and_repeat(tmp_path):
    for name in "ab":
        run_here(ENDLESS, tmp_path / name, budget__steps=5, exploration__species_per_step=3)
    assert outcome(tmp_path / "a") == outcome(tmp_path / "b")
    assert outcome(tmp_path / "a")[0]["activated_species"] > 4
    network = read_network(tmp_path / "a/explored")
    for r in network.reactions.values():
        masses = [
            sum(n * network.species[s].mass for s, n in side) for side in (r.reactants, r.products)
        ]
        assert masses[0] == masses[1]


def test_order_and_repeats_of_results_leave_no_trace(finished_run):
    events = [e for frame in read_frames(finished_run / "journal") for e in decode_events(frame)]
    straight, shuffled, results = State(), State(), []
    for event in events:
        straight.apply(event)
        if event.kind == "trial_finished":
            results += [event, event]
            continue
        random.Random(0).shuffle(results)
        for each in [*results, event]:
            shuffled.apply(each)
        results = []
    assert network_to_dict(shuffled.network) == network_to_dict(straight.network)
    assert shuffled.finished_trials == straight.finished_trials


def test_a_program_can_follow_the_events(tmp_path):
    run = start_run(find_example("starter"), tmp_path / "run", workers=0)
    events = list(run.events())
    assert [events[0].kind, events[-1].kind] == ["started", "ended"]
    assert events[-1].data == run.wait()
    found = [e.data["reactions"] for e in events if e.kind == "trial_finished"]
    assert found[0] == ["A + B = complex"]


def test_the_imine_condensation_gives_its_published_yield(tmp_path, reference_data):
    folder = reference_data / "dft/imine-condensation/corrected"
    run_here(
        {"t_max": 4225.3, "explorer": {"kind": "table", "network": str(folder)}}, tmp_path / "run"
    )
    for network in (read_network(folder), read_network(tmp_path / "run/explored")):
        result = simulate(network, [4225.3])
        imine = [name == "Imine" or name.startswith("I_") for name in result.species]
        assert result.concentrations[0, 0, imine].sum() == pytest.approx(45.1e-3, abs=1e-4)


@pytest.mark.filterwarnings("ignore::network_store.KinscoutWarning")
def test_warnings_about_the_input_reach_the_summary(tmp_path):
    network = from_energies({"A": (1, 0), "B": (0, 30)}, {"A = B": 20})
    network.temperature = 350
    summary = run_here(table(tmp_path, network, 1), tmp_path / "run", temperature=300)
    assert any(
        "transition state" in warning and "below" in warning for warning in summary["warnings"]
    )
    assert any("belong to 350 K" in warning for warning in summary["warnings"])


@pytest.mark.parametrize(("ranking", "first"), [("flux", "trace"), ("concentration", "sink")])
def test_a_fast_equilibrium_has_the_flux_and_a_sink_the_concentration(tmp_path, ranking, first):
    c0 = {"A": 1.0, "trace": 0.0, "sink": 0.0}
    network = from_constants(c0, ("A = trace", 1e3, 1e9), ("A = sink", 1.0))
    summary = run_here(
        table(tmp_path, network, 1.0), tmp_path / "run", exploration__ranking=ranking
    )
    assert summary["history"][0]["next"] == [first]
