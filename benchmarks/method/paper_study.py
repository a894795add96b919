"""The study of Proppe and Reiher: 100 networks, with and without the ensemble."""

import time
from argparse import Namespace

import numpy as np

from benchmarks.harness import T_MAX, TEMPERATURE, on_all_cores, print_table
from benchmarks.method.in_memory import averaged, explore, final_error
from network_store import Network
from network_store.energies.uncertainty import with_members
from network_store.model.stationary_points import all_points
from simulators import generate_network
from simulators.analysis.jobs import run_here
from simulators.analysis.options import AnalysisOptions
from simulators.analysis.propagation.flux import measure_flux
from simulators.analysis.propagation.spread import propagate
from simulators.analysis.reduction import Reducer
from simulators.analysis.sensitivity.morris import screen
from simulators.kinetics.model import build_model

NETWORKS = 100
PAPER = {  # CRN-0 and CRN-B
    "exploration steps": ("12 ± 7", "14 ± 7"),
    "critical reactions": ("5 ± 4", "10 ± 7"),
    "reactions explored": ("54 ± 26", "60 ± 27"),
    "species explored": ("29 ± 11", "31 ± 11"),
    "reactions after reduction": ("30 ± 18", "37 ± 21"),
    "species after reduction": ("17 ± 8", "20 ± 8"),
    "delta_B explored": ("", "0.14 ± 0.13"),
    "Delta_B explored": ("", "0.15 ± 0.13"),
    "delta_B refined": ("", "< 0.01 ± 0.01"),
    "Delta_B refined": ("", "< 0.01 ± 0.01"),
    "final error, mmol/L": ("15.7", "1.3"),
}


def run(_: Namespace) -> None:
    start = time.monotonic()
    results = on_all_cores(_options, range(NETWORKS))
    cases = [[result[index] for result in results] for index in range(3)]

    def cell(case: int, name: str) -> str:
        values = [each[name] for each in cases[case] if name in each]
        return f"{np.mean(values):.3g} ± {np.std(values):.2g}" if values else ""

    rows = [
        [name, paper[0], cell(0, name), paper[1], cell(1, name)] for name, paper in PAPER.items()
    ]
    medians = [
        f"{np.median([each['final error, mmol/L'] for each in case]):.2g}" for case in cases[:2]
    ]
    counts = [sum(each["dfa"] for each in case) for case in cases[:2]]
    rows.append(["the same, median", "", medians[0], "", medians[1]])
    rows.append(["networks where DFA sufficed", 78, counts[0], 83, counts[1]])
    print_table(["", "CRN-0, paper", "ours", "CRN-B, paper", "ours"], rows)
    whole = {
        "species": "45 ± 6",
        "% removed by DFA at 100 reactions": "75",
        "% removed by DFA at 500 reactions": "90",
        "barrier uncertainty, kcal/mol": "1.0 ± 0.4",
    }
    print_table(
        ["whole networks", "paper", "ours"],
        [[name, paper, cell(2, name)] for name, paper in whole.items()],
    )
    print(f"{time.monotonic() - start:.0f} s")


def _options(seed: int) -> list[dict[str, float]]:
    full = generate_network(seed, members=6)
    options = AnalysisOptions.of(
        full, T_MAX, TEMPERATURE, tolerance=0.01, flux_threshold=1e-5, confidence=1.0
    )
    model = build_model(full, TEMPERATURE)
    barriers = np.log(model.constants[1:]).std(axis=0, ddof=1) * 0.0019872 * TEMPERATURE
    whole = {"species": float(len(full.species)), "barrier uncertainty, kcal/mol": barriers.mean()}
    for network in (full, generate_network(seed, members=6, reactions=500)):
        members = list(range(6))
        kept = Reducer(network, members, options, run_here).by_vertex_flux(
            measure_flux(network, members, options, run_here)
        )
        whole[f"% removed by DFA at {len(network.reactions)} reactions"] = 100 * (
            1 - _size(kept) / _size(network)
        )
    return [_case(full, [0], options), _case(full, list(range(6)), options), whole]


def _size(network: Network) -> int:
    return len(network.species) + len(network.reactions)


def _case(full: Network, members: list[int], options: AnalysisOptions) -> dict[str, float]:
    state = explore(
        with_members(full, members), options, stopping="full-network", ranking="peak-rate"
    )
    explored = state.network
    flux = measure_flux(explored, members, options, run_here)
    reduction = Reducer(explored, members, options, run_here).reduce(flux)
    reduced = reduction.network
    # CRN-0 has no sample of its own to walk to, so its one Morris sample is CRN-B's first.
    path = members if len(members) > 1 else [0, 1]
    ranking = screen(full.subnetwork(reduced.reactions), path, options, run_here)
    critical = [entry.reaction for entry in ranking if entry.critical]
    refined = averaged(reduced, all_points(reduced.subnetwork(critical)), full)
    figures = {
        "exploration steps": state.activated,
        "critical reactions": len(critical),
        "reactions explored": len(explored.reactions),
        "species explored": len(explored.species),
        "reactions after reduction": len(reduced.reactions),
        "species after reduction": len(reduced.species),
        "dfa": reduction.method == "dfa",
        "final error, mmol/L": 1e3 * final_error(full, refined, options),
    }
    for name, network in (("explored", explored), ("refined", refined))[: 2 * (len(members) > 1)]:
        spread = propagate(build_model(network, TEMPERATURE), options, run_here)
        figures |= {f"delta_B {name}": spread.final, f"Delta_B {name}": spread.averaged}
    return figures
