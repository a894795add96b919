"""A summary for people to read."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from shlex import quote

from agent.cli.output import say
from agent.report.files import PAGE
from agent.report.measures import measures
from agent.report.wording import STAND_IN, decimals, interval_name, percent, span
from agent.report.workload import describe_workload
from agent.runs.events import counted, describe_step
from network_store.records import Record

_SHOWN = 12  # rows of a list
_METHODS = {
    "dfa": "by flux analysis",
    "lba": "by barrier analysis, where flux analysis failed",
    "flux": "by a more cautious flux analysis, where flux and barrier analysis failed",
    "none": "not reduced",
}


def print_summary(summary: Record, folder: Path) -> None:
    sections = (
        [_products, _performance, _pathways, _critical, _mechanism] if "products" in summary else []
    )
    blocks = [list(section(summary)) for section in sections]
    blocks += [
        [f"Warning: {text}." for text in summary["warnings"]],
        list(_ending(summary, folder)),
    ]
    say("\n\n".join("\n".join(block) for block in blocks if block))


def status_line(summary: Record) -> str:
    trials = summary["trials"]
    failed = f", {trials['failed']} failed" if trials["failed"] else ""
    waiting = f", {trials['waiting']} to go in this step" if trials["waiting"] else ""
    return (
        f"{counted(summary['steps'], 'step')}, {summary['species']} species, "
        f"{counted(summary['reactions'], 'reaction')}, {counted(trials['finished'], 'trial')}"
        f"{failed}{waiting}, {summary['seconds']:.0f} s"
    )


def _products(summary: Record) -> Iterator[str]:
    refinement, uncertain = summary["refinement"], summary["members"] > 1
    if not summary["products"]:
        return
    yield f"Products at {summary['t_max']:g} s and {summary['temperature']:g} K, in mol/L"
    interval = f"{summary['interval']:.0%} interval" if summary["interval_is_covered"] else "range"
    stages = [summary, refinement] if refinement else [summary]
    rows = [["species", "nominal", interval, "refined", interval][: 1 + len(stages) * 2]]
    for entries in zip(*(stage["products"] for stage in stages), strict=True):
        rows.append([entries[0]["species"]])
        for entry in entries:
            rows[-1] += [f"{entry['nominal']:.3g}", f"{entry['low']:.3g} to {entry['high']:.3g}"]
    yield from _table([row if uncertain else row[:2] for row in rows])
    if uncertain:
        spreads = [max(stage["spread"].values()) for stage in stages]
        line = f"  Spread of the ensemble: {spreads[0]:.2g}"
        if refinement:
            refined = counted(len(refinement["structures"]), "energy", "energies")
            line += f", {spreads[1]:.2g} after refining {refined}"
        yield f"{line}; tolerance {summary['tolerance']:.2g}"


def _performance(summary: Record) -> Iterator[str]:
    refinement = summary["refinement"]
    stage = refinement if refinement and refinement.get("method") != STAND_IN else summary
    if not stage["performance"]:
        return
    rows: list[Sequence[str]] = [*measures(stage, summary["t_max"])]
    product = stage["performance"]["product"]
    for entry in stage["products"]:
        for key in ("yield", "selectivity"):
            if entry["species"] == product and (share := entry[key]):
                name = f"{key.capitalize()} of {product}"
                rows.append([name, percent(share["nominal"]), span(share, percent)])
    for step in (stage["rate_control"] or {}).get("steps", [])[:1]:
        name = f"Degree of rate control over {product}: {step['equation']}"
        rows.append([name, decimals(step["nominal"]), span(step, decimals)])
    if not rows:
        return
    when = f" {'before' if stage is summary else 'after'} refinement" if refinement else ""
    uncertain = summary["members"] > 1
    yield f"Performance{when}" + (f" (nominal, {interval_name(summary)})" if uncertain else "")
    yield from _table([row if uncertain else row[:2] for row in rows])


def _pathways(summary: Record) -> Iterator[str]:
    pathways = summary["pathways"]
    if pathways:
        yield "Main pathways, earliest first (mol/L that pass, ensemble mean)"
        yield from _table([[f"{p['amount']:.3g}", p["equation"]] for p in pathways[: 2 * _SHOWN]])
        yield from _more(len(pathways) - 2 * _SHOWN)


def _critical(summary: Record) -> Iterator[str]:
    critical = [entry for entry in summary["sensitivity"] if entry["critical"]]
    if critical:
        yield "Critical reactions (mean effect of their uncertainty in mol/L)"
        rows = [
            [e["id"], f"{e['z_delta']:.2g}", f"{e['z_Delta']:.2g}", e["equation"]] for e in critical
        ]
        yield from _table([["id", "at the end", "over time", "reaction"], *rows[:_SHOWN]])
        yield from _more(len(rows) - _SHOWN)
    elif summary["members"] > 1:
        yield "Critical reactions: none moves the result by the tolerance on its own."


def _mechanism(summary: Record) -> Iterator[str]:
    reduction = summary["reduction"]
    yield (
        f"Mechanism: {reduction['reactions']} of {summary['reactions']} reactions and "
        f"{reduction['species']} of {summary['species']} species, {_METHODS[reduction['method']]}; "
        f"error {reduction['error']:.2g} mol/L."
    )


def _ending(summary: Record, folder: Path) -> Iterator[str]:
    status, name = summary["status"], quote(str(folder))
    if status != "analyzed":
        yield f"{status.capitalize()}: {summary['reason']}."
        yield f"  {status_line(summary)}"
        if workload := describe_workload(summary):
            yield f"  {workload}"
    if status == "running" and summary["history"]:
        yield f"  {describe_step(summary['history'][-1])}"
    elif status in ("stopped", "failed"):
        flag = " --retry-failed" if summary["failed_trials"] else ""
        yield f"To go on: kinscout resume {name}{flag}"
    elif status == "budget":
        spent = summary["reason"].split()[-3]  # "the budget of 5 steps is spent"
        yield f"To go on: kinscout resume {name} --set budget.{spent}=MORE"
    if "products" in summary:
        yield f"Results are in {name}"
        if (folder / PAGE).is_file():
            yield f"The report is {quote(str(folder / PAGE))}"


def _table(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  " + "   ".join(c.ljust(w) for c, w in zip(row, widths, strict=True)).rstrip()


def _more(count: int) -> Iterator[str]:
    if count > 0:
        yield f"  and {count} more in summary.json"
