"""The estimated barrier of each rearrangement, and the list of the lowest.

The enthalpy of activation follows Marcus' equation, G0 (1 + dH / 4 G0)^2. The reaction enthalpy dH
and the intrinsic barrier G0 are sums of terms, whose coefficients are fitted to known barriers.
"""

import json
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.resources import files
from itertools import islice
from typing import NamedTuple

from simulators.quantum.rearrangements.barrier_terms import barrier_terms
from simulators.quantum.rearrangements.bond_changes import BondRearrangement
from simulators.quantum.rearrangements.electron_flow import ElectronFlow, electron_flows
from simulators.quantum.rearrangements.enthalpy_terms import EnthalpyTerms, Terms
from simulators.quantum.rearrangements.lewis_graph import LewisGraph
from simulators.quantum.rearrangements.metal_steps import metal_steps
from simulators.quantum.rearrangements.reactant_graph import ReactantGraph
from simulators.quantum.rearrangements.relays import intrinsic_barrier
from simulators.quantum.solvents import CONTINUA

COEFFICIENTS = "coefficients.json"  # from `make benchmarks ARGS=ranking`
LEAST_INTRINSIC = 5.0  # kJ/mol
# These are entropies of activation at 1 mol/L, in kJ/(mol K), from typical Arrhenius prefactors.
_OF_TWO_BONDS, _OF_ONE_BOND, _OF_A_SMALL_PARTNER, _OF_A_ROTOR = 0.135, 0.105, 0.06, 0.011
_OF_A_LOOSE_SCISSION = -0.05
SIGMA, _SIGMA_WITH_IONS = 35.0, 45.0  # kJ/mol; docs/chemistry/frontier.md has the measurement
_INVERSION = 110.0  # kJ/mol, of a usual imine
_BY_A_LEWIS_ACID = 30.0  # kJ/mol that a flow gains by passing through an atom on a metal
_EFFORTS, _RIVALS_WITHIN = (70.0, 110.0, 150.0, 200.0, 280.0, 450.0), 50.0  # kJ/mol


class MarcusBarrier(NamedTuple):
    """The parts of an estimate, in kJ/mol."""

    intrinsic: float
    heat: float = 0.0  # the reaction enthalpy
    entropic: float = 0.0  # -T dS of activation

    @property
    def barrier(self) -> float:
        """The free energy of activation at 1 mol/L."""
        intrinsic, heat = max(self.intrinsic, LEAST_INTRINSIC), self.heat
        marcus = intrinsic * max(1 + heat / (4 * intrinsic), 0.0) ** 2
        return round((heat if heat > 4 * intrinsic else marcus) + self.entropic, 3)


class Candidate(NamedTuple):
    change: BondRearrangement
    parts: MarcusBarrier
    sigma: float = SIGMA

    @property
    def barrier(self) -> float:
        return self.parts.barrier


class FlowTerms(NamedTuple):
    enthalpy: Terms
    intrinsic: Terms
    entropy: float  # kJ/(mol K) that are lost on the way to the transition state

    def parts(self, coefficients: Mapping[str, float], temperature: float) -> MarcusBarrier:
        heat, intrinsic = (sum(coefficients[k] * n for k, n in t.items()) for t in self[:2])
        return MarcusBarrier(intrinsic, heat, temperature * self.entropy)


