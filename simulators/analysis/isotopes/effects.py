"""Two experiments on a labelled network: separate runs, and a competition in one flask."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from network_store import InputError, Network
from network_store.energies.uncertainty import with_members
from network_store.errors import suggestion
from network_store.model.network import Floats
from network_store.molecules.isotopes import parse_label
from network_store.molecules.naming import find_species
from simulators.analysis.isotopes.labelled_network import LabelledNetwork
from simulators.analysis.isotopes.structures import Isotopologue, Structures
from simulators.analysis.observables.orders import InitialRate
from simulators.analysis.observables.timing import RATE_ACCURACY
from simulators.analysis.options import AnalysisOptions
from simulators.analysis.results.estimates import Estimate
from simulators.analysis.results.observables import IsotopeEffect, Performance
from simulators.analysis.stages import Stage
from simulators.kinetics.integrator import Integrator
from simulators.kinetics.model import KineticModel, build_model

_WHOLE_UP_TO = 100  # reactions; beyond, the label is followed through the mechanism alone
_DRAWN = 65  # members
_TRACER = 0.01  # the labelled share in a competition
_RESOLVED = 1e-4  # the least conversion at which that shows


def check_labels(network: Network, options: AnalysisOptions) -> None:
    structures = _structures_of(network, options)
    for text in options.labels:
        with _naming(text):
            _isotopologue(text, network, structures)


def isotope_effects(
    stage: Stage, performance: Performance, mechanism: Network, warnings: list[str]
) -> list[IsotopeEffect]:
    """A label that cannot be followed is left out, and adds to the `warnings`."""
    network, effects = stage.network, []
    structures = _structures_of(network, stage.options)
    for text in stage.options.labels:
        try:
            with _naming(text):
                experiments = _Experiments(stage, performance, mechanism, structures, text)
                effects.append(experiments.effect())
        except InputError as error:
            warnings.append(f"there is no isotope effect for {error}")
            continue
        for id in dict.fromkeys(experiments.labelled.without_effect):
            equation = network.reactions[id].equation
            warnings.append(
                f"{text}: {equation} lacks a Hessian, so its own isotope effect is left out"
            )
    warnings += [network.hessians.warning] * bool(effects and network.hessians.warning)
    return effects


class _Experiments:
    def __init__(
        self,
        stage: Stage,
        performance: Performance,
        mechanism: Network,
        structures: Structures,
        text: str,
    ):
        if stage.network.recipe or not (performance.product and performance.rate_time):
            raise InputError("it needs a product that forms in a batch without a recipe")
        light, self._stage, self._text, self._structures = stage.network, stage, text, structures
        self._members = list(range(len(light.members)))[: _DRAWN if stage.is_drawn else None]
        self._product, self._times = (
            performance.product,
            performance.rate_time.values[self._members],
        )
        if len(light.reactions) > _WHOLE_UP_TO:
            light = light.subnetwork(mechanism.reactions)
        self._light = with_members(light, self._members)
        self._start = _isotopologue(text, light, structures)
        temperature = stage.options.temperature
        self.labelled = LabelledNetwork(
            self._light, self._start, structures, temperature, mechanism.reactions
        )

    def effect(self) -> IsotopeEffect:
        separate, competition = (
            Estimate.of(values, self._stage.options.interval)
            for values in (self._separate(), self._competition())
        )
        atoms = {atom + 1 for each in self._structures.placements(self._start) for atom, _ in each}
        return IsotopeEffect(self._text, self._start.species, sorted(atoms), separate, competition)

    def _separate(self) -> Floats:
        """Compare the initial rates of the light reactant alone and of the heavy one alone."""
        stage, column = self._stage, self._stage.flux_graph.column[self._product]
        gain = stage.solution.concentrations[self._members, :, column].max(axis=1)
        gain -= stage.solution.model.c0[column]
        limit = (
            stage.flux_graph.limit(self._product)
            if len(self._light.species) == len(stage.network.species)
            else None
        )
        rate = InitialRate(
            self._light, stage.options, self._product, gain, stage.roles.loading, limit
        )
        model = self._model(share=1.0)
        products = self._weights(model, {self._product: 1.0})
        return rate.values / rate.at_the_same_conversion(model, products.sum(axis=0))

    def _competition(self) -> Floats:
        """Return ln(1 - F) of the light reactant over that of the heavy, at half of the product."""
        name, roles, model = self._start.species, self._stage.roles, self._model(_TRACER)
        if self._light.species[name].fixed or name in roles.catalyst_forms:
            return np.full(len(self._members), np.nan)
        forms = roles.substrate_forms if name == roles.substrate else {name: 1.0}
        weights, is_known = self._weights(model, forms), np.isfinite(self._times)
        times = np.where(is_known, self._times, 0.0)[:, None]
        left = Integrator(model, RATE_ACCURACY).solve(model.constants, times).as_batch[:, 0]
        with np.errstate(divide="ignore", invalid="ignore"):
            light, heavy = np.log(left @ weights.T / (weights @ model.c0)).T
            return np.asarray(np.where(light < -_RESOLVED, light / heavy, np.nan))

    def _model(self, share: float) -> KineticModel:
        name, options = self._start.species, self._stage.options
        c0 = self._light.species[name].c0
        network = self.labelled.network.with_concentrations(
            {name: (1 - share) * c0, self._start.name: share * c0}
        )
        counted = [each.name for each in self.labelled.forms[self._product]]
        return build_model(network, options.temperature, options.t_max, counted)

    def _weights(self, model: KineticModel, forms: Mapping[str, float]) -> Floats:
        """Return [light and heavy, species]: the weights of the isotopologues of these forms."""
        weights = np.zeros((2, len(model.species)))
        for name, count in forms.items():
            for each in self.labelled.forms.get(name, ()):
                weights[int(bool(each.atoms)), model.species.index(each.name)] = count
        return weights


def _structures_of(network: Network, options: AnalysisOptions) -> Structures:
    tunnelling = options.label_tunnelling or network.hessians.tunnelling
    return Structures(network, options.temperature, tunnelling)


def _isotopologue(text: str, network: Network, structures: Structures) -> Isotopologue:
    label, present = parse_label(text), network.starting_materials()
    if (name := find_species(network, label.species)) not in present:
        raise InputError(
            f"{label.species} is no starting material{suggestion(label.species, present)}"
        )
    label.require_to_fit(structures.species(name))
    return structures.isotopologue(name or "", label.atoms)


@contextmanager
def _naming(text: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"the label '{text:.200}': {error}") from None
