"""Seven known reactions, searched blind: every trial that their reactants open is run."""

import time
from argparse import Namespace
from functools import partial
from typing import NamedTuple

from benchmarks.harness import on_all_cores, print_table
from network_store.journal.serialisation import JsonDict
from network_store.units import KJ_PER_MOL
from simulators.quantum.driver import QuantumDriver
from simulators.quantum.levels.dft.kohn_sham import Pyscf
from simulators.quantum.levels.tight_binding import GFN2, xtb
from simulators.quantum.settings import Dft
from simulators.quantum.structure import Structure

SEEDS = 3
METHODS = ("GFN2", "GFN1", "IPEA1")
KCAL = KJ_PER_MOL["Hartree"] / KJ_PER_MOL["kcal/mol"]


class Known(NamedTuple):
    reactants: list[str]
    products: list[str]
    gfn2: float  # from a separate implementation of the search
    reference: float | None  # GMTKN55


REACTIONS = [
    Known(["C#N"], ["[C-]#[NH+]"], 73.2, 48.1),
    Known(["C=CO"], ["CC=O"], 61.6, 61.0),
    Known(["C=CO", "O"], ["CC=O", "O"], 25.6, 28.8),
    Known(["C1=CCC1"], ["C=CC=C"], 44.2, 35.3),
    Known(["C=C", "C=CC=C"], ["C1=CCCCC1"], 7.3, 22.3),
    Known(["C=CCOC=C"], ["C=CCCC=O"], 20.7, None),
    Known(["C=O", "O/C=C\\O"], ["O=CC(O)CO"], -2.1, None),
]


class BlindSearch(NamedTuple):
    trials: int
    steps: int
    lost: int
    cpu_seconds: float
    reactants: list[Structure]
    saddles: list[Structure]  # to the known products, the lowest first

    def barrier(self, method: str | Dft = "GFN2") -> float:
        level = Pyscf(method) if isinstance(method, Dft) else xtb(method, None)
        saddle, *reactants = map(level.energy, (self.saddles[0], *self.reactants))
        return KCAL * (saddle - sum(reactants))


def search_blind(known: Known, seeds: int) -> BlindSearch:
    reactants = dict.fromkeys(known.reactants, 1.0)
    options = {"reactants": reactants, "max_barrier": 350.0, "seeds": seeds}
    driver, context = QuantumDriver(), {"options": options, "temperature": 298.15, "seed": 0}
    species = driver.describe(context)["species"]
    listed = driver.trials(context | {"new": species, "old": []})["trials"]
    trials = [trial for trial in listed if trial["species"] == known.reactants]
    steps: list[JsonDict] = []
    lost, started = 0, time.process_time()
    for trial in trials:
        reply = driver.run(context | {"trial": trial, "species": species})
        trials += reply["trials"]
        steps, lost = steps + reply["reactions"], lost + len(reply["lost"])
    seconds = time.process_time() - started
    wanted = [step for step in steps if sorted(step["products"]) == known.products]
    saddles = [Structure.from_xyz(step["geometry"]) for step in wanted]
    saddles.sort(key=GFN2.energy)
    structures = [Structure.from_xyz(each["geometry"]) for each in species]
    return BlindSearch(len(trials), len(steps), lost, seconds, structures, saddles)


def run(_: Namespace) -> None:
    outcomes = on_all_cores(partial(search_blind, seeds=SEEDS), REACTIONS[::-1])[::-1]
    print_table(
        ["barrier, kcal/mol", "trials", "expected GFN2", *METHODS, "DFT", "GMTKN55"],
        map(_row, REACTIONS, outcomes),
    )
    trials, steps, lost, seconds = map(sum, zip(*(each[:4] for each in outcomes), strict=True))
    print_table(
        ["trials", "steps", "lost", "CPU s a trial"],
        [[trials, steps, lost, seconds / trials]],
    )


def _row(known: Known, found: BlindSearch) -> list[object]:
    equation = f"{' + '.join(known.reactants)} -> {' + '.join(known.products)}"
    methods = [*METHODS, Dft() if known.reference else None]
    barriers = [f"{found.barrier(each):.1f}" if each and found.saddles else "" for each in methods]
    return [equation, found.trials, known.gfn2, *barriers, known.reference or ""]
