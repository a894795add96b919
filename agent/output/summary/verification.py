"""Whether the results rest on steps that the better level of theory has not seen."""

from agent.runs.events import counted
from network_store.journal.serialisation import JsonDict

_CAUSES = {
    "off": "refinement is turned off",
    "unavailable": "no better method is installed, or the driver offers none",
    "budget": "the budget ended first",
    "failed": "the better calculations failed",
    "running": "the run has not ended",
}


def describe_verification(unverified: list[str], cause: str) -> JsonDict:
    return {"unverified": unverified, "cause": cause if unverified else None}


def why_unverified(verification: JsonDict | None) -> str:
    """Empty if all is well."""
    return _CAUSES[verification["cause"]] if verification and verification["cause"] else ""


def unverified_warning(verification: JsonDict | None) -> list[str]:
    if not verification or not verification["unverified"]:
        return []
    steps = counted(len(verification["unverified"]), "step")
    return [
        f"these results rest on {steps} that no better level has verified, since "
        f"{why_unverified(verification)}"
    ]
