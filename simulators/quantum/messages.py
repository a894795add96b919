"""The requests and replies of the quantum driver, as docs/chemistry/drivers.md defines them."""

from typing import Any, NotRequired, TypedDict


class SpeciesEntry(TypedDict, total=False):
    name: str
    energy: list[float]  # kJ/mol, one for each member
    sigma: float
    geometry: str
    mass: float
    smiles: str
    c0: float


class ReactionEntry(TypedDict, total=False):
    reactants: list[str]
    products: list[str]
    energy: list[float] | float
    sigma: float
    geometry: str
    barrierless: bool


class TrialEntry(TypedDict):
    key: str
    species: list[str]
    detail: dict[str, Any]  # "broken", "formed" and "seeds", which journals store
    seconds: NotRequired[float]
    sluggish: NotRequired[bool]
    barred_by: NotRequired[str]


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
    notes: list[str]
    warnings: list[str]


class RunReply(TypedDict):
    species: list[SpeciesEntry]
    reactions: list[ReactionEntry]
    lost: list[str]
    warnings: list[str]


class RefineReply(TypedDict, total=False):
    energy: float
    sigma: float
    geometry: str
    barrierless: bool
    warnings: list[str]
