"""What an analysis reports for one set of energies."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from network_store.html_tables import EstimateRow, EstimateTable
from simulators.analysis.results.cycle import CatalyticCycle
from simulators.analysis.results.estimates import Estimate, rows_of
from simulators.analysis.targets import Target

Role = Literal["main", "rival", "co-product", "intermediate", "other"]


MEASURES = (
    "conversion",
    "time_to_conversion",
    "rate_time",
    "turnover_frequency",
    "turnover_number",
)
_UNITS = {"time_to_conversion": "s", "rate_time": "s", "turnover_frequency": "1/s"}


@dataclass
class Roles:
    substrate: str | None = None
    limiting: str | None = None  # the substrate, unless the user has named another
    product: str | None = None
    catalyst: str | None = None
    loading: float = 0.0  # mol/L of the catalyst, in all of its forms
    catalyst_forms: dict[str, float] = field(default_factory=dict)  # their shares during turnover
    catalyst_weights: dict[str, float] = field(default_factory=dict)  # how many times each holds it
    substrate_forms: dict[str, float] = field(default_factory=dict)  # how many times each holds it
    spectators: list[str] = field(default_factory=list)
    products: dict[str, Role] = field(default_factory=dict)  # the largest first
    pairs: list[tuple[str, str]] = field(default_factory=list)  # of isomers
    by_products: set[str] = field(default_factory=set)  # such as water beside a larger product
    warnings: list[str] = field(default_factory=list)

    @property
    def rivals(self) -> list[str]:
        """The largest comes first, but by-products come last."""
        rivals = (name for name, role in self.products.items() if role == "rival")
        return sorted(rivals, key=self.by_products.__contains__)

    @property
    def chief_rival(self) -> str | None:
        """The one that a chemist would compare the main product with."""
        return next((name for name in self.rivals if name not in self.by_products), None)

    @property
    def contenders(self) -> list[str]:
        """Those among which the chance to be main is shared."""
        return [n for n, role in self.products.items() if role in ("main", "rival", "intermediate")]


@dataclass(frozen=True)
class Spread:
    """Distances in mol/L, over the members that could be solved."""

    final: float  # delta_B(t_max)
    averaged: float  # Delta_B
    nominal_offset: float  # the larger of the nominal member's two distances from the mean
    targets: tuple[float, ...]  # the larger of the samples' and the nominal member's, by the metric

    @property
    def overall(self) -> float:
        """delta_B is zero for a single sample however far off it is, so the offset counts too."""
        return max(self.final, self.averaged, self.nominal_offset)

    @property
    def largest(self) -> float:
        return max((self.overall, *self.targets))


@dataclass(frozen=True)
class ProductYield:
    """How one product fares at t_max. Yield and selectivity are fractions of the `basis`.

    They are None where no starting material limits the product, as with an inflow.
    """

    yield_: Estimate | None
    selectivity: Estimate | None
    basis: tuple[str, ...]
    main_probability: float | None  # among its rivals; None without an ensemble
    role: str = "other"


@dataclass(frozen=True)
class Ratio:
    """Of two final concentrations a and b: a / b, and (a - b) / (a + b) as in an ee."""

    ratio: Estimate
    excess: Estimate


@dataclass(frozen=True)
class Performance(EstimateTable):
    """Times are in s, and infinite where t_max is too short. docs/report.md defines each field."""

    substrate: str | None
    product: str | None
    catalyst: str | None
    products: dict[str, ProductYield]
    conversion: Estimate | None
    time_to_conversion: Estimate | None
    rate_time: Estimate | None
    turnover_frequency: Estimate | None  # 1/s, at `rate_time`
    turnover_number: Estimate | None
    failures: dict[str, str]
    ratios: dict[tuple[str, str], Ratio] = field(default_factory=dict)

    def _rows(self) -> Iterator[EstimateRow]:
        for name in MEASURES:
            owner = self.substrate if "conversion" in name else self.product
            yield from rows_of(
                name.replace("_", " "), owner, _UNITS.get(name, ""), getattr(self, name)
            )
        for name, each in self.products.items():
            yield from rows_of("yield", name, "", each.yield_)
            yield from rows_of("selectivity", name, "", each.selectivity)
        for pair, ratio in self.ratios.items():
            yield from rows_of("ratio", " / ".join(pair), "", ratio.ratio)
            yield from rows_of("excess", " / ".join(pair), "", ratio.excess)


@dataclass(frozen=True)
class RateControl(EstimateTable):
    """d ln(rate) / d(-G / RT), at an equal progress of the reaction.

    `steps` is by reaction id, for its transition state; all of them add up to 1. `intermediates`
    is by name. `failures` names the members that have no values, and says why.
    """

    steps: dict[str, Estimate]
    intermediates: dict[str, Estimate]
    failures: dict[str, str]
    ts_names: dict[str, str] = field(default_factory=dict)  # by reaction id

    def _rows(self) -> Iterator[EstimateRow]:
        for id, estimate in self.steps.items():
            name = self.ts_names.get(id) or id
            yield from rows_of("rate control by the transition state", name, "", estimate)
        for name, estimate in self.intermediates.items():
            yield from rows_of("rate control by the intermediate", name, "", estimate)


@dataclass(frozen=True)
class IsotopeEffect:
    """Both estimates are of k(light) / k(heavy)."""

    label: str
    species: str
    atoms: list[int]  # counted from 1: those among which symmetry spreads the label
    separate: Estimate
    competition: Estimate


@dataclass(frozen=True)
class TargetEstimate:
    target: Target
    estimate: Estimate
    spread: float  # in tolerances
    limit_error: float  # the standard error of the interval's less certain end, in tolerances


@dataclass(frozen=True)
class Observables:
    performance: Performance
    target_conversion: float
    targets: list[TargetEstimate]
    rate_control: RateControl | None
    rate_control_sum: Estimate | None  # over the reactions that were evaluated
    cycle: CatalyticCycle | None = None
    isotope_effects: list[IsotopeEffect] = field(default_factory=list)
