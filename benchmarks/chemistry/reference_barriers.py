"""Published barriers, and ours on the same structures. Energies are kept, since they take hours.

A `--folder` holds sets, each a folder with `barriers.csv` (id, reactants, ts, barrier_kcal, kind)
and `structures.xyz`, whose titles have `name=`, `charge=` and `multiplicity=`.
"""

import csv
import json
import re
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from rdkit import Chem

from network_store.molecules.thermochemistry import HARTREE
from network_store.units import KJ_PER_MOL
from simulators.quantum.elements import has_transition_metal
from simulators.quantum.structure import Structure


class Barrier(NamedTuple):
    id: str
    kind: str  # closed, radical, ion or metal
    reactants: dict[str, Structure]
    counts: list[str]  # the reactants' names, each as often as it reacts
    saddle: tuple[str, Structure]
    reference: float  # kJ/mol
    constitution: str  # the reaction as SMILES without stereochemistry, if the table gives that

    @property
    def atoms(self) -> int:
        return len(self.saddle[1].symbols)


def read_barriers(folders: Iterable[Path]) -> list[Barrier]:
    tables = sorted(path for folder in folders for path in folder.glob("**/barriers.csv"))
    return [barrier for table in tables for barrier in _read_set(table)]


def _read_set(table: Path) -> Iterator[Barrier]:
    lines, prefix = table.with_name("structures.xyz").read_text().splitlines(), table.parent.name
    structures = {}
    while lines:
        frame, lines = lines[: int(lines[0]) + 2], lines[int(lines[0]) + 2 :]
        name = re.findall(r"name=(\S+)", frame[1])[0]
        structures[f"{prefix}/{name}"] = Structure.from_xyz("\n".join(frame))
    with table.open(newline="") as file:
        for row in csv.DictReader(file):
            names = [f"{prefix}/{name}" for name in row["reactants"].split()]
            saddle = f"{prefix}/{row['ts']}"
            yield Barrier(
                row["id"],
                "metal" if has_transition_metal(structures[saddle].symbols) else row["kind"],
                {name: structures[name] for name in names},
                names,
                (saddle, structures[saddle]),
                float(row["barrier_kcal"]) * KJ_PER_MOL["kcal/mol"],
                _constitution(row.get("reactant_smiles"), row.get("product_smiles")),
            )


def _constitution(*sides: str | None) -> str:
    molecules = [Chem.MolFromSmiles(side) if side else None for side in sides]
    if None in molecules:
        return ""
    return ">>".join(Chem.MolToSmiles(each, isomericSmiles=False) for each in molecules)


class EnergyCache:
    def __init__(self, path: Path, compute: Callable[[Structure], float]):
        self._path, self._compute = path, compute
        lines = path.read_text().splitlines() if path.exists() else []
        self._known = {name: values for name, *values in map(json.loads, lines)}

    def error(self, barrier: Barrier) -> float:
        """Return our barrier minus the published one, in kJ/mol."""
        below = sum(self._get(name, barrier.reactants[name])[0] for name in barrier.counts)
        return HARTREE * (self._get(*barrier.saddle)[0] - below) - barrier.reference

    def seconds(self, barrier: Barrier) -> float:
        """Return the CPU time of its transition state."""
        return self._get(*barrier.saddle)[1]

    def _get(self, name: str, structure: Structure) -> list[float]:
        known = self._known
        if name not in known:
            start = time.process_time()
            known[name] = [self._compute(structure), time.process_time() - start]
            with self._path.open("a") as file:
                print(json.dumps([name, *known[name]]), file=file)
        return known[name]
