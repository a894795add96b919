"""A reaction network that can grow, with one set of energies for each ensemble member."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from types import MappingProxyType
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from network_store.errors import InputError, suggestion
from network_store.html_tables import data_frame, html_table
from network_store.model.equations import MAX_COUNT, Side, as_side, check_name, format_equation
from network_store.model.harmonic import Hessians
from network_store.model.recipes import Recipe
from network_store.model.temperature_curves import Curve
from network_store.quantities import amount
from network_store.units import COLDEST, HOTTEST

Floats = NDArray[np.float64]

NOMINAL = "nominal"
SOLVENT_FROM = 5.0  # mol/L
CONCENTRATION_RANGE = (1e-80, 1e40)  # products of two must stay well inside a double's range
_REACTION_HEADER = ["id", "reaction", "ts", "ts_energy", "kf", "kr"]


def _nominal(*values: Floats | None) -> list[float | None]:
    return [None if each is None else float(each[0]) for each in values]


@dataclass(frozen=True, slots=True, eq=False)
class Species:
    """`c0` is in mol/L. `energy` is the free energy in kJ/mol at 1 mol/L, one for each member.

    `curve` says how that changes with temperature, where the file that was read tells.
    """

    name: str
    c0: float = 0.0
    energy: Floats | None = None
    fixed: bool = False
    mass: float | None = None
    smiles: str | None = None
    geometry: str | None = None  # the text of an XYZ file
    curve: Curve | None = None


class Bath(NamedTuple):
    """The third bodies for which a step's rate constants were evaluated."""

    default: float  # the efficiency of species that are not listed
    efficiencies: dict[str, float]
    start: float  # their weighted sum then, in mol/L
    order: float  # of the rate constants in that sum


@dataclass(frozen=True, slots=True, eq=False)
class Reaction:
    """An elementary step with either a transition state or rate constants, one for each member.

    The sides are (species, count) pairs, or dicts. `ts_energy` is on the species' scale.
    With that and `kr` = 0 it runs only forwards, and its products need no energies.
    """

    reactants: Side
    products: Side
    ts_energy: Floats | None = None
    kf: Floats | None = None
    kr: Floats | None = None
    id: str = ""
    geometry: str | None = None  # of the transition state: the text of an XYZ file
    curve: Curve | None = None  # of `ts_energy` or `kf`
    reverse_curve: Curve | None = None  # of `kr`
    bath: Bath | None = None
    ts_name: str = ""  # the user's name for the transition state
    is_barrierless: bool = False  # It has no saddle point, and `ts_energy` only sets its rate.

    def __post_init__(self) -> None:
        if type(self.reactants) is not tuple or type(self.products) is not tuple:
            object.__setattr__(self, "reactants", as_side(self.reactants))
            object.__setattr__(self, "products", as_side(self.products))

    @property
    def reversible(self) -> bool:
        return self.kr is None or bool(np.asarray(self.kr).any())

    @property
    def equation(self) -> str:
        return format_equation(self.reactants, self.products, "=" if self.reversible else "->")

    @property
    def species(self) -> list[str]:
        """The names on either side, each once."""
        return list(dict.fromkeys(name for name, _ in self.reactants + self.products))

    @property
    def energetic_species(self) -> list[str]:
        """Those whose energies its barriers count from."""
        return self.species if self.reversible else [name for name, _ in self.reactants]


class Distribution(Protocol):
    def redraw(self, network: "Network", samples: int, seed: int) -> "Network | None":
        """The network with about that many samples; None if it is not from here.

        Twice as many begin with the same ones.
        """

    def converted(self, convert: Callable[["Network"], "Network"]) -> "Distribution":
        """That of the network at another temperature."""


