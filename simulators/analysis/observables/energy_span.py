"""Kozuch and Shaik's energy span (Acc. Chem. Res. 2011, 44, 101), with off-cycle resting states.

The determining intermediate is the form that holds most of the catalyst in the simulation. The
determining transition state is the highest that follows it, at the concentrations of that moment.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from network_store.intervals import interval
from network_store.model.network import Floats
from network_store.model.rates import log_constants, log_prefactor
from network_store.units import GAS_CONSTANT
from simulators.analysis.results.cycle import CatalyticCycle, EnergySpan, Speciation
from simulators.analysis.results.estimates import Estimate
from simulators.analysis.results.mechanism import RouteReaction
from simulators.analysis.results.observables import Performance
from simulators.analysis.roles.cycles import main_cycle, starting_at
from simulators.analysis.stages import Stage

_NEVER = -1e4  # ln k of a direction in which a reaction does not run
_AGREEMENT = math.log(3)  # of an equilibrium, and of the steady state's turnover frequency
_MOST_FORMS = 60  # off the cycle
_SHOWN_FORMS, _SHOWN_TIMES, _VISIBLE = 8, 80, 0.01
_EARLIEST = 1e-8  # of t_max


class _Form(NamedTuple):
    entry: int  # the position in the cycle of the intermediate that it belongs to
    level: Floats  # [member]: its standard free energy above that, in RT for one unit of catalyst
    is_linked: NDArray[np.bool_]  # [member]: it is in equilibrium with that


def analyse_cycle(stage: Stage, performance: Performance) -> CatalyticCycle | None:
    roles, graph = stage.roles, stage.flux_graph
    if not (roles.catalyst and roles.product and performance.rate_time) or stage.network.recipe:
        return None
    speciation = _speciation(stage)
    cycle = starting_at(main_cycle(graph, roles.catalyst_weights, roles.product), roles.catalyst)
    if not cycle or not performance.turnover_frequency:
        return CatalyticCycle([], [], [], None, speciation)
    model = _SpanModel(stage, cycle, performance.rate_time.values)
    span = model.span(performance.turnover_frequency.values)
    rival = main_cycle(graph, roles.catalyst_weights, roles.rivals[0]) if roles.rivals else []
    rival = starting_at(rival, cycle[0].source) if {*rival} != {*cycle} else []
    return CatalyticCycle(cycle, rival, model.branches, span, speciation)


class _SpanModel:
    """All free energies are in units of RT, and all arrays have an entry for each member."""

    def __init__(self, stage: Stage, cycle: list[RouteReaction], times: Floats):
        self._stage, self._cycle, self._weights = stage, cycle, stage.roles.catalyst_weights
        self._network, self._temperature = stage.network, stage.options.temperature
        self._state, self._is_solved = _state_at(stage, times), np.isfinite(times)
        zero = np.zeros(len(times))
        self._forms = {each.source or "": _Form(i, zero, zero == 0) for i, each in enumerate(cycle)}
        self.branches: list[RouteReaction] = []
        while len(self.branches) < _MOST_FORMS and self._add_a_branch():
            pass

    def span(self, frequencies: Floats) -> EnergySpan | None:
        names, forms = list(self._forms), list(self._forms.values())
        held = np.array(
            [self._weights[n] * self._amount(n) * self._forms[n].is_linked for n in names]
        )
        resting, members = held.argmax(axis=0), np.arange(held.shape[1])
        entry = np.array([form.entry for form in forms])[resting]
        standard, _ = self._heights(entry, at_standard_state=True)
        working, driving = self._heights(entry, at_standard_state=False)
        top = working.argmax(axis=0)
        spans = standard[top, members] - np.array([form.level for form in forms])[resting, members]
        spans = np.where(self._is_solved, GAS_CONSTANT * self._temperature * spans, np.nan)
        if not self._is_solved[0]:
            return None
        # This is Christiansen's steady rate, from the concentration of one intermediate.
        start = np.array([self._amount(each.source or "") for each in self._cycle])[entry, members]
        with np.errstate(divide="ignore", invalid="ignore"):
            steady = np.log(start * -np.expm1(driving.clip(max=0)) / self._stage.roles.loading)
            steady += log_prefactor(self._temperature) - np.logaddexp.reduce(working, axis=0)
            agrees = np.abs(steady - np.log(frequencies / self._products_a_turn())) < _AGREEMENT
        doubts = self._doubts(held.sum(axis=0), agrees)
        tops = [self._cycle[i].reaction for i in (entry + top) % len(self._cycle)]
        return EnergySpan(
            Estimate.of(spans, self._stage.options.interval),
            names[resting[0]],
            self._cycle[entry[0]].source or "",
            tops[0],
            self._chances([names[index] for index in resting]),
            self._chances(tops),
            float(np.mean(~np.any([*doubts.values()], axis=0)[self._is_solved])),
            next((text for text, holds in doubts.items() if holds[0]), ""),
        )

    def _doubts(self, linked: Floats, agrees: NDArray[np.bool_]) -> dict[str, NDArray[np.bool_]]:
        roles = self._stage.roles
        formed = self._state.formed[:, self._stage.flux_graph.column[roles.product or ""]]
        is_trapped = linked < roles.loading / 2
        return {
            "the catalyst has turned over less than once": formed < roles.loading,
            "most of the catalyst is not in equilibrium with the cycle": is_trapped,
            "the turnover frequency is over three times off that of a steady cycle": ~agrees,
        }

    def _products_a_turn(self) -> int:
        product = self._stage.roles.product or ""
        sides = (map(dict, each.sides(self._network)) for each in self._cycle)
        return sum(after.get(product, 0) - before.get(product, 0) for before, after in sides) or 1

    def _chances(self, states: Sequence[str]) -> dict[str, float]:
        counts = Counter(
            states[index] for index in np.flatnonzero(self._is_solved).tolist() if index
        )
        return {state: count / counts.total() for state, count in counts.most_common()}

    def _amount(self, name: str) -> Floats:
        return self._state.present[:, self._stage.flux_graph.column[name]]

    def _log_constants(self, leg: RouteReaction, with_partners: bool = False) -> Floats:
        """Return [there and back, member]. The partners are the species without catalyst."""
        reaction = self._network.reactions[leg.reaction]
        logs = np.maximum(log_constants(self._network, reaction, self._temperature), _NEVER)
        logs = logs if leg.forward else logs[::-1]
        for own, side in zip(logs, leg.sides(self._network) if with_partners else (), strict=False):
            own += sum(
                count * np.log(self._amount(n)) for n, count in side if n not in self._weights
            )
        return logs

    def _heights(self, entry: NDArray[np.int_], at_standard_state: bool) -> tuple[Floats, Floats]:
        """Return the transition states that follow each member's `entry`, and the whole turn."""
        logs = np.array([self._log_constants(each, not at_standard_state) for each in self._cycle])
        order = (entry + np.arange(len(logs))[:, None]) % len(logs)
        forward, backward = (np.take_along_axis(logs[:, way], order, axis=0) for way in (0, 1))
        after = np.cumsum(backward - forward, axis=0)
        return after + log_prefactor(self._temperature) - backward, after[-1]

    def _add_a_branch(self) -> bool:
        """Of the reactions that lead to one further form, add the one nearest to equilibrium."""
        candidates = []
        for id, reaction in self._network.reactions.items():
            for is_forward in (True, False):
                sides = (reaction.reactants, reaction.products)[:: 1 if is_forward else -1]
                before, after = (
                    [name for name, _ in side if name in self._weights] for side in sides
                )
                if (
                    before
                    and {*before} <= self._forms.keys()
                    and len(after) == 1
                    and after[0] not in self._forms
                ):
                    leg = RouteReaction(id, is_forward, before[0], after[0])
                    candidates.append((self._affinity(leg), leg))
        if not candidates:
            return False
        affinity, leg = min(candidates, key=lambda each: each[0][0])
        (consumed, formed), (there, back) = leg.sides(self._network), self._log_constants(leg)
        sources = [
            (count * self._weights[n], self._forms[n]) for n, count in consumed if n in self._forms
        ]
        level = sum(units * form.level for units, form in sources) + back - there
        is_linked = np.all(
            [affinity < _AGREEMENT, *(form.is_linked for _, form in sources)], axis=0
        )
        units = dict(formed)[leg.target] * self._weights[leg.target]
        self._forms[leg.target] = _Form(sources[0][1].entry, level / units, is_linked)
        self.branches.append(leg)
        return True

    def _affinity(self, leg: RouteReaction) -> Floats:
        """Return the size of ln(forward rate / backward rate)."""
        there, back = (
            log + sum(count * np.log(self._amount(name)) for name, count in side)
            for log, side in zip(self._log_constants(leg), leg.sides(self._network), strict=True)
        )
        return np.asarray(np.abs(there - back))


