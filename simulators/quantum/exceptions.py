"""The ways in which a level of theory gives no number."""


class LevelError(RuntimeError):
    """Its message is for the user."""


class CalculationError(LevelError):
    """This structure could not be computed. Another may be."""


class ScfError(CalculationError):
    """From a level that the user has set up, where the cause may be that setup."""


class NotCovered(CalculationError):
    """The level does not know this element, charge or spin."""


class ProgramError(LevelError):
    """The fault lies with the program or its machine, so the search must not carry on."""
