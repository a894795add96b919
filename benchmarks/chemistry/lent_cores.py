"""The parts of a refinement on one core, and with the machine's other cores lent to it."""

import os
import tempfile
import time
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

import numpy as np

from agent.machine import available_cores
from agent.scenario.examples import find_example
from benchmarks.harness import print_table
from network_store import read_network
from network_store.formats.geometries import read_geometries
from simulators.quantum.calculations import store
from simulators.quantum.calculations.tasks import second_derivatives
from simulators.quantum.levels.dft.kohn_sham import Pyscf
from simulators.quantum.levels.tight_binding import GFN2
from simulators.quantum.perception.identity import name_of
from simulators.quantum.refinement.saddles import saddle_conformers
from simulators.quantum.search.minima import all_conformers, as_it_stands
from simulators.quantum.search.transition_states import imaginary_mode, optimise_saddle
from simulators.quantum.settings import Dft
from simulators.quantum.structure import Structure


def run(_: Namespace) -> None:
    folder = find_example("hydroboration-table").with_suffix("")
    read_geometries(network := read_network(folder), folder)
    adduct = Structure.from_xyz(network.species["major adduct"].geometry or "")
    borolane = Structure.from_xyz(network.species["borolane"].geometry or "")
    guess = Structure.from_xyz(next(iter(network.reactions.values())).geometry or "")
    saddle = optimise_saddle(guess, imaginary_mode(guess, GFN2), GFN2)
    assert saddle
    minimum, dft = as_it_stands(adduct, GFN2), Pyscf(Dft())
    parts: dict[str, Callable[[], object]] = {
        "xTB Hessian, 32 atoms": lambda: second_derivatives(adduct, GFN2).hessian,
        "conformers of a species, 32 atoms": lambda: [
            each.energy for each in all_conformers(minimum, name_of(adduct), GFN2)
        ],
        "conformers of a transition state, 32 atoms": lambda: [
            each.energy for each in saddle_conformers(saddle, GFN2)
        ],
        "DFT energy, 20 atoms": lambda: dft.energy(borolane),
        "DFT gradient, 20 atoms": lambda: dft.surface(borolane)(borolane.positions.ravel())[1],
    }
    header = ["calculation", "1 core, s", f"{available_cores()} cores, s", "speed-up", "same bits"]
    with tempfile.TemporaryDirectory() as scratch:
        os.environ.update(KINSCOUT_SCRATCH=scratch, KINSCOUT_CPUS="1")
        rows = ([name, *_compare(work, Path(scratch, "cores"))] for name, work in parts.items())
        print_table(header, rows)


def _compare(work: Callable[[], object], lent: Path) -> list[object]:
    seconds, results = [], []
    for cores in (1, available_cores()):
        lent.write_text(str(cores))
        store.STORE, start = store.CalculationStore(), time.monotonic()
        results.append(np.asarray(work()))
        seconds.append(time.monotonic() - start)
    return [*seconds, seconds[0] / seconds[1], np.array_equal(*results)]
