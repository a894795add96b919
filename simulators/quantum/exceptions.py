"""The errors that a level of theory raises. The agent retries those of a transient `kind`."""

from network_store.failures import FailureKind


class LevelError(RuntimeError):
    """A level of theory gave no result. The message is written for the user."""

    kind = FailureKind.UNKNOWN


class CalculationError(LevelError):
    """This structure could not be computed, although another may be."""

    kind = FailureKind.CONVERGENCE


class ScfError(CalculationError):
    """The SCF of a level that the user has set up failed, perhaps because of that setup."""


class NotCovered(CalculationError):
    """The level does not support this element, charge or spin."""

    kind = FailureKind.INPUT


class ProgramError(LevelError):
    """The program refused its input. The fault is not the structure's, so the search must stop."""

    kind = FailureKind.INPUT


class ProgramKilled(ProgramError):
    kind = FailureKind.RANDOM


class DiskFull(ProgramError):
    kind = FailureKind.RESOURCES


class ProgramUnavailable(ProgramError):
    """The program is missing or cannot be started."""

    kind = FailureKind.UNAVAILABLE


class NoLicence(ProgramUnavailable):
    pass
