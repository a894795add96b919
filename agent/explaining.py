"""Why a run has explored, put off or excluded a species or a reaction."""

import os
import re
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from agent.exploration import events
from agent.exploration.values import Assessment, RefinementKey
from agent.explorers.interface import Trial
from agent.phrases import counted, first_line, level_name
from agent.runs.folder import RunFolder
from agent.runs.journal import Replay, decode_events
from network_store import InputError, Reaction
from network_store.errors import suggestion
from network_store.journal.frames import read_frames
from network_store.model.equations import parse_equation
from network_store.model.rates import log_constants
from network_store.model.stationary_points import StationaryPoint
from network_store.molecules.naming import canonical_smiles, find_reactions, find_species

if TYPE_CHECKING:
    from agent.exploration.ranking import Ranking

_LISTED = 5


def explain(folder: str | os.PathLike[str], subject: str) -> list[str]:
    """Return sentences on a species, or on a reaction that is given by its id or its equation."""
    return list(_Explanation(RunFolder.existing(folder)).of(subject))


class _Explanation:
    def __init__(self, run: RunFolder):
        self._state = Replay(run).state
        self._waiting = self._state.waiting_trials()
        self._state = self._state.cut_short()
        self._network = self._state.found.with_excluded()
        self._explored: dict[str, tuple[int, Assessment | None]] = {}  # by species
        self._found_by: dict[str, str] = {}  # the key of a trial, by the id of a reaction
        self._opened: dict[str, Trial] = {}
        self._listed = dict(self._state.deferred)
        self._read(run)

    def of(self, subject: str) -> Iterator[str]:
        if name := find_species(self._network, subject):
            yield from self._species(name)
        elif reactions := find_reactions(self._network, subject):
            for reaction in reactions:
                yield from self._reaction(reaction)
        else:
            yield from self._not_found(subject)

    def _read(self, run: RunFolder) -> None:
        iteration, last = 0, None
        for event in (e for frame in read_frames(run.journal) for e in decode_events(frame)):
            if isinstance(event, events.IterationAssessed):
                last = event.assessment
            elif isinstance(event, events.IterationOpened):
                iteration += not isinstance(event, events.IterationExtended)
                self._explored |= dict.fromkeys(event.species, (iteration, last))
                self._opened |= {trial.key: trial for trial in event.trials}
            elif isinstance(event, events.TrialFinished):
                for reaction in event.reactions:
                    self._found_by.setdefault(reaction.id, event.key)

    @cached_property
    def _ranking(self) -> "Ranking":
        """The integrator is slow to import, and many answers do without it."""
        from agent.exploration.ranking import Ranker
        from agent.explorers.stored import StoredExplorer
        from agent.refinement.energies import RefinedEnergies
        from simulators.analysis.jobs import run_here

        config = self._state.config
        network = RefinedEnergies(self._state, stand_in=not config.driver_settings).network
        explorer = StoredExplorer(network)
        explorer.costly_trials = True  # The ranking then keeps the concentrations.
        return Ranker(config.scenario.exploration, config.options, explorer, run_here).whole(
            network
        )

    def _species(self, name: str) -> Iterator[str]:
        own = [r for r in self._network.reactions.values() if name in r.species]
        if name in self._state.found.excluded_species:
            yield f"{name} is excluded, as you asked, and with it {counted(len(own), 'reaction')}."
            yield "To take it back, remove it from exploration.exclude with `kinscout steer --set`."
            return
        yield self._why_explored(name) if name in self._explored else self._why_unexplored(name)
        if own:
            more = f"; and {len(own) - _LISTED} more" * (len(own) > _LISTED)
            yield f"Its reactions: {'; '.join(r.equation for r in own[:_LISTED])}{more}."
        yield from self._trials_of({name}, exactly=False)

    def _why_explored(self, name: str) -> str:
        step, before = self._explored[name]
        start = f"{name} was explored in step {step}"
        if name in self._network.starting_materials():
            return f"{start}, because it is a starting material."
        if not before or name not in before.next:
            return f"{start}, because you asked for it."
        if name not in before.amounts:  # An earlier release did not record them.
            return f"{start}, because it ranked first by the flux into it."
        amount = f"its gross inflow reached {before.amounts[name]:.2g} mol/L"
        if before.amounts[name] > before.threshold:
            return f"{start}, because {amount}. The threshold was {before.threshold:.2g}."
        return f"{start}. Only {amount}, but it ranked first and the results had not settled."

    def _why_unexplored(self, name: str) -> str:
        ranking = self._ranking
        amount, relevant = ranking.amounts.get(name, 0.0), ranking.relevant(self._state.active)
        if name in relevant:
            return (
                f"{name} has not been explored yet. Up to {amount:.2g} mol/L of it forms, which "
                f"makes it number {relevant.index(name) + 1} of the {len(relevant)} that wait."
            )
        return (
            f"{name} is put off, because at most {amount:.2g} mol/L of it forms in any member of "
            f"the ensemble. The threshold is {ranking.threshold:.2g} mol/L. "
            "`kinscout steer --explore` explores it all the same."
        )

    def _reaction(self, reaction: Reaction) -> Iterator[str]:
        title, found = f"{reaction.equation} ({reaction.id})", self._state.found
        yield f"{title} was found by the trial {self._found_by[reaction.id]}."
        if reaction.id not in found.topology.reactions:
            names = [name for name in reaction.species if name in found.excluded_species]
            yield f"It is excluded, because you have excluded {names[0] if names else 'it'}."
            return
        ranking = self._ranking
        network, solved = ranking.network, ranking.formation.solved
        logs = log_constants(network, network.reactions[reaction.id], ranking.options.temperature)
        sides = [
            [n for n, c in s for _ in range(c)] for s in (reaction.reactants, reaction.products)
        ]
        flux = (ranking.exposure(sides).T * np.exp(logs[:, solved].clip(max=700))).max()
        verdict = "above" if flux > ranking.threshold else "below"
        yield (
            f"Its gross flux in one direction reaches {flux:.2g} mol/L, which is {verdict} the "
            f"threshold of {ranking.threshold:.2g} mol/L."
        )
        for level in range(1, max((key.level for key in found.refinements), default=0) + 1):
            done = found.refinements.get(RefinementKey(StationaryPoint.of(reaction), level))
            if done and done.failure:
                yield f"Its {level_name(level)} failed: {first_line(done.failure.reason)}."
            elif self._state.config.driver_settings:
                yield f"{level_name(level).capitalize()}: {'done' if done else 'not needed'}."

    def _not_found(self, subject: str) -> Iterator[str]:
        if subject in self._state.config.exclusions:
            yield f"{subject} is excluded, as you asked. The run has not come upon it."
            return
        try:
            sides = parse_equation(subject, self._network.species) if " " in subject else None
        except InputError:
            sides = None
        if sides:
            yield f"{subject} has not been found."
            for side in sides:
                names = [find_species(self._network, name) or name for name, _ in side]
                if lacking := [name for name in names if name not in self._explored]:
                    fate = "explored" if lacking[0] in self._network.species else "found"
                    yield f"{lacking[0]} has not been {fate}, so its reactions were not sought."
                else:
                    yield from self._trials_of(set(names), exactly=True)
            return
        wanted = {subject, canonical_smiles(subject)}
        aimed = [t for t in self._listed.values() if wanted & {*t.products.split(" + ")}]
        tried = [k for k, t in self._opened.items() if wanted & {*t.products.split(" + ")}]
        if not (aimed or tried):
            hint = suggestion(subject, self._network.species)
            raise InputError(f"the run has no species or reaction '{subject:.200}'{hint}")
        yield f"{subject} has not been found."
        if tried:
            yield f"These trials aimed at it: {'; '.join(tried[:_LISTED])}."
        yield from self._put_off(aimed)

    def _trials_of(self, names: set[str], exactly: bool) -> Iterator[str]:
        def concerns(trial: Trial) -> bool:
            own = {*trial.species} or {*trial.key.split()}
            return {*trial.species} == names if exactly and trial.species else names <= own

        state, waiting = self._state, [t.key for t in self._waiting if concerns(t)]
        failed = {key: each for key, each in state.failed_trials.items() if concerns(each.trial)}
        opened = [
            key for key, trial in self._opened.items() if concerns(trial) and key in state.opened
        ]
        if opened:
            ended, title = len(opened) - len(waiting) - len(failed), " + ".join(sorted(names))
            yield f"Trials of {title}: {ended} ended, {len(failed)} failed, {len(waiting)} to go."
        for key, each in list(failed.items())[:_LISTED]:
            place = f" Its files are in {each.failure.files}." * bool(each.failure.files)
            yield f"The trial {key} failed: {first_line(each.failure.reason)}.{place}"
        barred = [key for key in state.barred if names <= {*key.split(" + ")}]
        for key in barred[:_LISTED]:
            yield f"{state.barred[key]} kept {key} from being tried."
        yield from self._put_off([*filter(concerns, self._listed.values())])

    def _put_off(self, trials: list[Trial]) -> Iterator[str]:
        from agent.exploration.frontier import WORTH_A_TRIAL, prospects

        if pairs := [*dict.fromkeys(t.key for t in trials if t.barrier is None)]:
            more = f"; and {len(pairs) - _LISTED} more" * (len(pairs) > _LISTED)
            yield f"Put off until they meet often enough: {'; '.join(pairs[:_LISTED])}{more}."
        if not (changes := [trial for trial in trials if trial.barrier is not None]):
            return
        barriers, _, chances = prospects(changes, self._ranking, self._state)
        yield (
            f"Put off: {counted(len(changes), 'change')} of bonds. One is tried if its chance to "
            f"matter is {WORTH_A_TRIAL:.0%} or more. The likeliest:"
        )
        for index in np.lexsort((barriers[0], -chances))[:_LISTED]:
            trial = changes[index]
            name = re.sub(r"(.*) \(beyond the first .*", r"further changes of \1", trial.key)
            yield (
                f"  {name}{f' to {trial.products}' * bool(trial.products)}: an estimated "
                f"{barriers[0, index]:.0f} ± {trial.sigma:.0f} kJ/mol, "
                f"with a chance of {chances[index]:.1%}"
            )
