"""Which products a chemist would compare without being asked."""

import re
from collections.abc import Iterator, Sequence
from itertools import combinations

from network_store import Species

_LETTER = r"(?<![A-Za-z]){}(?![A-Za-z])"
_WORDS = "endo|exo cis|trans syn|anti linear|branched lin|br ortho|meta|para major|minor re|si"
_PREFIXES = "alpha|beta|\N{GREEK SMALL LETTER ALPHA}|β n|iso|i o|m|p"
_MARKS = [
    *(re.compile(_LETTER.format(f"(?:{words})"), re.IGNORECASE) for words in _WORDS.split()),
    *(re.compile(_LETTER.format(f"(?:{words})") + "(?=-)") for words in _PREFIXES.split()),
    *map(re.compile, (r"[RS](?![a-z])", r"[EZ](?![a-z])", r"\([-+]\)")),
]
_STEREO_IN_SMILES = re.compile(r"[@/\\]")


def likely_pairs(species: Sequence[Species]) -> Iterator[tuple[str, str]]:
    """Stereoisomers by their SMILES, and names that differ as R and S or endo and exo do."""
    for one, other in combinations(species, 2):
        if _are_stereoisomers(one, other) or any(
            mark.sub("\0", one.name) == mark.sub("\0", other.name) for mark in _MARKS
        ):
            yield one.name, other.name


def _are_stereoisomers(one: Species, other: Species) -> bool:
    if not one.smiles or not other.smiles or one.smiles == other.smiles:
        return False
    return _STEREO_IN_SMILES.sub("", one.smiles) == _STEREO_IN_SMILES.sub("", other.smiles)
