"""Formatting an analysis as the fields of summary.json. docs/results.md explains each field."""

import time
from typing import cast

from agent.output.schema import (
    AnalysisFields,
    HeadFields,
    InfluenceFields,
    RefinementFields,
)
from agent.output.summary.cycle import describe_route
from agent.output.summary.estimates import finite_or_none
from agent.output.summary.labels import labels_of
from agent.output.summary.stage import describe_stage
from agent.output.summary.warnings import describe_warnings
from agent.scenario.settings import ReportSettings
from agent.version import SUMMARY_VERSION, VERSION
from network_store import Network
from network_store.journal.serialisation import JsonDict
from simulators.analysis.results.analysis import AnalysisResults
from simulators.analysis.results.mechanism import Influence


def head_of(status: str, network: Network, settings: JsonDict, started: float) -> HeadFields:
    """The first fields of an analysis, a scan or a fit. `started` is from `time.monotonic`."""
    return {
        "format_version": SUMMARY_VERSION,
        "kinscout_version": VERSION,
        "status": status,
        "species": len(network.species),
        "reactions": len(network.reactions),
        "members": len(network.members),
        "seconds": round(time.monotonic() - started, 2),
        "settings": settings,
    }


def unit_of(settings: ReportSettings, network: Network) -> str:
    """The unit in which the report gives energies."""
    typed = network.energy_unit if network.energy_unit in ("kcal/mol", "eV") else None
    return settings.energy_unit or typed or "kJ/mol"


def networks_of(results: AnalysisResults) -> dict[str, Network]:
    """The networks to store, by the names of their folders."""
    networks = {"explored": results.network, "reduced": results.reduction.network}
    return networks | ({"ensemble": results.before.network} if results.is_drawn else {})


def describe_analysis(results: AnalysisResults, settings: ReportSettings) -> AnalysisFields:
    network, reduction = results.network, results.reduction
    unit = unit_of(settings, network)
    return {
        "t_max": results.t_max,
        "temperature": results.temperature,
        "tolerance": results.tolerance,
        "energy_unit": unit,
        "interval": results.interval,
        "interval_is_covered": results.interval_is_covered,
        "sampling": {
            "drawn": results.is_drawn,
            "samples": results.samples,
            "beyond_a_limit": list(results.beyond_a_limit) if results.beyond_a_limit else None,
        },
        **describe_stage(results.before, unit),
        "refinement": cast(RefinementFields, describe_stage(results.after, unit))
        if results.after
        else None,
        "reduction": {
            "method": reduction.method,
            "species": len(reduction.network.species),
            "reactions": len(reduction.network.reactions),
            "error": reduction.error,
            "worst_error": finite_or_none(reduction.worst_error),
            "dfa_error": finite_or_none(reduction.dfa_error),
            "nominal_only": results.is_reduced_for_nominal_only,
            "live_reactions": results.live_reactions,
        },
        "screened": {
            "verified": results.is_screened_after_verification,
            "targets": [target.label for target in results.screened_targets],
        },
        "sensitivity": [
            {
                "id": entry.reaction,
                "equation": network.reactions[entry.reaction].equation,
                "z_delta": entry.final,
                "z_Delta": entry.averaged,
                "z_targets": [effect / results.screened_tolerance for effect in entry.targets],
                "block_size": entry.block_size,
                "critical": entry.critical,
            }
            for entry in results.sensitivities
        ],
        "critical_reactions": [entry.reaction for entry in results.sensitivities if entry.critical],
        "influential_energies": [*map(_influence, results.influences)],
        "pathways": [
            {
                "equation": pathway.equation,
                "amount": pathway.amount,
                "reactions": [each.reaction for each in pathway.steps],
            }
            for pathway in results.pathways
        ],
        "route": describe_route(results.route),
        "rival_route": describe_route(results.rival_route),
        "flux": {
            id: {"forward": forward, "backward": backward, "forward_first": forward_first}
            for id, (forward, backward, forward_first) in results.flux.items()
        },
        "labels": labels_of(network),
        "unsolved_members": results.failures,
        **describe_warnings(results.warnings),
    }


def _influence(entry: Influence) -> InfluenceFields:
    (kind, name), *others = entry.structures
    return {
        "kind": kind,
        "name": name,
        "together_with": [{"kind": each.kind, "name": each.name} for each in others],
        "effect": float(entry.effects[:2].max()),
        "share": entry.share,
        "target_shares": entry.shares[2:].tolist(),
    }
