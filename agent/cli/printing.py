"""A summary for people to read."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from shlex import quote
from typing import Any, cast

from agent.cli.activity import activity_lines, describe_cost
from agent.cli.output import aligned, say
from agent.output.quoted import is_truly_refined, quoted_fields
from agent.output.report.files import PAGE
from agent.output.report.relabelling import Labels
from agent.output.schema import EnsembleFields, SensitivityFields, StageFields, Summary
from agent.output.summary.refinement import why_unverified
from agent.output.summary.warnings import split_warnings
from agent.output.text.answers import (
    cause_of_the_spread,
    certainty_sentences,
    energies_named,
    is_too_wide,
    ratio_lines,
    role_sentences,
    screened_when,
    target_lines,
)
from agent.output.text.performance import measures
from agent.output.text.wording import decimals, interval_name, number, percent, span, with_arrow
from agent.output.text.workload import describe_frontier, describe_workload
from agent.phrases import counted, describe_iteration
from network_store.journal.serialisation import JsonDict

_SHOWN = 12  # rows of a list
_METHODS = {
    "dfa": "by flux analysis",
    "lba": "by barrier analysis, where flux analysis failed",
    "flux": "by a more cautious flux analysis, where flux and barrier analysis failed",
    "none": "not reduced",
}


def print_summary(document: JsonDict, folder: Path | None) -> None:
    """Without the `folder`, it leaves out the status and where the results are."""
    summary = cast(Summary, Labels(document.get("labels", {})).summary(document))
    sections = (
        [_targets, _products, _performance, _pathways, _critical, _next, _mechanism, _measured]
        if "products" in summary
        else []
    )
    why = why_unverified(summary.get("verification"))
    blocks = [[f"Unverified results: {why}."] if why else []]
    blocks += [list(section(summary)) for section in sections]
    print_blocks(summary, blocks, list(_ending(summary, folder)) if folder else [])


def print_blocks(summary: EnsembleFields, blocks: list[list[str]], ending: list[str]) -> None:
    major, minor = split_warnings(summary)
    warnings = [f"Warning: {text}." for text in major]
    warnings += [f"Minor warning: {text}." for text in minor]
    say("\n\n".join("\n".join(block) for block in (*blocks, warnings, ending) if block))


def where_results_are(folder: Path) -> Iterator[str]:
    yield f"Results are in {quote(str(folder))}"
    if (folder / PAGE).is_file():
        yield f"The report is {quote(str(folder / PAGE))}"


def status_line(summary: Mapping[str, Any]) -> str:
    trials = summary["trials"]
    failed = f", {trials['failed']} failed" if trials["failed"] else ""
    waiting = f", {trials['waiting']} to go in this step" if trials["waiting"] else ""
    return (
        f"{counted(summary['steps'], 'step')}, {summary['species']} species, "
        f"{counted(summary['reactions'], 'reaction')}, {counted(trials['finished'], 'trial')}"
        f"{failed}{waiting}, {summary['seconds']:.0f} s"
    )


def _targets(summary: Summary) -> Iterator[str]:
    fields, uncertain = quoted_fields(summary), summary["members"] > 1
    lines = [*target_lines(fields, summary["t_max"]), *ratio_lines(fields)]
    if lines:
        yield f"Targets{_when(summary)}" + (
            f" (nominal, {interval_name(summary)})" if uncertain else ""
        )
        yield from aligned([line if uncertain else line[:2] for line in lines])
    if sentences := " ".join(role_sentences(fields)):
        yield f"  {sentences}"


def _measured(summary: Summary) -> Iterator[str]:
    if measured := summary.get("measured"):
        yield measured["verdict"]
        if summary["members"] > 1:
            yield f"  {measured['in_the_band']} of {measured['points']} points are in the bands."


def _when(summary: Summary) -> str:
    moment = "after" if is_truly_refined(summary) else "before"
    return f" {moment} refinement" if summary["refinement"] else ""


def _products(summary: Summary) -> Iterator[str]:
    refinement, uncertain = summary["refinement"], summary["members"] > 1
    if not summary["products"]:
        return
    yield f"Products at {summary['t_max']:g} s and {summary['temperature']:g} K, in mol/L"
    interval = f"{summary['interval']:.0%} interval" if summary["interval_is_covered"] else "range"
    stages: list[StageFields] = [summary, refinement] if refinement else [summary]
    refined = "refined" if is_truly_refined(summary) else "if refined"
    rows = [["species", "nominal", interval, refined, interval][: 1 + len(stages) * 2]]
    for entries in zip(*(stage["products"] for stage in stages), strict=True):
        rows.append([entries[0]["species"]])
        for entry in entries:
            rows[-1] += [f"{entry['nominal']:.3g}", f"{entry['low']:.3g} to {entry['high']:.3g}"]
    roles = ["role", *(entry.get("role", "") for entry in quoted_fields(summary)["products"])]
    yield from aligned(
        [[*(row if uncertain else row[:2]), role] for row, role in zip(rows, roles, strict=True)]
    )
    if uncertain:
        yield from (f"  {sentence}" for sentence in certainty_sentences(summary))


def _performance(summary: Summary) -> Iterator[str]:
    stage = quoted_fields(summary)
    if not stage["performance"]:
        return
    rows: list[Sequence[str]] = [line[:3] for line in measures(stage, summary, False)]
    product = stage["performance"]["product"]
    for entry in stage["products"]:
        for key in ("yield", "selectivity"):
            if entry["species"] == product and (share := entry[key]):
                name = f"{key.capitalize()} of {product}"
                rows.append([name, percent(share["nominal"]), span(share, percent)])
    for step in stage["rate_control"]["steps"][:1] if stage["rate_control"] else ():
        name = (
            f"Degree of rate control over {product}: {with_arrow(step['equation'])} ({step['id']})"
        )
        rows.append([name, decimals(step["nominal"]), span(step, decimals)])
    if not rows:
        return
    uncertain = summary["members"] > 1
    yield f"Performance{_when(summary)}" + (
        f" (nominal, {interval_name(summary)})" if uncertain else ""
    )
    yield from aligned([row if uncertain else row[:2] for row in rows])


def _pathways(summary: Summary) -> Iterator[str]:
    pathways = summary["pathways"]
    if pathways:
        yield "Main pathways, earliest first (mol/L that pass, ensemble mean)"
        yield from aligned(
            [[f"{p['amount']:.3g}", with_arrow(p["equation"])] for p in pathways[: 2 * _SHOWN]]
        )
        yield from _more(len(pathways) - 2 * _SHOWN)


def _critical(summary: Summary) -> Iterator[str]:
    critical = [entry for entry in summary["sensitivity"] if entry["critical"]]
    if critical:
        yield "Critical reactions (mean effect of their uncertainty, in mol/L or times tolerance)"
        rows = [
            [
                e["id"],
                *(f"{z:.2g}" for z in (e["z_delta"], e["z_Delta"])),
                _on_targets(e),
                with_arrow(e["equation"]),
            ]
            for e in critical
        ]
        yield from aligned(
            [["id", "at the end", "over time", "on a target", "reaction"], *rows[:_SHOWN]]
        )
        yield from _more(len(rows) - _SHOWN)
    elif summary["members"] > 1:
        yield "Critical reactions: none moves the result by the tolerance on its own."
        if is_too_wide(summary, summary):
            yield f"  {cause_of_the_spread(summary)}"


def _on_targets(entry: SensitivityFields) -> str:
    return number(max(entry["z_targets"]), 2) if entry.get("z_targets") else ""


def _next(summary: Summary) -> Iterator[str]:
    leading = [e for e in summary["influential_energies"][:5] if e.get("share", 0) >= 0.03]
    if leading and summary["critical_reactions"]:
        when = screened_when(summary) if summary["refinement"] else ""
        yield f"Energies to improve (share of the variance{when})"
        yield from aligned([[percent(entry["share"]), energies_named(entry)] for entry in leading])


def _mechanism(summary: Summary) -> Iterator[str]:
    reduction = summary["reduction"]
    yield (
        f"Mechanism: {reduction['reactions']} of {summary['reactions']} reactions and "
        f"{reduction['species']} of {summary['species']} species, {_METHODS[reduction['method']]}; "
        f"error {reduction['error']:.2g} mol/L."
    )


def _ending(summary: Summary, folder: Path) -> Iterator[str]:
    status, name = summary["status"], quote(str(folder))
    if status != "analyzed":
        missed = status == "converged" and summary["history"][-1].get("unreached")
        verdict = "Ended without its target" if missed else status.capitalize()
        yield f"{verdict}: {summary['reason']}."
        yield f"  {status_line(summary)}"
        sentences = (
            describe_frontier(summary),
            describe_workload(summary),
            describe_cost(summary.get("workload")) * (status != "running"),
        )
        yield from (f"  {each}" for each in sentences if each)
    if status == "running":
        yield from (f"  {describe_iteration(entry)}" for entry in summary["history"][-1:])
        yield from activity_lines(summary) if "left" in summary else ()
    elif status == "incomplete":
        yield f"To try them again: kinscout resume {name}"
    elif status in ("stopped", "failed"):
        flag = " --retry-failed" if summary["failed_trials"] and status == "stopped" else ""
        yield f"To go on: kinscout resume {name}{flag}"
    elif status == "budget":
        spent = summary["reason"].split()[-3]  # "the budget of 5 steps is spent"
        yield f"To go on: kinscout resume {name} --set budget.{spent}=MORE"
    if "products" in summary:
        yield from where_results_are(folder)


def _more(count: int) -> Iterator[str]:
    if count > 0:
        yield f"  and {count} more in summary.json"
