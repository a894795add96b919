"""Filling the page's template."""

import base64
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial
from importlib import resources
from typing import NamedTuple

import jinja2

from agent.output.report.data import ReportData
from agent.output.report.drawing.molecules import formula_svg
from agent.output.report.files import VIEWER
from agent.output.report.provenance import analyze_command, scenario_text
from agent.output.report.recommendations import ranked_energies, ranked_reactions
from agent.output.report.transition_states import dataset_of, transition_states_of, viewer_script
from agent.output.summary.refinement import why_unverified
from agent.output.summary.warnings import split_warnings
from agent.output.tables.reactions import reaction_rows
from agent.output.text import answers, comparisons, wording
from agent.output.text.performance import measures
from agent.output.text.workload import describe_frontier, describe_workload
from agent.phrases import counted
from agent.version import VERSION
from network_store.journal.serialisation import JsonDict
from network_store.model.equations import format_equation

_LISTED_STEPS = 300
_MEDIA = {"svg": "image/svg+xml", "png": "image/png", "csv": "text/csv", "pdf": "application/pdf"}


class EmbeddedFigure(NamedTuple):
    """A figure as the page holds it."""

    name: str
    caption: str
    inches: float
    files: dict[str, bytes]  # by ending

    def address(self, ending: str) -> str:
        return _embedded(self.files[ending], ending)


def _embedded(content: bytes, ending: str) -> str:
    return f"data:{_MEDIA[ending]};base64,{base64.b64encode(content).decode()}"


class _BytecodeCache(jinja2.FileSystemBytecodeCache):
    def dump_bytecode(self, bucket: jinja2.bccache.Bucket) -> None:
        with suppress(OSError):  # A full temporary folder must not cost the report.
            super().dump_bytecode(bucket)


def _bytecode_cache() -> _BytecodeCache | None:
    """Keep the compiled templates in Jinja's private temporary folder, which saves 0.1 s."""
    try:
        return _BytecodeCache(pattern=f"kinscout-{VERSION}-%s")
    except (OSError, RuntimeError):  # Jinja refuses a folder that others could write to.
        return None


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(
            lambda name: (resources.files("agent.output.report") / "templates" / name).read_text(
                "utf-8"
            )
        ),
        bytecode_cache=_bytecode_cache(),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    shown = ("number", "decimals", "percent", "duration", "energy", "with_arrow")
    environment.filters |= {name: getattr(wording, name) for name in shown} | {"counted": counted}
    environment.filters |= {
        "amounts": lambda estimate: wording.span(estimate, partial(wording.number, digits=2)),
        "shares": partial(wording.span, show=wording.percent),
    }
    environment.globals["version"] = VERSION
    return environment


def render_page(
    report: ReportData, figures: dict[str, EmbeddedFigure], faults: list[str], title: str
) -> str:
    summary = report.summary
    shared = {"title": title, "report": report, "summary": summary, "figures": figures}
    major, minor = split_warnings(summary)
    shared |= {"warnings": major + faults, "minor_warnings": minor}
    if report.is_comparison:
        page = _environment().get_template("comparison.html")
        return page.render(shared, comparisons=comparisons, interval=wording.interval_name(summary))
    is_run = summary["status"] != "analyzed"
    return (
        _environment()
        .get_template("page.html")
        .render(
            shared,
            is_run=is_run,
            unverified=why_unverified(summary.get("verification")),
            frontier=describe_frontier(summary),
            workload=describe_workload(summary),
            repetition=scenario_text(summary["settings"]) if is_run else analyze_command(summary),
            **(_results(report) if report.analysed else {}),
        )
    )


def render_viewer(report: ReportData, title: str) -> str | None:
    """Return the page of the transition states, unless there are none or chemiscope is missing."""
    shown = transition_states_of(report) if report.analysed and not report.is_comparison else []
    if not shown or not (script := viewer_script()):
        return None
    page, library = _environment().get_template("viewer.html"), script.read_text("utf-8")
    return page.render(title=title, library=library, shown=shown, dataset=dataset_of(shown))


def _results(report: ReportData) -> JsonDict:
    summary, fields = report.summary, report.quoted.fields
    products, flux = fields["products"], summary.get("flux", {})
    ids = sorted(report.quoted.network.reactions, key=lambda id: id not in flux)
    species = report.quoted.network.species
    drawings = {p["species"]: formula_svg(species[p["species"]].smiles) for p in products}
    return {
        "formulas": {name: _embedded(svg.encode(), "svg") for name, svg in drawings.items() if svg},
        "interval": wording.interval_name(report.summary),
        "products": sorted(products, key=lambda p: p["species"] != report.role("product")),
        "targets": list(answers.target_lines(fields, summary["t_max"])),
        "ratios": list(answers.ratio_lines(fields)),
        "roles": " ".join(answers.role_sentences(fields)),
        "screened_when": answers.screened_when(summary),
        "screened_targets": summary["screened"]["targets"]
        if "screened" in summary and summary["screened"]["targets"]
        else [target["label"] for target in summary.get("targets", ())],
        "certainty": " ".join(answers.certainty_sentences(summary)),
        "modes": transition_states_of(report),
        "viewer": VIEWER,
        "has_viewer": bool(viewer_script()),
        "too_wide": answers.is_too_wide(summary, fields),
        "cause": answers.cause_of_the_spread(summary),
        "barriers": list(reaction_rows(summary, report.quoted.network, ids[:_LISTED_STEPS])),
        "scale": max((max(p["high"], p["nominal"]) for p in products), default=0.0) or 1.0,
        "measures": lambda view, whole=True: list(measures(view.fields, summary, whole)),
        "route": list(_route(report)),
        "determining": answers.determining_sentence(fields),
        "steps": ranked_reactions(report),
        "energies": ranked_energies(report),
    }


def _route(report: ReportData) -> Iterator[JsonDict]:
    network = report.quoted.network
    for leg in report.route:
        yield {"id": leg.reaction, "equation": format_equation(*leg.sides(network), "→")}
