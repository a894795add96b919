"""What the workers did, what they did in vain and what they left, in a sentence or two."""

from collections.abc import Mapping
from typing import Any

from agent.output.text.wording import duration, percent
from agent.phrases import counted


def describe_workload(summary: Mapping[str, Any]) -> str:
    workload = summary.get("workload")
    if not workload:
        return ""
    workers = counted(workload["workers"], "worker")
    text = f"{workers}, busy {percent(workload['busy'])} of the time."
    unused = [
        counted(workload[f"unused_{kind}s"], kind)
        for kind in ("trial", "refinement")
        if workload[f"unused_{kind}s"]
    ]
    if not unused and not workload["used_ahead"]:
        return f"{text} Nothing was run ahead."
    text += f" Run ahead and then needed: {counted(workload['used_ahead'], 'calculation')}"
    if not unused:
        return f"{text}; none in vain."
    share = percent(workload["unused_seconds"] / (workload["busy_seconds"] or 1.0))
    has_ended = summary["status"] in ("converged", "incomplete", "budget")
    fate = "in vain" if has_ended else "not needed so far"
    cost = f"{duration(workload['unused_seconds'])}, {share} of all work"
    return f"{text}; {fate}: {' and '.join(unused)} ({cost})."


def describe_frontier(summary: Mapping[str, Any]) -> str:
    if not (frontier := summary.get("frontier")):
        return ""
    first = frontier["likeliest"][0]
    return (
        f"Left untried: {counted(frontier['untried'], 'change')}. The likeliest has an estimated "
        f"barrier of {first['barrier']:.0f} ± {first['sigma']:.0f} kJ/mol and a chance of "
        f"{percent(first['chance'])} to matter; their chances add up to "
        f"{frontier['expected_to_matter']:.2f}."
    )
