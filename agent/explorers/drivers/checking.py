"""Trying a driver against the protocol, without starting a run."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from agent.explorers.drivers.client import Client
from agent.explorers.drivers.explorers import DrivenExplorer, RefiningByDriver
from agent.explorers.drivers.launch import launch_for
from agent.explorers.interface import CallError, Findings, Trial
from agent.scenario.explorer import ExplorerSettings
from network_store import InputError, Network, Reaction, Species
from network_store.energies.encounter import EncounterLimit
from network_store.energies.records import EnergyRecord, split_record
from network_store.sampling import labelled_generator
from simulators.quantum.settings import Theory

_REPEATABLE = 0.1  # kJ/mol


class CheckResult(NamedTuple):
    subject: str
    passed: bool
    detail: str


def check_levels(theory: Theory, running: ExplorerSettings) -> Iterator[CheckResult]:
    """Each on a few small molecules, in a process like that of a run."""
    launch = launch_for(theory, running)
    checks = "simulators.quantum.checks:LevelChecks"
    client = Client(replace(launch, command=[*launch.command[:-1], checks]))
    context = {"options": theory.model_dump(include=set(Theory.model_fields))}

    def seen(check: list[str]) -> str:
        return str(client.ask(context | {"request": "run", "check": check}, dict)[0]["seen"])

    try:
        broken = set()
        for key, name in client.ask(context | {"request": "trials"}, dict)[0]["checks"]:
            if key not in broken:
                yield (result := _attempt(f"{key}, {name}", partial(seen, [key, name])))
                broken |= {key} if name == "energy" and not result.passed else set()
    except CallError as error:
        yield CheckResult("the levels of theory", False, str(error))
    finally:
        client.close()


def check_driver(explorer: RefiningByDriver, most_trials: int) -> Iterator[CheckResult]:
    """Runs the first step's trials until one finds a reaction, repeats that one and refines it."""
    check = _Check(explorer)
    try:
        yield _attempt("describe", check.describe)
        if isinstance(explorer, DrivenExplorer):
            yield _attempt("trials", check.list_trials)
            yield from _try_trials(check, most_trials)
        steps = [r for r in check.network.reactions.values() if r.ts_energy is not None]
        for reaction in steps[:1] if explorer.levels else ():
            for species in (check.network.species[name] for name in reaction.species):
                yield _attempt(f"refine {species.name}", partial(check.refine, species))
            yield _attempt(f"refine {reaction.equation}", partial(check.refine, reaction))
            smallest = min(map(check.network.species.__getitem__, reaction.species), key=_mass)
            for level in range(2, len(explorer.levels) + 1):
                subject = f"refine {smallest.name} at level {level}"
                yield _attempt(subject, partial(check.refine, smallest, level))
        yield _attempt("an unknown request", check.ask_nonsense)
    finally:
        explorer.close()


def _try_trials(check: "_Check", most: int) -> Iterator[CheckResult]:
    # Neighbours in the list tend to be alike, so a mixed order finds a reaction sooner.
    order = labelled_generator("check").permutation(len(check.trials))
    waiting, count = [check.trials[index] for index in order], 0
    while waiting and count < most:
        trial, count = waiting.pop(0), count + 1
        result = _attempt(f"run {trial.key}", partial(check.run, trial))
        waiting += check.found.follow_ups
        waiting.sort(key=lambda each: each.barrier or 0.0)
        if not result.passed:
            yield result
            return
        if check.network.reactions:
            yield result
            yield _attempt("the same again", partial(check.repeat, trial))
            return
    advice = "; try more --trials" if waiting else ""
    yield CheckResult("run", False, f"none of {count} trials gave a reaction to check{advice}")


def _mass(species: Species) -> float:
    return species.mass or 0.0


def _attempt(subject: str, test: Callable[[], str]) -> CheckResult:
    try:
        return CheckResult(subject, True, test())
    except (InputError, CallError) as error:
        return CheckResult(subject, False, str(error))


class _Check:
    """Each test returns what it saw, or raises."""

    def __init__(self, explorer: RefiningByDriver):
        self._explorer, self.found = explorer, Findings([], [])
        self.network: Network = explorer.full_network() or explorer.reactants()
        self.trials: list[Trial] = []
        self._last: EnergyRecord | None = None  # A chained level starts from it.

    def describe(self) -> str:
        return (
            f"version {self._explorer.driver.description.version}; {len(self.network.members)} "
            f"members; refinement: {'; '.join(self._explorer.levels) or 'none'}"
        )

    def list_trials(self) -> str:
        present = [name for name, species in self.network.species.items() if species.c0]
        listed = self._explorer.trials(self.network, present, [])
        self.trials = [trial for trial in listed if not trial.barred_by]
        return f"{len(self.trials)} for {', '.join(present)}"

    def run(self, trial: Trial) -> str:
        self.found = self._run(trial)
        limit = EncounterLimit(None, self._explorer.driver.temperature)
        self.network.extend_unchecked(self.found.species, [])
        for index, each in enumerate(self.found.reactions):
            record = split_record(each, index in self.found.barrierless)[1]
            energy = limit.ts_energies({each: record} if record else {}, self.network.species).get(
                each.id
            )
            self.network.extend_unchecked([], [replace(each, ts_energy=energy)])
        return "; ".join(each.equation for each in self.found.reactions[:3])

    def repeat(self, trial: Trial) -> str:
        self._explorer.close()
        first, second = _energies(self.found), _energies(self._run(trial))
        if first.keys() != second.keys() or any(
            np.abs(first[key] - second[key]).max() > _REPEATABLE for key in first
        ):
            raise InputError("a new process found something else; seed all chance from the request")
        return "a new process found the same"

    def refine(self, structure: Species | Reaction, level: int = 1) -> str:
        names = structure.species if isinstance(structure, Reaction) else []
        species = {name: self.network.species[name] for name in names}
        self._last = record = self._explorer.refine(structure, species, level, self._last).record
        if record.barrierless:
            return "no barrier"
        return f"{record.energy[0]:.1f} kJ/mol, spread {record.error:.1f}"

    def ask_nonsense(self) -> str:
        try:
            self._explorer.driver.ask("no-such-request", dict)
        except CallError as error:
            if error.failure.kind.is_transient:
                raise
            return "answered with an error"
        raise InputError("it should be answered with an error")

    def _run(self, trial: Trial) -> Findings:
        return self._explorer.run(trial, {n: self.network.species[n] for n in trial.species})


def _energies(found: Findings) -> dict[str, np.ndarray]:
    pairs = chain(
        ((each.name, each.energy) for each in found.species),
        ((each.id, each.ts_energy) for each in found.reactions),
    )
    return {key: energy for key, energy in pairs if energy is not None}