class Network:
    """Species and reactions, with a set of energies or rate constants for each ensemble member.

    Member 0 is the nominal one. Species and reactions keep the order in which they were added.

    Attributes:
        temperature: The temperature in K that the free energies belong to, if it is known.
        known_between: The range of temperatures that the data behind its G(T) cover.
        corrections: The corrections that its numbers hold already, so that none is applied twice.
        caveats: The warnings that reading it gave. Results repeat them.
        notes: Sentences on how far its numbers can be trusted. They are stored with it, and results
            repeat them too.
        energy_unit: The unit that its author typed, for reports. Its own numbers are in kJ/mol.
        distribution: The distribution that its members were drawn from, if they were drawn.
        time_unit: Its unit of time in s. That is 1, unless it is an SBML model that keeps its own.
        hessians: Those of its structures, if it was read from output files. They are not stored.
        recipe: What is done to the mixture as it reacts.
    """

    def __init__(self, members: Sequence[str] = (NOMINAL,), temperature: float | None = None):
        if not members or len(set(members)) != len(members):
            raise InputError("a network needs at least one member, each with a name of its own")
        self.members = tuple(members)
        self.temperature = temperature
        self.known_between = COLDEST, HOTTEST
        self.corrections: frozenset[str] = frozenset()
        self.caveats: tuple[str, ...] = ()
        self.notes: tuple[str, ...] = ()
        self.energy_unit: str | None = None
        self.distribution: Distribution | None = None
        self.hessians = Hessians()
        self.recipe = Recipe()
        self.time_unit = 1.0
        self._species: dict[str, Species] = {}
        self._reactions: dict[str, Reaction] = {}

    @property
    def species(self) -> Mapping[str, Species]:
        """The species by name."""
        return MappingProxyType(self._species)

    @property
    def reactions(self) -> Mapping[str, Reaction]:
        """The reactions by id."""
        return MappingProxyType(self._reactions)

    def starting_materials(self) -> dict[str, float]:
        """Those that are there at the start or are added, in mol/L of the starting mixture."""
        added = self.recipe.amounts
        totals = ((name, s.c0 + added.get(name, 0.0)) for name, s in self._species.items())
        return {name: total for name, total in totals if total > 0}

    def __repr__(self) -> str:
        return (
            f"<Network of {len(self._species)} species, {len(self._reactions)} reactions, "
            f"{len(self.members)} members>"
        )

    def to_frame(self) -> Any:
        """Return the reactions with their nominal numbers, as a pandas DataFrame."""
        return data_frame(self._reaction_rows(), columns=_REACTION_HEADER)

    def _reaction_rows(self) -> Iterable[list[object]]:
        for r in self._reactions.values():
            yield [r.id, r.equation, r.ts_name or None, *_nominal(r.ts_energy, r.kf, r.kr)]

    def _repr_html_(self) -> str:
        species = ([s.name, float(s.c0), *_nominal(s.energy)] for s in self._species.values())
        return (
            f"<p>{repr(self)[1:-1]}</p>"
            + html_table(["species", "c0, mol/L", "energy, kJ/mol"], species, len(self._species))
            + html_table(_REACTION_HEADER, self._reaction_rows(), len(self._reactions))
        )

    def add_species(self, species: Species) -> Species:
        """Add and return `species`. A single energy stands for all members."""
        if not isinstance(species, Species) or not isinstance(species.name, str):
            raise InputError(f"add_species takes a Species('A', c0=1.0), not {species!r:.60}")
        check_name(species.name)
        if species.name in self._species:
            raise InputError(f"species '{species.name}' is listed twice")
        self._species[species.name] = self._checked_species(species)
        return self._species[species.name]

    def add_reaction(self, reaction: Reaction) -> Reaction:
        """Add and return `reaction`, which gets the id R1, R2, ... if it has none."""
        if not isinstance(reaction, Reaction):
            raise InputError(
                f"add_reaction takes a Reaction, not {reaction!r:.60}; see also build_network"
            )
        if reaction.id in self._reactions:
            raise InputError(f"reaction id '{reaction.id}' is used twice")
        reaction = self._checked_reaction(reaction, reaction.id or self._free_id())
        self._reactions[reaction.id] = reaction
        return reaction

    def extend_unchecked(self, species: Iterable[Species], reactions: Iterable[Reaction]) -> None:
        """For kinscout's own use: add entries that were checked before; known ones are skipped."""
        for entry in species:
            self._species.setdefault(entry.name, entry)
        for reaction in reactions:
            self._reactions.setdefault(reaction.id, reaction)

    def update_species(self, name: str, **changes: Any) -> None:
        """Change fields of a species, such as `c0` or `energy`."""
        changed = replace(self._known(name), name=name, **changes)
        self._species[name] = self._checked_species(changed)

    def update_reaction(self, id: str, **changes: Any) -> None:
        """Change fields of a reaction, such as `ts_energy`."""
        self._reactions[id] = self._checked_reaction(replace(self._reactions[id], **changes), id)

    def replace_reaction(self, reaction: Reaction) -> None:
        """For kinscout's own use: put a changed step in the place of the one with its id."""
        self._reactions[reaction.id] = self._checked_reaction(reaction, reaction.id)

    def blank(self, members: Sequence[str] | None = None) -> "Network":
        """A network under the same conditions, without species or reactions."""
        blank = Network(members or self.members, self.temperature)
        blank.known_between, blank.recipe = self.known_between, self.recipe
        blank.time_unit, blank.hessians = self.time_unit, self.hessians
        blank.corrections, blank.caveats, blank.notes = self.corrections, self.caveats, self.notes
        blank.energy_unit, blank.distribution = (
            self.energy_unit,
            None if members else self.distribution,
        )
        return blank

    def copy(self) -> "Network":
        twin = self.blank()
        twin._species, twin._reactions = dict(self._species), dict(self._reactions)
        return twin

    def with_concentrations(self, amounts: Mapping[str, float | str]) -> "Network":
        """A copy that starts with these, in mol/L or as text with a unit."""
        twin = self.copy()
        for name, given in amounts.items():
            if isinstance(given, str) and amount(given).is_relative:
                raise InputError(f"'{given}' is worked out when a network is read; give mol/L")
            twin.update_species(name, c0=amount(given).value if isinstance(given, str) else given)
        return twin

    def subnetwork(self, reaction_ids: Iterable[str]) -> "Network":
        """These reactions, their species and all starting materials."""
        wanted = set(reaction_ids)
        part = self.blank()
        part._reactions = {id: r for id, r in self._reactions.items() if id in wanted}
        used = {name for reaction in part._reactions.values() for name in reaction.species}
        used.update(self.starting_materials())
        part._species = {name: s for name, s in self._species.items() if name in used}
        return part

    def _known(self, name: str) -> Species:
        if name not in self._species:
            raise InputError(f"unknown species '{name}'{suggestion(name, self._species)}")
        return self._species[name]

    def _free_id(self) -> str:
        number = len(self._reactions) + 1
        while f"R{number}" in self._reactions:
            number += 1
        return f"R{number}"

    def _checked_species(self, species: Species) -> Species:
        low, high = CONCENTRATION_RANGE
        if not isinstance(species.c0, float | Real | np.ndarray) or np.ndim(species.c0):
            raise InputError(f"c0 of '{species.name}' is {species.c0!r:.40}; it must be a number")
        if species.c0 < 0:
            raise InputError(f"'{species.name}' has a negative concentration, {species.c0:g}")
        if species.c0 != 0 and not low <= species.c0 <= high:
            raise InputError(
                f"'{species.name}' has the concentration {species.c0:g}; "
                f"it must be 0 or from {low:g} to {high:g}"
            )
        if species.mass is not None and not 0 < species.mass < math.inf:
            raise InputError(f"'{species.name}' has the mass {species.mass:g}; it must be positive")
        if species.smiles and not species.smiles.isprintable():
            raise InputError(f"the SMILES of '{species.name}' holds a control character")
        if species.energy is None:
            return species
        energy = self._per_member(species.energy, f"the energy of '{species.name}'")
        return species if energy is species.energy else replace(species, energy=energy)

    def _checked_reaction(self, reaction: Reaction, id: str) -> Reaction:
        if not id.isprintable():
            raise InputError(f"reaction id {id!r} holds a control character")
        sides = as_side(reaction.reactants), as_side(reaction.products)
        curve, reverse = reaction.curve, reaction.reverse_curve
        rest = reaction.bath, reaction.ts_name, reaction.is_barrierless
        has_state = reaction.ts_energy is not None
        one_way = reaction.kr is not None and not np.any(reaction.kr)
        for side, needs_energies in zip(sides, (True, not one_way), strict=True):
            if len(dict(side)) != len(side):
                raise InputError("a side lists a species twice; give it once, with its count")
            for name, count in side:
                if self._known(name).energy is None and needs_energies and has_state:
                    raise InputError(f"the step has a transition state, but '{name}' has no energy")
                if not isinstance(count, int) or not 1 <= count <= MAX_COUNT:
                    raise InputError(f"'{name}' needs a whole count from 1 to {MAX_COUNT}")
        (left, right), geometry = sides, reaction.geometry
        if reaction.ts_energy is not None:
            if reaction.kf is not None or (reaction.kr is not None and not one_way):
                raise InputError("give either ts_energy or kf and kr, not both")
            energy = self._per_member(reaction.ts_energy, "ts_energy")
            none = np.zeros(len(self.members)) if one_way else None
            return Reaction(left, right, energy, None, none, id, geometry, curve, None, *rest)
        if reaction.kf is None:
            raise InputError("the step has neither ts_energy nor kf")
        forward = self._per_member(reaction.kf, "kf")
        backward = self._per_member(0.0 if reaction.kr is None else reaction.kr, "kr")
        if forward.min() < 0 or backward.min() < 0:
            raise InputError("a rate constant is negative")
        return Reaction(left, right, None, forward, backward, id, None, curve, reverse, *rest)

    def _per_member(self, values: Any, what: str) -> Floats:
        try:
            array = np.asarray(values, dtype=np.float64)
        except (TypeError, ValueError):
            raise InputError(
                f"{what} is {values!r:.40}; it must be one number, or one a member"
            ) from None
        if array.ndim == 0:
            array = np.full(len(self.members), array)
        if array.shape != (len(self.members),):
            raise InputError(f"{what} has {array.size} values for {len(self.members)} members")
        if not np.isfinite(array).all():
            raise InputError(f"{what} is not a finite number")
        return array
