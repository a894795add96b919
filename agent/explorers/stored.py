"""An explorer that reveals a known network step by step."""

import hashlib
from collections import defaultdict
from collections.abc import Mapping

from agent.explorers.interface import Explorer, Findings, Trial
from network_store import Network, Species
from network_store.journal.serialisation import pack_floats
from network_store.model.equations import Side, format_side


class StoredExplorer(Explorer):
    """One trial for each combination of species that reacts, from either side of a step."""

    def __init__(self, network: Network):
        self._network = network
        self._reactions_of: dict[Side, list[str]] = defaultdict(list)
        for reaction in network.reactions.values():
            self._reactions_of[tuple(sorted(reaction.reactants))].append(reaction.id)
            if reaction.reversible:
                self._reactions_of[tuple(sorted(reaction.products))].append(reaction.id)

    def reactants(self) -> Network:
        return self._network.subnetwork([])

    def fingerprint(self) -> str:
        digest = hashlib.sha256(repr(self._network.members).encode())
        for s in self._network.species.values():
            digest.update(repr((s.name, s.fixed)).encode())
            digest.update(b"" if s.energy is None else pack_floats(s.energy))
        for r in self._network.reactions.values():
            digest.update(repr((r.id, r.reactants, r.products)).encode())
            for values in (r.ts_energy, r.kf, r.kr):
                digest.update(b"-" if values is None else pack_floats(values))
        return digest.hexdigest()

    def trials(self, network: Network, new: list[str], old: list[str]) -> list[Trial]:
        before, after = set(old), {*old, *new}
        trials = []
        for side, ids in self._reactions_of.items():
            names = [name for name, _ in side]
            opened = not before.issuperset(names) if names else not network.reactions
            if opened and after.issuperset(names):
                trials.append(Trial(format_side(side) or "inflow", [], ids))
        return trials

    def run(self, trial: Trial, species: Mapping[str, Species]) -> Findings:
        reactions = [self._network.reactions[id] for id in trial.detail]
        names = dict.fromkeys(name for reaction in reactions for name in reaction.species)
        return Findings([self._network.species[name] for name in names], reactions)

    def full_network(self) -> Network:
        return self._network
