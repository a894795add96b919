"""The major isomer of dipolar cycloadditions that the barrier estimate was not fitted to.

Each product that the reference lists is a named reaction. The transition states are compared at the
search's level, and with a DFT single point as in verification. Results are kept in --out, so that
the benchmark can be interrupted; it takes several hours.
"""

import json
import tempfile
import time
import zlib
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks.chemistry.ranking_data import dipolar_test_pairs, rows_of
from benchmarks.harness import on_all_cores, print_table
from kinscout import read_network, start_run
from network_store.formats.geometries import read_geometries
from network_store.units import KJ_PER_MOL, ROOM_TEMPERATURE
from simulators.quantum.perception.identity import smiles_of
from simulators.quantum.refinement.refiner import StructureRefiner
from simulators.quantum.search.requested import matches
from simulators.quantum.settings import Theory
from simulators.quantum.structure import Structure

_SOLVENT = "water"


class Isomer(NamedTuple):
    """The reference has a barrier. Ours are absolute free energies of the transition state."""

    reference: float
    searched: float
    verified: float


def run(options: Namespace) -> None:
    if not options.folders:
        print("This needs --folder, with the published barriers.")
        return
    folder = options.folders[0]
    pairs = sorted(dipolar_test_pairs(folder), key=len)
    results = on_all_cores(partial(compare, folder, options.out), pairs)
    rows = [
        [pair, len(isomers), *(_regret(isomers, level) for level in (1, 2)), round(seconds)]
        for pair, (isomers, seconds) in zip(pairs, results, strict=True)
    ]
    print_table(["reactants", "isomers", "xTB's choice", "DFT's choice", "seconds"], rows)
    print("A choice is given by the reference's barrier above its lowest, in kJ/mol.")
    for name, column in (("xTB", 2), ("DFT", 3)):
        print(f"{name} has the major isomer of {sum(r[column] == 0 for r in rows)} of {len(rows)}.")


def _regret(isomers: list[Isomer], level: int) -> float:
    chosen = min(isomers, key=lambda each: each[level])
    lowest = min(each.reference for each in isomers)
    return chosen.reference - lowest if chosen[level] < float("inf") else float("nan")


def compare(folder: Path, out: Path, pair: str) -> tuple[list[Isomer], float]:
    kept = out / f"selectivity {zlib.crc32(pair.encode()):08x}.json"
    if not kept.exists():
        rows = [
            r for r in rows_of(folder / "larger/dipolar/reactions.csv") if r["reactants"] == pair
        ]
        start, saddles = time.monotonic(), _saddles(pair, [row["products"] for row in rows])
        refiner = StructureRefiner(Theory(solvent=_SOLVENT), ROOM_TEMPERATURE, final=False)
        isomers = []
        for row in rows:
            own = (
                saddle
                for name, saddle in saddles.items()
                if matches(smiles_of(name), row["products"])
            )
            energy, geometry = min(own, default=(float("inf"), ""))
            reply = refiner.reaction(Structure.from_xyz(geometry), []) if geometry else None
            reference = KJ_PER_MOL["kcal/mol"] * float(row["g_barrier_kcal"])
            isomers.append(Isomer(reference, energy, reply["energy"] if reply else energy))
        kept.write_text(json.dumps([isomers, time.monotonic() - start]))
    stored, seconds = json.loads(kept.read_text())
    return [Isomer(*each) for each in stored], seconds


def _saddles(pair: str, products: list[str]) -> dict[str, tuple[float, str]]:
    """Return the energy and the geometry of the transition state to each product."""
    explorer = {
        "kind": "quantum",
        "solvent": _SOLVENT,
        "reactants": dict.fromkeys(pair.split("."), 1.0),
        "reactions": [f"{pair}>>{each}" for each in dict.fromkeys(products)],
        "blind": False,
    }
    analysis = {"refine": False, "report": False, "rate_control": False}
    scenario = {"t_max": 1.0, "explorer": explorer, "analysis": analysis, "budget": {"steps": 1}}
    with tempfile.TemporaryDirectory() as scratch:
        start_run(scenario, Path(scratch, "run"), workers=0).wait()
        network = read_network(explored := Path(scratch, "run/explored"))
        read_geometries(network, explored)
    return {
        reaction.products[0][0]: (float(reaction.ts_energy[0]), reaction.geometry)
        for reaction in network.reactions.values()
        if reaction.geometry and len(reaction.products) == 1
    }
