"""Everything that is wrong with a file, collected so that it can be put right in one go."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from network_store.errors import InputError, KinscoutWarning

MAX_ERRORS = 200
SHOWN_WARNINGS = 8


@dataclass
class Diagnostics:
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def warn(self, message: str) -> None:
        self.warnings.append(message)

    @contextmanager
    def at(self, place: object) -> Iterator[None]:
        """Note an InputError raised inside, with its place, and go on."""
        try:
            yield
        except InputError as error:
            self.errors.append(f"{place}: {error}")
            if len(self.errors) >= MAX_ERRORS:
                raise InputError(f"stopped after {MAX_ERRORS} problems") from None

    def report(self, listed_by: str = "; `kinscout check` lists them", stacklevel: int = 3) -> None:
        """Raise the first error, or else issue the warnings."""
        if self.errors:
            others = len(self.errors) - 1
            more = f" ({others} more{listed_by})" if others else ""
            raise InputError(self.errors[0] + more)
        shown = self.warnings[:SHOWN_WARNINGS]
        if hidden := len(self.warnings) - len(shown):
            shown.append(f"{hidden} more warnings{listed_by}")
        for message in shown:
            warnings.warn(message, KinscoutWarning, stacklevel=stacklevel)
