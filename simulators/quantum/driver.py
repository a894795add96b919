"""The quantum explorer, as a driver of the protocol in docs/chemistry/drivers.md."""

import math
from collections.abc import Sequence
from itertools import product

from network_store.errors import InputError
from network_store.model.network import NOMINAL
from simulators.quantum.defaults import version_suffix, with_defaults
from simulators.quantum.descriptions import describe_levels, note_on_the_search
from simulators.quantum.exceptions import NotCovered
from simulators.quantum.levels.choice import named_refinement_levels, search_level
from simulators.quantum.levels.tight_binding import Xtb
from simulators.quantum.messages import (
    DescribeReply,
    DriverRequest,
    RunReply,
    RunRequest,
    SpeciesEntry,
    TrialEntry,
    TrialsRequest,
)
from simulators.quantum.rearrangements.relays import relay_in
from simulators.quantum.refinement.driver import RefinementDriver
from simulators.quantum.replies import Replies
from simulators.quantum.search.blind_trials import BlindTrial
from simulators.quantum.search.inputs import is_a_file
from simulators.quantum.search.listing import first_trials, guess_in
from simulators.quantum.search.named_trials import search_from_guess, search_named
from simulators.quantum.search.pages import page_of, relay_counts
from simulators.quantum.search.reactants import read_reactant
from simulators.quantum.search.requested import read_reaction
from simulators.quantum.search.trials import ERROR_AT_A_METAL
from simulators.quantum.settings import Chemistry, RunChemistry, Theory
from simulators.quantum.solvents import PROTIC
from simulators.quantum.soundness import require_sound
from simulators.quantum.structure import Structure, joined


class QuantumDriver(RefinementDriver):
    def describe(self, request: DriverRequest) -> DescribeReply:
        chemistry = with_defaults(given := RunChemistry(**request["options"]))
        levels = describe_levels(chemistry)
        for reaction in chemistry.reactions:
            _check_reaction(reaction, chemistry)
        mixture = _Mixture(chemistry, request["temperature"])
        methods: Sequence[str] = chemistry.methods
        if not isinstance(search_level(chemistry), Xtb):
            methods = ["first", "second"]
        draws = product(range(1, chemistry.draws + 1), methods)
        learnt = {"relays": mixture.relays, "spectator": mixture.spectator}
        return levels | {
            "version": levels["version"] + version_suffix(given, chemistry),
            "members": [NOMINAL, *(f"{method}-{draw}" for draw, method in draws)],
            "species": list(mixture.species.values()),
            "lists_trials": True,
            "options": chemistry.model_dump() | learnt,
            "notes": note_on_the_search(chemistry),
            "warnings": mixture.warnings + levels["warnings"],
        }

    def trials(self, request: TrialsRequest) -> dict[str, list[TrialEntry]]:
        return {"trials": list(first_trials(request, RunChemistry(**request["options"])))}

    def run(self, request: RunRequest) -> RunReply:
        chemistry, trial = RunChemistry(**request["options"]), request["trial"]
        temperature, detail = request["temperature"], trial["detail"]
        replies = Replies(chemistry, temperature)
        if "guess" in detail:
            return replies.findings(
                search_from_guess(Structure.from_xyz(detail["guess"]), chemistry)
            )
        if "reaction" in detail:
            reaction, seed = read_reaction(detail["reaction"]), request["seed"]
            outcome = search_named(reaction, detail["reactants"], chemistry, temperature, seed)
            return replies.findings(outcome)
        given = {each["name"]: each for each in request["species"]}
        reactants = [Structure.from_xyz(given[name]["geometry"]) for name in trial["species"]]
        if "above" in detail:
            page = list(page_of(trial, reactants, chemistry, temperature))
            return RunReply(species=[], reactions=[], trials=page, lost=[], warnings=[])
        blind = BlindTrial(trial, reactants, chemistry, temperature)
        follow_ups = blind.run(request["seed"])
        energies = [given[name]["energy"][0] for name in trial["species"]]
        energies += (replies.species(*each)[0]["energy"][0] for each in blind.relays)
        margin = ERROR_AT_A_METAL * joined(reactants).is_complex
        ceiling = (chemistry.max_barrier or math.inf) + margin
        reply = replies.findings(blind.outcome, sum(energies) + ceiling)
        reply["exhaustive"] &= blind.has_succeeded
        if reply["reactions"] or not blind.outcome.found:
            last = len(reply["reactions"]) - 1
            reply["trials"] = [
                t | {"relative_to": last} if "relative_to" in t else t for t in follow_ups
            ]
        return reply


class _Mixture:
    """The starting species: the reactants, their mirror images, and a protic solvent."""

    def __init__(self, chemistry: RunChemistry, temperature: float):
        self._chemistry, self._replies = chemistry, Replies(chemistry, temperature)
        self.species: dict[str, SpeciesEntry] = {}
        self.warnings: list[str] = []
        self.relays: dict[str, float] = {}
        self._listed: set[str] = set()
        for given, c0 in chemistry.reactants.items():
            self._add(given, c0)
        solvent = chemistry.protic_solvent
        self.spectator = solvent if solvent and self._may_relay(solvent) else ""
        if self.spectator:
            self._add(*PROTIC[chemistry.solvent or ""])
            self.species[solvent]["fixed"] = True

    def _may_relay(self, solvent: str) -> bool:
        """Tell whether a solvent that is no reactant could relay a proton within the limits."""
        if solvent in self.species or not self._chemistry.blind:
            return False
        chemistry = self._chemistry.model_copy(update={"spectator": solvent})
        reactants = (Structure.from_xyz(each["geometry"]) for each in self.species.values())
        return any(relay_counts(solvent, each, 1, chemistry) for each in reactants)

    def _add(self, given: str, c0: float) -> None:
        reactant = read_reactant(given, self._chemistry)
        structure = reactant.minimum.structure
        if reactant.name in self._listed:
            raise InputError(f"reactant '{given}' is {reactant.name}, which is listed already")
        _require_refinable(given, structure, self._chemistry)
        hands = self._replies.species(reactant.name, reactant.minimum)
        self.species = self.species | {
            each["name"]: self.species.get(each["name"], each) for each in hands
        }
        present = [each["name"] for each in hands[: None if reactant.is_racemate else 1]]
        for name in present:
            self.species[name]["c0"] = self.species[name].get("c0", 0.0) + c0 / len(present)
            self.relays |= {name: self.species[name]["c0"]} if c0 and relay_in(structure) else {}
        self._listed.update(present)
        self.warnings += reactant.warnings


def _check_reaction(given: str, chemistry: Chemistry) -> None:
    if is_a_file(given):
        _require_refinable(given, guess := guess_in(given), chemistry)
        symbols = guess.symbols
    else:
        symbols = read_reaction(given).symbols
    if limit := chemistry.too_large(symbols):
        raise InputError(f"reaction '{given:.200}': it is larger than {limit} allows")


def _require_refinable(given: str, structure: Structure, theory: Theory) -> None:
    try:
        for level in named_refinement_levels(theory):
            level.surface(structure)
            require_sound(level, structure.symbols)
    except (NotCovered, InputError) as refusal:
        raise InputError(f"reactant '{given:.200}': {refusal}") from None
