"""The targets, the roles and the causes of the spread, in words for page and terminal."""

from collections.abc import Iterator
from typing import NamedTuple

from agent.output.quoted import is_truly_refined
from agent.output.schema import InfluenceFields, StageFields, Summary
from agent.output.text.wording import duration, number, percent, span
from agent.phrases import counted

_NAMED_TOGETHER = 4  # structures of a correlated group


class Line(NamedTuple):
    name: str
    nominal: str
    interval: str
    verdict: str = ""


def target_lines(fields: StageFields, t_max: float) -> Iterator[Line]:
    """Minor rivals are left to the table of products."""
    for target in fields.get("targets", ()):
        estimate, kind = target["value"], target["kind"]

        def show(value: float | None, kind: str = kind) -> str:
            if kind == "time":
                return f"over {duration(t_max)}" if value is None else duration(value)
            unit = {"amount": " mol/L", "turnover_frequency": "/s"}.get(kind, "")
            return number(value) + ("" if value is None else unit)

        if estimate and (target["named"] or target["tolerance"] <= 0.05):
            label, wide = target["label"], target["spread"] >= 1
            times = number(target["spread"], 2)
            verdict = f"{times} times as uncertain as requested" if wide else "as sure as requested"
            limits = span(estimate, number if kind == "amount" else show)
            yield Line(label[0].upper() + label[1:], show(estimate["nominal"]), limits, verdict)


def ratio_lines(fields: StageFields) -> Iterator[Line]:
    """Only isomers and pairs that the user has named get an excess, such as an ee."""
    targets = [each["species"] for each in fields.get("targets", ()) if each["kind"] == "ratio"]
    for entry in fields.get("ratios", ()):
        if not ((excess := entry["excess"]) and (ratio := entry["ratio"])):
            continue
        if entry["species"] in targets:
            nominal = f"{percent(excess['nominal'])}, or {number(ratio['nominal'])} : 1"
            name = "Excess of {} over {}".format(*entry["species"])
            yield Line(name, nominal, span(excess, percent))
        else:
            name = "Ratio of {} to {}".format(*entry["species"])
            yield Line(name, number(ratio["nominal"]), span(ratio, number))


def role_sentences(fields: StageFields) -> Iterator[str]:
    roles, performance = fields.get("roles"), fields.get("performance")
    if not roles or not performance:
        return
    if roles["limiting_reactant"]:
        yield f"{roles['limiting_reactant']} limits the reaction."
    if forms := roles["catalyst_forms"]:
        resting = f"{forms[0]['species']} ({percent(min(forms[0]['share'], 1.0))})"
        yield f"{performance['catalyst']} is the catalyst, and rests mostly as {resting}."
    yield from filter(None, [determining_sentence(fields)])
    if roles["complexes"]:
        yield f"Still counted as {performance['substrate']}: {_few(roles['complexes'])}."
    if roles["spectators"]:
        yield f"In equilibrium with the starting mixture: {_few(roles['spectators'])}."


def determining_sentence(fields: StageFields) -> str:
    states, cycle = fields.get("determining_states"), fields.get("cycle")
    if not (states and cycle and (own := cycle["span"])):
        return ""
    chances = {(each["kind"], each["name"]): each["chance"] for each in own["chances"]}
    low, high = (
        name + f" (a chance of {percent(chances.get((kind, name), 0.0))})" * bool(chances)
        for kind, name in (
            ("species", states["intermediate"]),
            ("transition state", states["transition_state"]),
        )
    )
    return f"The energy span reaches from {low} to the transition state {high}."


def certainty_sentences(summary: Summary) -> Iterator[str]:
    """Say how uncertain the concentrations are, and how well their intervals are known."""
    refinement, is_refined = summary["refinement"], is_truly_refined(summary)
    before, after = (max(each["spread"].values()) for each in (summary, refinement or summary))
    yield (
        f"The concentrations are uncertain by {number(after if is_refined else before, 2)} mol/L, "
        f"and the tolerance is {number(summary['tolerance'], 2)} mol/L."
    )
    if refinement:
        energies = counted(len(refinement["structures"]), "energy", "energies")
        yield (
            f"Before the refinement of {energies}, it was {number(before, 2)} mol/L."
            if is_refined
            else f"No better energy was computed, but exact values for {energies} could bring that "
            f"to about {number(after, 2)} mol/L."
        )
    sampling = summary.get("sampling")
    if sampling and sampling["beyond_a_limit"] and summary["interval_is_covered"]:
        low, high = map(percent, sampling["beyond_a_limit"])
        count = sampling["samples"]
        yield f"With {count} samples, {low} to {high} of the cases may lie beyond a limit."


def screened_when(summary: Summary) -> str:
    """Which energies the reduction and the rankings of a refined run belong to."""
    verified = "screened" in summary and summary["screened"]["verified"]
    return " once the steps were verified" if verified else " before refinement"


def is_too_wide(summary: Summary, fields: StageFields) -> bool:
    by_targets = any(target["spread"] >= 1 for target in fields.get("targets", ()))
    return by_targets or max(fields["spread"].values()) >= summary["tolerance"]


def energies_named(entry: InfluenceFields) -> str:
    """An entry of `influential_energies`."""
    names = [f"{each['kind']} {each['name']}" for each in (entry, *entry.get("together_with", ()))]
    return _few(names, _NAMED_TOGETHER) + (" together" if names[1:] else "")


def cause_of_the_spread(summary: Summary) -> str:
    """For a spread that is too wide although no reaction is critical."""
    energies = [each for each in summary["influential_energies"] if each.get("share")]
    if energies:
        listed = "; ".join(f"{energies_named(e)} ({percent(e['share'])})" for e in energies[:4])
        more = f"; and {len(energies) - 4} more" if energies[4:] else ""
        return f"The spread comes from {listed}{more}."
    steps = [
        e
        for e in summary["sensitivity"]
        if max(e["z_delta"], e["z_Delta"], *e.get("z_targets", ()))
    ]
    if steps:
        leaders = _few([entry["id"] for entry in steps], 3)
        return (
            f"The spread is the sum of smaller effects, led by {leaders}, "
            "or comes from members that the screening did not visit (see morris_samples)."
        )
    return (
        "The spread comes from members that the screening did not visit, or from steps that "
        "matter in too few members to be kept; raise morris_samples and confidence."
    )


def _few(names: list[str], most: int = 6) -> str:
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
