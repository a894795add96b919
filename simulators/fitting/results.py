"""The results of a fit. Nothing here imports the integrator, so the output layers may import it."""

from typing import Literal, NamedTuple

from network_store.conditions.experiments import Experiment, Series
from network_store.model.network import Floats, Reaction

Fault = Literal["misfit", "pattern", "energies", "undecided"]
Constraint = Literal["yes", "partly", "no"]
"""Whether the data have narrowed an energy's uncertainty."""


class GoodnessOfFit(NamedTuple):
    fault: Fault | None  # why the model does not explain the data
    chi_square: float  # over the points that have a stated error
    freedom: float  # the degrees of freedom of `chi_square`
    distance: float  # from the computed energies to the fitted ones, in standard deviations
    estimated_error: float | None  # mol/L, shared by the points that have no stated error
    is_patterned: bool  # The residuals of those points are correlated in time.
    is_uneven: bool  # Their scatter differs much from series to series.


class SeriesCurves(NamedTuple):
    """The model's curves for one measured series, in mol/L at the experiment's `times`."""

    series: Series
    nominal: Floats
    low: Floats
    high: Floats
    best: Floats | None  # the best fit, unless that is the nominal member
    in_the_band: int  # the number of measured points between `low` and `high`


class ExperimentCurves(NamedTuple):
    experiment: Experiment
    temperature: float  # K
    times: Floats  # s
    is_logarithmic: bool
    series: list[SeriesCurves]


class DataComparison(NamedTuple):
    source: str
    goodness: GoodnessOfFit | None  # None if the network has too many energies to fit
    experiments: list[ExperimentCurves]
    warnings: list[str]


class EnergyShift(NamedTuple):
    """What a fit did to one energy, in kJ/mol."""

    kind: str
    name: str
    computed: float | None  # None for a reaction that is given by its rate constants
    sigma: float
    shift: float
    fitted_sigma: float
    fixed: Constraint


class BarrierShift(NamedTuple):
    """What a fit did to the barrier of one direction of a reaction, in kJ/mol."""

    reaction: Reaction
    direction: str
    computed: float
    sigma: float
    fitted: float
    fitted_sigma: float
    fixed: Constraint
    k: tuple[float, float, float]  # the rate constant: nominal, low and high
