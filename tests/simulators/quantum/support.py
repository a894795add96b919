"""Runs the quantum driver's trials in this process."""

import json

import numpy as np
import pytest

from simulators.quantum.driver import QuantumDriver
from simulators.quantum.structure import Structure

SMALL_DFT = {"functional": "pbe", "basis": "sto-3g"}


def replies(*reactants, only="", temperature=298.15, **options):
    """Run the trials that involve all the reactants and have `only` in their key."""
    defaults = {"max_barrier": 400.0, "dft": SMALL_DFT}
    options = defaults | options | {"reactants": dict.fromkeys(reactants, 1.0)}
    driver, context = QuantumDriver(), {"options": options, "temperature": temperature, "seed": 0}
    species = driver.describe(context)["species"]
    listed = json.loads(json.dumps(driver.trials(context | {"new": species, "old": []})["trials"]))
    chosen = (t for t in listed if len(t["species"]) == len(reactants) and only in t["key"])
    chosen = (t for t in chosen if len(set(t["species"])) == len(species))
    return [driver.run(context | {"trial": trial, "species": species}) for trial in chosen]


def hydrogen_shift(reactant):
    """Return the reply of the trial that turns HCN into HNC, or the reverse."""
    (reply,) = replies(reactant, only=" +", max_barrier=350.0)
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
