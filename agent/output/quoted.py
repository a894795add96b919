"""Which of a summary's results are the ones to publish."""

from agent.explorers.interface import STAND_IN
from agent.output.schema import StageFields, Summary


def is_truly_refined(summary: Summary) -> bool:
    refinement = summary.get("refinement")
    return bool(refinement and refinement.get("method") != STAND_IN)


def quoted_fields(summary: Summary) -> StageFields:
    """Setting energies to their mean narrows the intervals without cause, so it does not count."""
    refinement = summary["refinement"]
    return refinement if refinement and is_truly_refined(summary) else summary
