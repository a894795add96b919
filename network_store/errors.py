"""The error that a user can put right, and the warning that a user should read."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the place and the cause."""


class KinscoutWarning(UserWarning):
    """A result was produced, but something limits how far it can be trusted."""


class MinorWarning(str):
    """The text of a warning that cannot change a headline figure, and is therefore shown last."""


def suggestion(word: str, known: Iterable[str], cutoff: float = 0.5) -> str:
    """The end of a message that offers the nearest of `known`; empty if none is near."""
    by_folded = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=cutoff)
    return f"; did you mean '{by_folded[nearest[0]]}'?" if nearest else ""
