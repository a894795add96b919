"""The mechanism's transition states, as the library chemiscope shows them in three dimensions."""

from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np

from agent.output.report.data import ReportData
from agent.output.report.selection import arrows
from network_store.journal.serialisation import JsonDict
from network_store.model.equations import format_equation
from network_store.model.network import Floats
from network_store.molecules.xyz import imaginary_mode_in, parse_xyz

_MOST = 100
_LONGEST_ARROW, _SHORTEST_ARROW = 1.4, 0.45  # Angstrom
# Every atom needs an arrow, and this one hides within it.
_NO_ARROW = {"vector": [0.0, 0.0, 0.01], "scale": 0.01}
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


def dataset_of(shown: list[ShownTransitionState]) -> JsonDict:
    """Return chemiscope's input, with the imaginary modes as arrows. It holds no user's text."""
    structures, atoms = list[JsonDict](), list[JsonDict]()
    for each in shown:
        symbols, positions = parse_xyz(each.geometry)
        positions, axes = positions - positions.mean(axis=0), _principal_axes(positions)
        x, y, z = (positions @ axes).round(4).T.tolist()
        structures.append({"size": len(symbols), "names": symbols, "x": x, "y": y, "z": z})
        mode = imaginary_mode_in(each.geometry)
        atoms += _arrows(mode.displacements @ axes) if mode else [_NO_ARROW] * len(symbols)
    return {
        "meta": {"name": "transition states"},
        "structures": structures,
        "properties": {"number": {"target": "structure", "values": [*range(1, len(shown) + 1)]}},
        "shapes": {"mode": {"kind": "arrow", "parameters": {"global": _ARROW, "atom": atoms}}},
        "settings": {"structure": [{"shape": "mode", "keepOrientation": False}]},
    }


def _principal_axes(positions: Floats) -> Floats:
    """Return the rotation that turns the flattest side of a structure to the reader."""
    axes = np.linalg.svd(positions - positions.mean(axis=0))[2]
    axes[2] *= np.linalg.det(axes)  # A reflection would show the other enantiomer.
    return np.asarray(axes.T)


def _arrows(displacements: Floats) -> list[JsonDict]:
    vectors = displacements * _LONGEST_ARROW / np.linalg.norm(displacements, axis=1).max()
    return [
        {"vector": each.round(3).tolist()} if np.linalg.norm(each) >= _SHORTEST_ARROW else _NO_ARROW
        for each in vectors
    ]
