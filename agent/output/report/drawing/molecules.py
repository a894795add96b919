"""Structural formulas as outlines, where RDKit is installed."""

import re
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
from matplotlib.path import Path

_LARGEST = 100.0  # points
_BOND, _PIXEL = 26, 0.6  # in RDKit's pixels; one of those in points
_CODES = {"M": [Path.MOVETO], "L": [Path.LINETO], "Q": [Path.CURVE3] * 2, "C": [Path.CURVE4] * 3}


class Stroke(NamedTuple):
    path: Path  # in points from the formula's centre
    filled: bool


class Formula(NamedTuple):
    strokes: list[Stroke]
    width: float
    height: float


def can_draw_molecules() -> bool:
    try:
        from rdkit.Chem.Draw import rdMolDraw2D  # noqa: F401
    except ImportError:
        return False
    return True


def formula_svg(smiles: str | None) -> str | None:
    """None without RDKit, or for a SMILES that it cannot read."""
    if not smiles or not can_draw_molecules():
        return None
    from rdkit import Chem, rdBase
    from rdkit.Chem.Draw import rdMolDraw2D

    with rdBase.BlockLogs():
        molecule = Chem.MolFromSmiles(smiles)
        if molecule is None or not molecule.GetNumAtoms():
            return None
        canvas = rdMolDraw2D.MolDraw2DSVG(-1, -1)
        options = canvas.drawOptions()
        options.useBWAtomPalette()
        for option, value in (("scalingFactor", _BOND / 1.5), ("fixedFontSize", 14)):
            setattr(options, option, value)
        rdMolDraw2D.PrepareAndDrawMolecule(canvas, molecule)
        canvas.FinishDrawing()
    return str(canvas.GetDrawingText())


def formula(smiles: str | None) -> Formula | None:
    if (svg := formula_svg(smiles)) is None:
        return None
    elements = ElementTree.fromstring(svg).findall(".//{*}path")
    strokes = [
        Stroke(_path(element.attrib["d"]), "fill:none" not in element.get("style", ""))
        for element in elements
    ]
    corners = np.concatenate([np.asarray(stroke.path.vertices) for stroke in strokes])
    centre, size = (corners.min(axis=0) + corners.max(axis=0)) / 2, np.ptp(corners, axis=0)
    scale = min(_PIXEL, _LARGEST / max(size.max(), 1.0))
    placed = [
        Stroke(Path((path.vertices - centre) * [scale, -scale], path.codes), filled)
        for path, filled in strokes
    ]
    return Formula(placed, *(scale * size).tolist())


def _path(description: str) -> Path:
    """RDKit writes absolute coordinates, and a letter before every segment."""
    points: list[list[float]] = []
    codes: list[np.uint8] = []
    for letter, numbers in re.findall(r"([MLQCZ])([^MLQCZ]*)", description):
        if letter == "Z":
            points.append(points[-1])
            codes.append(Path.CLOSEPOLY)
        else:
            values = np.array(numbers.replace(",", " ").split(), dtype=float)
            points += values.reshape(-1, 2).tolist()
            codes += _CODES[letter]
    return Path(points, codes)