class BarrierEstimates:
    def __init__(self, graph: ReactantGraph, solvent: str | None, temperature: float):
        self._graph, self._temperature = graph, temperature
        dielectric = CONTINUA[solvent].dielectric if solvent else 1.0
        self._enthalpy = EnthalpyTerms(graph.lewis, dielectric)

    def below(self, ceiling: float) -> Iterator[Candidate]:
        """Yield the plausible rearrangements that are distinct by symmetry, the lowest first."""
        candidates = self._ranked(electron_flows(self._graph.lewis, ceiling)) + self._at_a_metal()
        if self._graph.can_invert:
            candidates.append(Candidate(BondRearrangement((), ()), MarcusBarrier(_INVERSION)))
        return self._plausible(candidates, ceiling)

    def relayed_below(self, ceiling: float, dilution: float) -> Iterator[Candidate]:
        """Do the same with a relay, whose `dilution` against pure water is given in kJ/mol."""
        graph, relayed = self._graph, []
        for each in self._ranked(electron_flows(graph.lewis, ceiling)):
            intrinsic = intrinsic_barrier(each.change, graph.symbols)
            if intrinsic and each.sigma == SIGMA and graph.is_activated(each.change):
                parts = MarcusBarrier(intrinsic, each.parts.heat, each.parts.entropic + dilution)
                relayed.append(each._replace(parts=parts))
        return self._plausible(relayed, ceiling)

    def _plausible(self, candidates: list[Candidate], ceiling: float) -> Iterator[Candidate]:
        low = sorted((c for c in candidates if c.barrier < ceiling), key=lambda c: c.barrier)
        distinct = self._distinct(low)
        return (c for c in distinct if not any(c.change) or self._graph.is_worth_trying(c.change))

    def _at_a_metal(self) -> list[Candidate]:
        steps = metal_steps(self._graph)
        return [Candidate(change, MarcusBarrier(barrier)) for change, barrier in steps]

    def leading_to(self, products: str, most: int) -> list[Candidate]:
        """List the lowest rearrangements that give the skeleton of the `products`."""
        fits = self._graph.test_for(products)
        if steps := [each for each in self._at_a_metal() if fits(each.change)]:
            return list(islice(self._distinct(sorted(steps, key=lambda c: c.barrier)), most))

        def flows_below(effort: float) -> Iterator[ElectronFlow]:
            return (each for each in electron_flows(self._graph.lewis, effort) if fits(each.change))

        # The number of flows grows steeply with the effort, so that is raised only as needed.
        least = next((each for each in _EFFORTS if any(flows_below(each))), None)
        flows = flows_below(least + _RIVALS_WITHIN) if least else iter(())
        return list(islice(self._distinct(self._ranked(flows)), most))

    def terms(self, flow: ElectronFlow) -> FlowTerms:
        sides, lewis = self._enthalpy.sides(flow), self._graph.lewis
        intrinsic = barrier_terms(flow, lewis, sides)
        return FlowTerms(self._enthalpy(flow, *sides), intrinsic, _entropy(flow, lewis))

    def _ranked(self, flows: Iterator[ElectronFlow]) -> list[Candidate]:
        """A rearrangement takes the lowest barrier of the flows that bring it about."""
        best: dict[BondRearrangement, Candidate] = {}
        lewis = self._graph.lewis
        for flow in flows:
            change, parts = flow.change, self.terms(flow).parts(fitted(), self._temperature)
            if not lewis.donors.isdisjoint(flow.atoms):
                parts = parts._replace(intrinsic=parts.intrinsic - _BY_A_LEWIS_ACID)
            if change not in best or parts.barrier < best[change].barrier:
                gained = (
                    abs(s.charge) - abs(lewis.states[a].charge) for a, s in flow.states.items()
                )
                is_ionic = lewis.has_ions or sum(gained) > 0
                sigma = _SIGMA_WITH_IONS if is_ionic else SIGMA
                best[change] = Candidate(change, parts, sigma)
        return sorted(best.values(), key=lambda each: (each.barrier, each.change))

    def _distinct(self, candidates: list[Candidate]) -> Iterator[Candidate]:
        seen = set[str]()
        for each in candidates:
            if (
                key := each.change.symmetry_key(self._graph.symbols, self._graph.bonds)
            ) not in seen:
                seen.add(key)
                yield each


@cache
def fitted() -> dict[str, float]:
    coefficients: dict[str, float] = json.loads((files(__package__) / COEFFICIENTS).read_text())
    return coefficients


def _entropy(flow: ElectronFlow, graph: LewisGraph) -> float:
    formed = flow.change.formed
    if graph.border:
        if min(graph.border, len(graph.symbols) - graph.border) < 3:
            return _OF_A_SMALL_PARTNER
        return _OF_ONE_BOND if len(formed) < 2 else _OF_TWO_BONDS
    if len(flow.atoms) == 2 and not formed:
        return _OF_A_LOOSE_SCISSION
    return _OF_A_ROTOR * max((len(graph.rotors(graph.path(*bond))) for bond in formed), default=0)
