"""Numbers as people type them. What could mean two things is refused."""

import math
import re
from collections.abc import Iterable

from network_store.errors import InputError

_TIDY = str.maketrans({"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\u2009": " "})
_PLAIN = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([ ',.])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?")
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,234: a fraction or thousands
_DECIMAL = re.compile(r"[+-]?[0-9 ',.]*([.,])[0-9]+(?:[eEdD][+-]?[0-9]+)?")
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
_TIMES_TEN = re.compile(
    r" ?[x\u00d7*·] ?10 ?(?:\^|\*\*|(?=[-+⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻])) ?[({]?([^)}]{1,5})[)}]?$"
)
_BOTH_SCALED = re.compile(r"\((.*)±(.*)\)(.*)")


def split_error(cell: str) -> tuple[str, str]:
    """The value and the error in `85 ± 2` or `(1.5 ± 0.2)e-3`. Without one, that is blank."""
    if "±" not in (cell := cell.replace("+/-", "±")):
        return cell, ""
    if len(cell) < 100 and (both := _BOTH_SCALED.fullmatch(cell)):
        return both[1].strip() + both[3], both[2].strip() + both[3]
    value, _, error = (part.strip() for part in cell.partition("±"))
    if re.search(r"[\d ][eEx\u00d7*·]", error) and not re.search(r"[eEx\u00d7*·]", value):
        raise InputError(f"'{cell:.60}' needs brackets, if the power of ten is meant for both")
    return value, error


class NumberReader:
    """Reads the numbers of one table, whose other cells settle what `1,234` means."""

    def __init__(self, cells: Iterable[str], delimiter: str = ","):
        self._marks: set[str] = set()
        for cell in cells:
            if "," in cell or ("." in cell and "." not in self._marks):
                tidy = cell.translate(_TIDY).partition("±")[0].strip()
                decimal = _DECIMAL.fullmatch(tidy)
                if decimal and tidy.count(decimal[1]) == 1 and not _EITHER.fullmatch(tidy):
                    self._marks.add(decimal[1])
        self._delimiter = delimiter

    def read(self, cell: str, column: str) -> float:
        if not cell:
            raise InputError(f"{column} is blank")
        plain = cell if "," not in self._marks and _PLAIN.fullmatch(cell) else self._plain(cell)
        if plain is None:
            raise InputError(
                f"{column} is '{cell}', which could be a fraction or thousands; write all numbers "
                "with the same decimal mark and no thousands separator"
            )
        if not _PLAIN.fullmatch(plain) or not math.isfinite(value := float(plain)):
            raise InputError(f"{column} is '{cell[:60]}', which is not a number")
        return value

    def _plain(self, cell: str) -> str | None:
        text = cell.translate(_TIDY).replace("D", "e").replace("d", "e")
        text = _TIMES_TEN.sub(lambda found: f"e{found[1].translate(_RAISED)}", text)
        if _EITHER.fullmatch(text):
            usual = {".", ","} if self._delimiter == ";" else {"."}
            allowed = self._marks or usual
            if text[-4] not in allowed or len(self._marks) > 1:
                return None
        elif grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1], "")
        return text.replace(",", ".")
