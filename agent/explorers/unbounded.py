"""An explorer over AutoNetGen without a limit on reactions."""

import json
from collections.abc import Callable, Mapping

from agent.explorers.interface import Explorer, Findings, Trial
from network_store import Network, Species
from simulators.autonetgen.blueprint import Blueprint
from simulators.autonetgen.channels import Channel
from simulators.autonetgen.on_demand import UnboundedNetwork


class UnboundedExplorer(Explorer):
    def __init__(self, blueprint: Blueprint, seed: int, prepare: Callable[[Network], Network]):
        self._source = UnboundedNetwork(blueprint, seed)
        self._reactants = prepare(self._source.reactants())
        keys = set(Blueprint.model_fields) - {"concentrations"}
        self._fingerprint = json.dumps([seed, blueprint.model_dump(include=keys)], sort_keys=True)

    def reactants(self) -> Network:
        return self._reactants.copy()

    def fingerprint(self) -> str:
        return self._fingerprint

    def trials(self, network: Network, new: list[str], old: list[str]) -> list[Trial]:
        trials = []
        for state, channels in self._source.plan(network, new, old).items():
            linked = [name for c in channels.values() for name in c.products if name not in c.new]
            detail = [[id, *channel] for id, channel in channels.items()]
            trials.append(Trial(" + ".join(state), list(dict.fromkeys([*state, *linked])), detail))
        return trials

    def run(self, trial: Trial, species: Mapping[str, Species]) -> Findings:
        found = Findings([], [])
        for id, reactants, products, new in trial.detail:
            channel = Channel(tuple(reactants), tuple(products), new)
            created, reaction = self._source.realise(channel, id, species)
            found.species.extend(created)
            found.reactions.append(reaction)
        return found
