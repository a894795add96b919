"""The summary's warnings, and which of them could change a headline figure."""

from collections.abc import Iterable

from agent.output.schema import EnsembleFields, WarningFields
from network_store.errors import MinorWarning


def describe_warnings(warnings: Iterable[str]) -> WarningFields:
    """The minor ones come last, and are listed a second time by themselves."""
    listed = sorted(warnings, key=lambda text: isinstance(text, MinorWarning))
    minor: list[str] = [text for text in listed if isinstance(text, MinorWarning)]
    return {"warnings": listed, "minor_warnings": minor}


def split_warnings(summary: EnsembleFields) -> tuple[list[str], list[str]]:
    """Return those that could change a headline figure, and the others."""
    minor = summary.get("minor_warnings", [])
    return [text for text in dict.fromkeys(summary["warnings"]) if text not in minor], minor
