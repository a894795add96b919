"""The requests and replies of the quantum driver, as docs/chemistry/drivers.md defines them."""

from collections.abc import Sequence
from typing import Any, NotRequired, TypedDict

Pairs = Sequence[Sequence[int]]  # of atoms


class SpeciesEntry(TypedDict, total=False):
    name: str
    energy: list[float]  # kJ/mol, one for each member
    sigma: float
    shared: dict[str, float]
    geometry: str
    mass: float
    smiles: str
    c0: float
    fixed: bool


class ReactionEntry(TypedDict, total=False):
    reactants: list[str]
    products: list[str]
    energy: list[float] | float
    sigma: float
    shared: dict[str, float]
    geometry: str
    barrierless: bool
    named: bool


class TrialDetail(TypedDict, total=False):
    """What a trial does. Journals store it."""

    above: float | None  # It lists the rearrangements above this estimate.
    listed: list[str]  # the labels of those on earlier pages
    broken: Pairs  # It searches for this rearrangement.
    formed: Pairs
    relays: list[str]  # These molecules pass its proton on. A page names their species once.
    other_counts: list[int]  # of those molecules, to be tried afterwards
    seeds: int
    estimate: float  # kJ/mol
    parts: Sequence[float]  # of that estimate, until the products' energy has been looked at
    poses: list[tuple[str, *tuple[Pairs, ...]]]  # It starts from these, as `Pose` describes them.
    rival: float  # kJ/mol: the height of the stereoisomer that was found first
    first_seed: int  # If it is given, every pose is tried.
    reaction: str  # It searches for this named reaction.
    reactants: list[str]  # as XYZ text, or else as SMILES
    guess: str  # It optimises this transition state.


class TrialEntry(TypedDict):
    key: str
    species: list[str]
    detail: TrialDetail
    mirror: NotRequired[list[str]]
    seconds: NotRequired[float]
    atoms: NotRequired[int]
    sluggish: NotRequired[bool]
    barred_by: NotRequired[str]
    barrier: NotRequired[float]
    sigma: NotRequired[float]
    relative_to: NotRequired[int]
    products: NotRequired[str]


class DriverRequest(TypedDict):
    options: dict[str, Any]  # the keys of `Theory` or of `Chemistry`
    temperature: float
    seed: int


class TrialsRequest(DriverRequest):
    new: list[SpeciesEntry]
    old: list[SpeciesEntry]


class RunRequest(DriverRequest):
    trial: TrialEntry
    species: list[SpeciesEntry]


class RefineRequest(DriverRequest, total=False):
    level: int
    final: bool
    target: SpeciesEntry
    reaction: ReactionEntry
    species: list[SpeciesEntry]
    previous: ReactionEntry | None  # the energy, geometry and "barrierless" of the level below


class DescribeReply(TypedDict, total=False):
    version: str
    levels: list[str]
    refinement: str
    final_refinement: str
    members: list[str]
    species: list[SpeciesEntry]
    lists_trials: bool
    options: dict[str, Any]
    notes: list[str]
    warnings: list[str]


class RunReply(TypedDict):
    species: list[SpeciesEntry]
    reactions: list[ReactionEntry]
    trials: list[TrialEntry]
    exhaustive: NotRequired[bool]
    lost: list[str]
    warnings: list[str]


class RefineReply(TypedDict, total=False):
    energy: float
    sigma: float
    shared: dict[str, float]
    geometry: str
    barrierless: bool
    warnings: list[str]
