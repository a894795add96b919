"""The types of summary.json. docs/results.md explains each field.

A field that is `NotRequired` is absent from some kinds of result, or from those of version 1.
"""

from typing import Literal, NotRequired, TypedDict

from network_store.journal.serialisation import JsonDict


class IntervalFields(TypedDict):
    nominal: float | None
    low: float | None
    high: float | None


class EstimateFields(IntervalFields):
    members: int


class TimeFields(EstimateFields):
    reached: int


class HeadFields(TypedDict):
    format_version: int
    kinscout_version: str
    status: str
    species: int
    reactions: int
    members: int
    seconds: float
    settings: JsonDict


class WarningFields(TypedDict):
    warnings: list[str]
    minor_warnings: NotRequired[list[str]]


class EnsembleFields(WarningFields):
    energy_unit: str
    interval: float
    interval_is_covered: bool


# "yield" is a keyword, so this type cannot be written as a class.
_YieldField = TypedDict("_YieldField", {"yield": EstimateFields | None})


class ProductFields(_YieldField):
    species: str
    nominal: float
    mean: float
    low: float
    high: float
    selectivity: EstimateFields | None
    basis: list[str]
    main_probability: float | None
    role: NotRequired[str]


class TargetFields(TypedDict):
    label: str
    kind: str
    species: list[str]
    named: bool
    tolerance: float
    value: EstimateFields | None
    spread: float
    limit_error: float


class RatioFields(TypedDict):
    species: list[str]
    ratio: EstimateFields | None
    excess: EstimateFields | None


class CatalystFormFields(TypedDict):
    species: str
    share: float


class RoleFields(TypedDict):
    limiting_reactant: str | None
    catalyst_forms: list[CatalystFormFields]
    complexes: list[str]
    spectators: list[str]


class MainSpeciesFields(TypedDict):
    substrate: str | None
    product: str | None
    catalyst: str | None


class PerformanceFields(MainSpeciesFields):
    target_conversion: float
    conversion: EstimateFields | None
    time_to_conversion: TimeFields | None
    rate_time: EstimateFields | None
    turnover_frequency: EstimateFields | None
    turnover_number: EstimateFields | None
    energy_span: NotRequired[EstimateFields | None]


class ReactionControlFields(EstimateFields):
    id: str
    equation: str


class SpeciesControlFields(EstimateFields):
    species: str


class RateControlFields(TypedDict):
    steps: list[ReactionControlFields]
    intermediates: list[SpeciesControlFields]
    steps_sum: EstimateFields | None
    left_out: dict[str, str]


class RouteFields(TypedDict):
    id: str
    forward: bool
    source: str | None
    target: str


class DeterminingStateFields(TypedDict):
    intermediate: str
    transition_state: str


class StateChanceFields(TypedDict):
    kind: str
    name: str
    chance: float


class SpanFields(TypedDict):
    entry: str
    id: str
    chances: list[StateChanceFields]
    steady_share: float
    doubt: str | None


class SpeciationFields(TypedDict):
    species: str
    nominal: list[float]
    low: list[float]
    high: list[float]


class CycleFields(TypedDict):
    steps: list[RouteFields]
    rival: list[RouteFields]
    branches: list[RouteFields]
    span: SpanFields | None
    times: list[float]
    speciation: list[SpeciationFields]


class IsotopeEffectFields(EstimateFields):
    label: str
    species: str
    atoms: list[int]
    competition: EstimateFields | None


class StageFields(TypedDict):
    products: list[ProductFields]
    spread: dict[str, float]
    roles: NotRequired[RoleFields]
    targets: NotRequired[list[TargetFields]]
    ratios: NotRequired[list[RatioFields]]
    performance: PerformanceFields | None
    rate_control: RateControlFields | None
    determining_states: NotRequired[DeterminingStateFields | None]
    cycle: NotRequired[CycleFields | None]
    isotope_effects: NotRequired[list[IsotopeEffectFields]]


class LevelFields(TypedDict):
    method: str
    structures: list[str]


class RefinementFields(StageFields, total=False):
    """The run adds these fields to those of the refined stage."""

    method: str
    reactions: list[str]
    structures: list[str]
    final_method: str
    final: list[str]
    levels: list[LevelFields]


class SamplingFields(TypedDict):
    drawn: bool
    samples: int
    beyond_a_limit: list[float] | None


