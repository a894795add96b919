"""The kinds of failure that a calculation can have, which decide whether it is tried again."""

from dataclasses import dataclass
from enum import StrEnum


class FailureKind(StrEnum):
    INPUT = "input"  # The method cannot take this molecule or these settings.
    CONVERGENCE = "convergence"  # An SCF or an optimisation did not converge.
    RESOURCES = "resources"  # The calculation needs more than it is allowed, such as memory.
    UNKNOWN = "unknown"  # The driver reported an error and did not name its kind.
    TIMEOUT = "timeout"
    SHORTAGE = "shortage"  # The node ran out of memory, which any calculation may have caused.
    RANDOM = "random"  # A process died, or broke the protocol.
    UNAVAILABLE = "unavailable"  # The program cannot be started. That says nothing of chemistry.

    @property
    def is_transient(self) -> bool:
        """Whether another attempt may succeed."""
        return self in (self.TIMEOUT, self.SHORTAGE, self.RANDOM, self.UNAVAILABLE)


@dataclass(frozen=True)
class Failure:
    reason: str  # It is written for the user.
    kind: FailureKind = FailureKind.UNKNOWN
    files: str = ""  # the place of its input and output in the run's folder, if they were kept
