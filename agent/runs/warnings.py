"""What limits a run's results, as far as its state shows that."""

import math
from collections import defaultdict
from collections.abc import Iterator

from agent.exploration.configuration import Configuration
from agent.exploration.known_energies import matches
from agent.exploration.state import State
from agent.phrases import counted
from agent.runs.archive import FAILED
from network_store import InputError, Network
from network_store.errors import MinorWarning
from network_store.journal.store import DAMAGED, SharedStore
from network_store.model.rates import log_prefactor
from network_store.model.stationary_points import points_of
from network_store.molecules.naming import find_reactions, find_species
from network_store.units import GAS_CONSTANT

_TRACE = 1e-3
_NAMED = 6  # structures in one warning


def _ceiling_warning(config: Configuration) -> list[str]:
    ceiling, rt = config.ceiling, GAS_CONSTANT * config.temperature
    reach = rt * (log_prefactor(config.temperature) + math.log(config.settings["t_max"] / _TRACE))
    if not ceiling or ceiling >= reach:
        return []
    return [
        f"max_barrier = {ceiling:g} left out any reaction above it, though barriers of up to "
        f"{reach:.0f} kJ/mol can convert {_TRACE:.1%} of a reactant by t_max; resume the run "
        "with a higher explorer.max_barrier"
    ]


def run_warnings(state: State, mechanism: Network | None = None) -> list[str]:
    """A warning about a structure is minor if the reduced `mechanism` does without that."""
    messages = []
    if state.failed_trials:
        messages.append(
            f"{counted(len(state.failed_trials), 'trial')} failed, so reactions may be missing; "
            "`kinscout resume --retry-failed` runs them again"
            + f", and {FAILED}/ has their input and output"
            * any(each.failure.files for each in state.failed_trials.values())
        )
    for limit in sorted(set(state.barred.values())):
        keys = [key for key, each in state.barred.items() if each == limit]
        more = f" and {len(keys) - 3} more" if keys[3:] else ""
        messages.append(
            f"{limit} kept {', '.join(keys[:3])}{more} from being tried; "
            "if those could react, raise that limit and resume the run"
        )
    messages += [*_ceiling_warning(state.config), *_interventions(state), *_damage(state)]
    if lost := sum(map(len, state.lost_reactions.values())):
        messages.append(
            f"{counted(lost, 'step')} that a search had come upon could not be computed, for "
            "numerical reasons; lost_steps in summary.json has the causes. If you expect one of "
            "them, name it in explorer.reactions"
        )
    subjects = defaultdict[tuple[bool, str], set[str]](set)  # by whether it is minor, and warning
    steps = mechanism.reactions.values() if mechanism else ()
    needed = {point for step in steps for point in points_of(step)}
    for key, each in sorted(state.found.refinements.items(), key=lambda item: str(item[0])):
        if each.failure:
            kept = {1: "first", 2: "verified"}.get(key.level, "previous")
            reason, place = (
                each.failure.reason,
                f" (see {each.failure.files})" * bool(each.failure.files),
            )
            messages.append(
                f"{key.point} keeps its {kept} energy, since refining it failed{place}: {reason}"
            )
        for warning in each.record.warnings if each.record else ():
            is_minor = bool(needed) and key.point not in needed
            subjects[is_minor, warning].add(str(key.point))
    for trial, warnings in state.trial_warnings.items():
        for warning in warnings:
            subjects[False, warning].add(f"trial {trial}")
    for (is_minor, warning), names in sorted(subjects.items()):
        more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
        text = f"{', '.join(sorted(names)[:_NAMED])}{more}: {warning}"
        messages.append(MinorWarning(f"outside the mechanism, {text}") if is_minor else text)
    for name, why in state.assessment.unsolved_members.items() if state.assessment else ():
        messages.append(f"member '{name}' had no say in the ranking or in stopping: {why}")
    return messages


def _interventions(state: State) -> Iterator[str]:
    """A reader of the results must know what the user has left out or put in."""
    found, network = state.found, state.found.with_excluded()
    unmatched = [
        text
        for text in state.config.exclusions
        if find_species(network, text) not in found.excluded_species
        and not find_reactions(network, text)
    ]
    if matched := [text for text in state.config.exclusions if text not in unmatched]:
        lost = counted(len(found.excluded_reactions), "reaction")
        yield f"you have excluded {', '.join(matched)}, which leaves out {lost}"
    for text in unmatched:
        yield f"excluding {text} has no effect, since no product or reaction of that name was found"
    for text in state.config.settings.get("exploration", {}).get("explore", ()):
        if not find_species(network, text):
            yield f"{text} was not explored as you asked, since no species of that name was found"
    for entry, match in matches(state.config, found):
        fate = (
            f"that is not used, since {match}"
            if isinstance(match, InputError)
            else "the results rest on that"
        )
        yield f"you have stated that {entry}; {fate}"


def _damage(state: State) -> Iterator[str]:
    folder = state.config.settings.get("store")
    if folder and (count := SharedStore(folder).damaged_since(state.began)):
        yield MinorWarning(
            f"the store had {counted(count, 'damaged entry', 'damaged entries')}; they were "
            f"computed again, and their files are now in {folder}/{DAMAGED}"
        )