class ReductionFields(TypedDict):
    method: str
    species: int
    reactions: int
    error: float
    worst_error: float | None
    dfa_error: float | None
    nominal_only: bool
    live_reactions: NotRequired[int | None]


class ScreenedFields(TypedDict):
    verified: bool
    targets: list[str]


class SensitivityFields(TypedDict):
    id: str
    equation: str
    z_delta: float
    z_Delta: float
    z_targets: NotRequired[list[float]]
    block_size: NotRequired[int]
    critical: bool


class StationaryPointFields(TypedDict):
    kind: Literal["species", "transition state"]
    name: str


class InfluenceFields(StationaryPointFields):
    together_with: NotRequired[list[StationaryPointFields]]
    effect: float
    share: NotRequired[float]
    target_shares: NotRequired[list[float]]


class PathwayFields(TypedDict):
    equation: str
    amount: float
    reactions: list[str]


class FluxFields(TypedDict):
    forward: float
    backward: float
    forward_first: bool


class SeriesFields(TypedDict):
    name: str
    times: list[float]
    values: list[float]
    errors: list[float | None]
    in_the_band: int
    low: list[float | None]
    high: list[float | None]
    nominal: list[float | None]
    best: NotRequired[list[float | None]]


class ExperimentFields(TypedDict):
    name: str
    temperature: float
    concentrations: dict[str, float]
    times: list[float]
    is_logarithmic: bool
    series: list[SeriesFields]


class _GoodnessFields(TypedDict, total=False):
    fault: str | None
    chi_square: float
    freedom: float
    distance: float
    estimated_error: float | None


class MeasuredFields(_GoodnessFields):
    source: str
    points: int
    in_the_band: int
    explained: bool | None
    verdict: str
    experiments: list[ExperimentFields]


class AnalysisFields(StageFields, EnsembleFields):
    t_max: float
    temperature: float
    tolerance: float
    sampling: NotRequired[SamplingFields]
    refinement: RefinementFields | None
    reduction: ReductionFields
    screened: NotRequired[ScreenedFields]
    sensitivity: list[SensitivityFields]
    critical_reactions: list[str]
    influential_energies: list[InfluenceFields]
    pathways: list[PathwayFields]
    route: list[RouteFields]
    rival_route: NotRequired[list[RouteFields]]
    flux: dict[str, FluxFields]
    labels: NotRequired[dict[str, dict[str, str]]]
    unsolved_members: dict[str, str]


class Summary(HeadFields, AnalysisFields, total=False):
    """The summary of an analysis or a run. A run without results lacks the `AnalysisFields`."""

    reason: str
    steps: int
    trials: dict[str, int]
    failed_trials: dict[str, str]
    workload: JsonDict | None
    frontier: JsonDict | None
    history: list[JsonDict]
    verification: JsonDict | None
    measured: MeasuredFields


class AxisFields(TypedDict):
    kind: str
    name: str
    unit: str
    values: list[float | str]


class PointFields(EstimateFields):
    at: list[float | str]
    chance_best: NotRequired[float]
    chance_best_variant: NotRequired[float]


class BestPointFields(PointFields):
    at_the_end_of: list[str]
    as_likely: int


class QuantityFields(TypedDict):
    kind: str
    name: str
    label: str
    species: list[str]
    unit: str
    best: BestPointFields | None
    points: list[PointFields]


class EyringFields(TypedDict):
    kind: str
    species: list[str]
    at: list[float | str | None]
    enthalpy: EstimateFields | None
    entropy: EstimateFields | None
    deviation: float


class ScanFields(EnsembleFields):
    members: int
    t_max: float | None
    temperature: float | None
    roles: MainSpeciesFields
    axes: list[AxisFields]
    quantities: list[QuantityFields]
    eyring: NotRequired[list[EyringFields]]


class _ShiftFields(TypedDict):
    sigma: float
    fitted_sigma: float
    fixed: str


class EnergyShiftFields(_ShiftFields):
    kind: str
    name: str
    computed: float | None
    shift: float
    shift_in_sigmas: float


class BarrierShiftFields(_ShiftFields):
    id: str
    equation: str
    direction: str
    computed: float
    fitted: float
    k: IntervalFields


class FitFields(EnsembleFields):
    temperature: float
    measured: MeasuredFields
    energies: list[EnergyShiftFields]
    steps: list[BarrierShiftFields]