class _State(NamedTuple):
    present: Floats  # [member, species] in mol/L, and above 0
    formed: Floats  # the same, since the start


def _state_at(stage: Stage, times: Floats) -> _State:
    solution, species = stage.solution, stage.network.species.values()
    index = solution.times.searchsorted(np.nan_to_num(times)).clip(max=len(solution.times) - 1)
    state = np.nan_to_num(solution.concentrations[np.arange(len(times)), index])
    present = np.where([each.fixed for each in species], solution.model.c0, state)
    return _State(present.clip(min=1e-300), state - solution.model.c0)


def _speciation(stage: Stage) -> Speciation:
    solution, roles = stage.solution, stage.roles
    names, weights = list(roles.catalyst_weights), np.array([*roles.catalyst_weights.values()])
    columns = [stage.flux_graph.column[name] for name in names]
    nominal = solution.concentrations[0][:, columns] * weights / roles.loading
    onset = solution.times[
        max(1, int(np.argmax(np.abs(nominal - nominal[0]).max(axis=1) > _VISIBLE)))
    ]
    end = solution.times[-1]
    wanted = np.geomspace(np.clip(onset, _EARLIEST * end, end / 100), end, _SHOWN_TIMES)
    times = np.unique(solution.times.searchsorted(wanted).clip(max=len(solution.times) - 1))
    chosen = np.ix_(np.array(solution.solved), times, np.array(columns))
    shares = solution.concentrations[chosen] * weights / roles.loading
    curves = np.array([shares[0], *interval(shares, stage.options.interval)]).transpose(2, 0, 1)
    largest = np.argsort(-curves[:, 0].max(axis=1), kind="stable")[:_SHOWN_FORMS]
    shown = {names[i]: curves[i] for i in largest if curves[i, 0].max() > _VISIBLE}
    return Speciation(solution.times[times], shown)
