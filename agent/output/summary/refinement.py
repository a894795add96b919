"""The summary's fields on the levels of refinement, and on the reactions that none has seen."""

from collections.abc import Sequence

from agent.phrases import counted
from network_store.energies.records import Records
from network_store.journal.serialisation import JsonDict

_REMEDIES = {
    "off": "resume the run with analysis.refine = true",
    "unavailable": 'install "kinscout[dft]" or name a level as explorer.refine, and resume the run',
    "budget": "resume the run with a larger budget",
    "failed": "remove the cause, and resume the run with --retry-failed",
    "running": "wait for its end",
}
_CAUSES = {
    "off": "refinement is turned off",
    "unavailable": "no better method is installed, or the driver offers none",
    "budget": "the budget ended first",
    "failed": "the better calculations failed",
    "running": "the run has not ended",
}


def describe_levels(names: Sequence[str], levels: Sequence[Records]) -> JsonDict:
    """`levels` holds the records of level 1 and above. It may be longer or shorter than `names`."""
    points = list(dict.fromkeys(point for level in levels for point in level))
    refined = [[*map(str, level)] for level in levels] + [[] for _ in names]
    fields: JsonDict = {
        "reactions": [name for kind, name in points if kind != "species"],
        "method": names[0],
        "structures": [*map(str, points)],
    }
    if names[1:]:
        fields |= {"final_method": names[-1], "final": refined[len(names) - 1]}
        fields["levels"] = [{"method": n, "structures": refined[i]} for i, n in enumerate(names)]
    return fields


def describe_verification(unverified: list[str], cause: str) -> JsonDict:
    return {"unverified": unverified, "cause": cause if unverified else None}


def why_unverified(verification: JsonDict | None) -> str:
    """Return an empty text if every reaction that matters is verified."""
    return _CAUSES[verification["cause"]] if verification and verification["cause"] else ""


def unverified_warning(verification: JsonDict | None) -> list[str]:
    if not verification or not verification["unverified"]:
        return []
    steps = counted(len(verification["unverified"]), "step")
    return [
        f"these results rest on {steps} that no better level has verified, since "
        f"{why_unverified(verification)}; {_REMEDIES[verification['cause']]}"
    ]
