"""The mechanism's transition states, as the library chemiscope shows them in three dimensions."""

from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np

from agent.output.report.data import ReportData
from agent.output.report.selection import arrows
from network_store.journal.serialisation import JsonDict
from network_store.model.equations import format_equation
from network_store.molecules.xyz import imaginary_mode_in, parse_xyz

_MOST = 100
_LONGEST_ARROW, _SHORTEST_ARROW = 1.3, 0.3  # Angstrom
_ARROW = {"baseRadius": 0.06, "headRadius": 0.16, "headLength": 0.28, "color": "#D55E00"}


class ShownTransitionState(NamedTuple):
    id: str
    equation: str
    geometry: str

    @property
    def wavenumber(self) -> str:
        mode = imaginary_mode_in(self.geometry)
        return f"{mode.wavenumber:.0f}i" if mode else "not stored"


def transition_states_of(report: ReportData) -> list[ShownTransitionState]:
    """Those of the main route come first, and the others by their flux."""
    reactions = report.quoted.network.reactions
    return [
        ShownTransitionState(each.id, format_equation(each.consumed, each.formed), geometry)
        for each in arrows(report)
        if (geometry := reactions[each.id].geometry)
    ][:_MOST]


def viewer_script() -> Path | None:
    """Find chemiscope's JavaScript without importing the package, which takes a second."""
    package = find_spec("chemiscope")
    if not package or not package.origin:
        return None
    script = Path(package.origin).parent / "sphinx/static/chemiscope.min.js"
    return script if script.is_file() else None


def dataset_of(shown: list[ShownTransitionState]) -> list[JsonDict]:
    """Return each structure in chemiscope's format, with its imaginary mode as arrows."""
    return [_structure(each.geometry) for each in shown]


def _structure(geometry: str) -> JsonDict:
    symbols, positions = parse_xyz(geometry)
    # The flattest side of the structure faces the reader.
    positions = positions - positions.mean(axis=0)
    axes = np.linalg.svd(positions)[2]
    axes[2] *= np.linalg.det(axes)  # A reflection would show the other enantiomer.
    x, y, z = (positions @ axes.T).round(4).T.tolist()
    structure: JsonDict = {"size": len(symbols), "names": symbols, "x": x, "y": y, "z": z}
    if mode := imaginary_mode_in(geometry):
        lengths = np.linalg.norm(mode.displacements, axis=1)
        scale = _LONGEST_ARROW / lengths.max()
        vectors = scale * mode.displacements @ axes.T
        atoms = [
            {"vector": vector, "scale": float(scale * length >= _SHORTEST_ARROW)}
            for vector, length in zip(vectors.round(3).tolist(), lengths, strict=True)
        ]
        parameters = {"global": _ARROW, "atom": atoms}
        structure["shapes"] = {"mode": {"kind": "arrow", "parameters": parameters}}
    return structure
