"""Runs the quantum driver's trials in this process."""

import json

import numpy as np
import pytest

from simulators.quantum.driver import QuantumDriver
from simulators.quantum.structure import Structure

SMALL_DFT = {"functional": "pbe", "basis": "sto-3g"}


def describe(*reactants, temperature=298.15, **options):
    options = {"dft": SMALL_DFT, "reactants": dict.fromkeys(reactants, 1.0)} | options
    return QuantumDriver().describe({"options": options, "temperature": temperature, "seed": 0})


def session(*reactants, temperature=298.15, **options):
    """Return the first trials of these reactants, and a function that runs any trial."""
    driver, described = QuantumDriver(), describe(*reactants, temperature=temperature, **options)
    context = {"options": described["options"], "temperature": temperature, "seed": 0}
    species = [each for each in described["species"] if "c0" in each]

    def run(trial):
        return json.loads(json.dumps(driver.run(context | {"trial": trial, "species": species})))

    return driver.trials(context | {"new": species, "old": []})["trials"], run


def first_page(*reactants, **options):
    """Return the trials that all the reactants have together, and a function that runs them."""
    first, run = session(*reactants, **options)
    direct = (trial for trial in first if "relays" not in trial["detail"])
    (lister,) = (t for t in direct if len(t["species"]) == len({*t["species"]}) == len(reactants))
    return run(lister)["trials"], run


def replies(*reactants, only="", **options):
    """Run the trials of all the reactants that have `only` in their key, and their follow-ups."""
    listed, run = first_page(*reactants, **{"max_barrier": 400.0} | options)
    found = [run(trial) for trial in listed if only in trial["key"]]
    return found + [run(trial) for reply in found for trial in reply["trials"]]


def hydrogen_shift(reactant):
    """Return the reply of the trial that turns HCN into HNC, or the reverse."""
    (reply,) = replies(reactant, only=" +", max_barrier=350.0, seeds=1)
    return reply


def pair(symbols, distance, *state):
    return Structure(tuple(symbols.split()), np.array([[0, 0, 0], [0, 0, distance]]), *state)


def plain_pyscf(structure, level):
    """On a fine grid throughout, and without density fitting."""
    pyscf = pytest.importorskip("pyscf")
    atoms = list(zip(structure.symbols, structure.positions, strict=True))
    state = {"charge": structure.charge, "spin": structure.unpaired}
    molecule = pyscf.M(atom=atoms, basis=level.basis, verbose=0, **state)
    return molecule.KS(xc=level.functional).kernel()
