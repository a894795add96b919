"""The text of XYZ files."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from network_store.errors import InputError
from network_store.model.network import Floats

PROVENANCE = "calculation="
HANDED = "mirror_image=distinct"  # In a title, it says that the structure is no racemate.
STATE = re.compile(
    r"(?i)(?:^|[\s,;])(charge|chrg|(?:spin[_ ]?)?mult(?:i(?:plicity)?)?|uhf|unpaired|spin)"
    r"\s*[=:]\s*([^\s,;]*)"
)
_MODE = re.compile(r'imaginary_mode="([^"]*)"')
BARE_STATE = re.compile(r"\s*([+-]?[0-9])[ ,\t]+([1-9])\s*")  # as in an input file of Gaussian


class ChargeAndSpin(NamedTuple):
    """The charge and the spin as a title gives them: `charge=-1 multiplicity=2`."""

    charge: int = 0
    multiplicity: int | None = None  # None: the lowest that the electrons allow

    def __str__(self) -> str:
        words = [f"charge={self.charge}"] if self.charge else []
        if self.multiplicity is not None:
            words.append(f"multiplicity={self.multiplicity}")
        return " ".join(words)


class ImaginaryMode(NamedTuple):
    wavenumber: float  # 1/cm, as a positive number
    displacements: Floats  # [atom, 3]

    def __str__(self) -> str:
        cells = " ".join(f"{each + 0.0:g}" for each in self.displacements.round(2).ravel())
        return f'imaginary_mode="{self.wavenumber:.1f} {cells}"'


def imaginary_mode_in(text: str) -> ImaginaryMode | None:
    """Return None unless the title of this XYZ text has a mode that fits its atoms."""
    count, title = [*text.split("\n", 2), ""][:2]
    try:
        wavenumber, *cells = (float(word) for word in _MODE.findall(title)[0].split())
        displacements = np.reshape(cells, (atom_count(count), 3))
    except (IndexError, ValueError):
        return None
    is_sound = np.isfinite([wavenumber, *cells]).all() and displacements.any()
    return ImaginaryMode(wavenumber, displacements) if is_sound else None


def with_mode(text: str, mode: ImaginaryMode | None) -> str:
    """Put the mode into the title, before any provenance, which must come last."""
    count, title, atoms = text.split("\n", 2)
    head, mark, provenance = _MODE.sub("", title).partition(PROVENANCE)
    parts = head.strip(), str(mode or ""), mark + provenance
    return "\n".join([count, " ".join(filter(None, parts)), atoms])


def read_state(title: str) -> ChargeAndSpin:
    if bare := BARE_STATE.fullmatch(title):
        return ChargeAndSpin(int(bare[1]), int(bare[2]))
    given: dict[str, int] = {}
    for word, value in STATE.findall(title.partition(PROVENANCE)[0]):
        key = word.lower()
        if not (number := re.fullmatch(r"\"?([+-]?[0-9]{1,2})(\.0*)?\"?", value)):
            raise InputError(f"the title has {word}={value:.20}; it should be a small whole number")
        if key == "spin":
            raise InputError("the title has spin=, which may be S, 2S or 2S+1; write multiplicity=")
        field = "charge" if key.startswith("ch") else "multiplicity"
        given[field] = int(number[1]) + (key in ("uhf", "unpaired"))
    return ChargeAndSpin(**given)


def is_handed(text: str | None) -> bool:
    """Tell whether the title of this XYZ text says that its mirror image is another structure."""
    return HANDED in "".join((text or "").split("\n", 2)[1:2])


def format_state(state: ChargeAndSpin, handed: bool) -> str:
    return f"{state} {HANDED * handed}".strip()


def mirrored_xyz(text: str) -> str:
    symbols, positions = parse_xyz(text)
    image = format_xyz(symbols, positions * [-1, 1, 1], text.splitlines()[1])
    mode = imaginary_mode_in(text)
    return with_mode(image, mode._replace(displacements=mode[1] * [-1, 1, 1])) if mode else image


def parse_xyz(text: str) -> tuple[tuple[str, ...], Floats]:
    """Return the element symbols and the positions in Angstrom of one structure."""
    lines = text.rstrip().splitlines()
    count = atom_count(lines[0] if lines else "")
    if len(lines) != count + 2:
        raise InputError(f"line 1 announces {count} atoms, but {max(len(lines) - 2, 0)} follow")
    symbols, positions = [], []
    for number, line in enumerate(lines[2:], 3):
        symbol, *cells = line.split()[:4] or [""]
        try:
            position = [float(cell) for cell in cells]
        except ValueError:
            position = []
        if not symbol.isalpha() or len(position) < 3 or not all(map(math.isfinite, position)):
            raise InputError(f"line {number} should hold an element symbol and three numbers")
        symbols.append(symbol.capitalize())
        positions.append(position)
    return tuple(symbols), np.array(positions)


def atom_count(line: str) -> int:
    word = line.strip()
    if not (word.isascii() and word.isdigit() and len(word) < 8 and int(word)):
        raise InputError(f"{word[:20]!r} stands where the number of atoms should")
    return int(word)


def format_xyz(symbols: Sequence[str], positions: Floats, title: str = "") -> str:
    rows = (
        f"{symbol:2} {x:11.6f} {y:11.6f} {z:11.6f}\n"
        for symbol, (x, y, z) in zip(symbols, positions, strict=True)
    )
    return f"{len(symbols)}\n{title}\n{''.join(rows)}"


def composition(text: str) -> Counter[str]:
    return Counter(parse_xyz(text)[0])
