"""Cantera's YAML, and Chemkin through its converter. Cantera itself evaluates every expression.

Its kmol/m3 is mol/L, and its J/kmol a millionth of a kJ/mol.
"""

import contextlib
import io
import logging
import re
import tempfile
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from network_store.conditions.corrections import standard_state_shift
from network_store.errors import InputError, suggestion
from network_store.formats.common.diagnostics import Diagnostics
from network_store.formats.common.options import ReadingOptions
from network_store.formats.drafts.draft import Draft
from network_store.formats.mechanisms.assembly import (
    NO_MIXTURE,
    add_step,
    new_draft,
    note_range,
    warn_if_beyond_its_fit,
)
from network_store.model.equations import Side, make_side
from network_store.model.network import Bath, Floats, Species
from network_store.model.temperature_curves import NODES, compact

_THERMO_FILES = re.compile(r"(?i).*therm.*\.(dat|txt|ck|inp)|.*\.(therm|thermo|thm)")
_BY_PRESSURE = ("pressure-dependent-Arrhenius", "Chebyshev", "linear-Burke")
_DENSER = 1.01


def bundled_with_cantera(name: str) -> Path | None:
    with contextlib.suppress(ImportError):
        import cantera

        if (path := Path(cantera.__file__).parent / "data" / name).is_file():
            return path
    return None


def read_cantera(
    path: Path,
    document: dict[str, Any],
    temperature: float | None,
    mixture: Mapping[str, float],
    diagnostics: Diagnostics,
) -> Draft:
    if "extensions" in document:
        raise InputError(f"{path}: its extensions would run code, so it is not read")
    with _errors_of_cantera(path):
        gas = _cantera(path).Solution(str(path.absolute()), transport_model=None)
        if document.get("generator") == "kinscout":  # other files state a mere default
            temperature = temperature or gas.T
            mixture = dict(zip(gas.species_names, gas.concentrations, strict=True)) | dict(mixture)
        draft = _draft(gas, path, temperature, mixture, diagnostics)
    if document.get("generator") == "kinscout":
        draft.network = _as_of_one_temperature(draft, gas.T)
    return draft


def read_chemkin(
    path: Path,
    options: ReadingOptions,
    temperature: float | None,
    mixture: Mapping[str, float],
    diagnostics: Diagnostics,
) -> Draft:
    cantera = _cantera(path)
    from cantera import ck2yaml

    beside = [p for p in path.parent.iterdir() if p != path and _THERMO_FILES.fullmatch(p.name)]
    has_own = re.search(rb"(?im)^\s*THER", path.read_bytes())
    has_all = re.search(rb"(?im)^\s*THER\w*\s+ALL", path.read_bytes())  # Else it adds to a file.
    thermo = options.energies or (str(beside[0]) if len(beside) == 1 and not has_all else None)
    if not (thermo or has_own):
        raise InputError(f"{path}: give the file with its thermodynamic data as --energies")
    with tempfile.TemporaryDirectory() as scratch, _errors_of_cantera(path):
        converted = Path(scratch, "mechanism.yaml")
        with _collected(ck2yaml.logger) as said:
            try:
                ck2yaml.convert(path, thermo, out_name=converted, quiet=True, permissive=True)
            except Exception as error:
                cause = _first_lines(said.getvalue() or str(error))
                raise InputError(f"{path}: Cantera's converter says: {cause}") from None
        gas = _chemkin_phase(cantera, converted)
        return _draft(gas, path, temperature, mixture, diagnostics)


def _chemkin_phase(cantera: Any, converted: Path) -> Any:
    """Cantera takes 2 A => 2 B for a duplicate of A => B, and Chemkin does not."""
    try:
        return cantera.Solution(str(converted), transport_model=None)
    except cantera.CanteraError as error:
        if "Undeclared duplicate" not in str(error):
            raise
        refusal = error
    species = cantera.Species.list_from_file(str(converted))
    blank = cantera.Solution(thermo="ideal-gas", kinetics="gas", species=species, reactions=[])
    seen = set[object]()
    for each in cantera.Reaction.list_from_file(str(converted), blank):
        left, right = (frozenset(side.items()) for side in (each.reactants, each.products))
        body = each.third_body_name if each.third_body else None
        ways = {(left, right, body), *[(right, left, body)] * each.reversible}
        if ways & seen and not each.duplicate:
            raise refusal
        seen |= ways
        blank.add_reaction(each)
    return blank


def _cantera(path: Path) -> Any:
    try:
        import cantera
    except ImportError:
        raise InputError(f'{path}: this needs Cantera: pip install "kinscout[cantera]"') from None
    return cantera


def _draft(
    gas: Any,
    path: Path,
    asked: float | None,
    mixture: Mapping[str, float],
    diagnostics: Diagnostics,
) -> Draft:
    if gas.thermo_model != "ideal-gas" or not gas.n_reactions:
        raise InputError(f"{path}: its first phase is not an ideal gas with reactions")
    draft, temperature = new_draft(path, asked, diagnostics)
    for name in mixture.keys() - gas.species_names:
        near = suggestion(name, gas.species_names)
        raise InputError(f"starting concentrations: unknown species '{name}'{near}")
    start = np.array([float(mixture.get(name, 0.0)) for name in gas.species_names])
    table = [_evaluated(gas, t, start) for t in (temperature, *NODES[:, 0])]
    energies, constants = (np.array(each) for each in zip(*table, strict=True))
    for index, name in enumerate(gas.species_names):
        own, mass = energies[:, index, None], float(gas.molecular_weights[index])
        with diagnostics.at(f"{path}, species '{name}'"):
            species = Species(
                name, float(start[index]), own[0], mass=mass or None, curve=compact(own[1:])
            )
            draft.network.add_species(species)
    ranges = {each.name: (each.thermo.min_temp, each.thermo.max_temp) for each in gas.species()}
    note_range(draft, ranges, path, diagnostics)
    denser = _evaluated(gas, temperature, _DENSER * start)[1]
    reactions = gas.reactions()
    for first, indices in _merged(reactions, constants).items():
        draft.places[f"R{first + 1}"] = place = f"{path}, reaction {first + 1}"
        with diagnostics.at(place), np.errstate(all="ignore"):
            own, reaction = constants[:, indices].sum(axis=1), reactions[first]
            order = np.nan_to_num(np.log(denser[indices].sum() / own[0]) / np.log(_DENSER), nan=1.0)
            bath = _bath(reaction, mixture, float(order))
            if reaction.reaction_type == "Chebyshev":
                ranges_of_fit = reaction.rate.temperature_range, reaction.rate.pressure_range
                warn_if_beyond_its_fit(place, *ranges_of_fit, draft, start.sum(), diagnostics)
            logs = np.log(own[1:, None]) if own[0] else None
            add_step(
                draft,
                f"R{first + 1}",
                _sides(reaction),
                own[0],
                _mended(logs),
                reaction.reversible,
                bath,
            )
    return draft


def _evaluated(gas: Any, temperature: float, start: Floats) -> tuple[Floats, Floats]:
    """Free energies at 1 mol/L, and rate constants with their third bodies."""
    gas.TP = temperature, 1e5
    gas.concentrations = start if start.any() else np.full(len(start), 1e-30)
    rt = 1e-6 * _cantera(Path()).gas_constant * temperature
    energies = rt * gas.standard_gibbs_RT + standard_state_shift(gas.P, temperature)
    try:
        constants = gas.forward_rate_constants
    except _cantera(Path()).CanteraError:  # an expression may break down far outside its range
        return energies, np.full(gas.n_reactions, np.nan)
    return energies, constants * np.where(
        _has_a_bath_factor(gas), gas.third_body_concentrations, 1.0
    )


def _has_a_bath_factor(gas: Any) -> list[bool]:
    return [r.reaction_type.startswith("three-body") and not _collider(r) for r in gas.reactions()]


def _collider(reaction: Any) -> str | None:
    """One species as the third body is plain mass action."""
    is_named = reaction.reaction_type.startswith("three-body") and reaction.third_body_name != "M"
    return reaction.third_body_name if is_named else None


def _sides(reaction: Any) -> tuple[Side, Side]:
    counts = [*reaction.reactants.values(), *reaction.products.values()]
    if any(reaction.reactants.get(name) != order for name, order in reaction.orders.items()):
        raise InputError(f"{reaction.equation} has orders of its own, which is not mass action")
    if not all(float(count).is_integer() for count in counts):
        raise InputError(f"{reaction.equation} has a fractional count, which is not read")
    collider = [(name, 1)] if (name := _collider(reaction)) else []
    left, right = (
        make_side([*((name, int(count)) for name, count in side.items()), *collider])
        for side in (reaction.reactants, reaction.products)
    )
    return left, right


def _bath(reaction: Any, mixture: Mapping[str, float], order: float) -> Bath | None:
    body = None if _collider(reaction) else reaction.third_body
    if not body and reaction.reaction_type not in _BY_PRESSURE:
        return None
    if not any(mixture.values()):
        raise InputError(NO_MIXTURE)
    default, own = (body.default_efficiency, dict(body.efficiencies)) if body else (1.0, {})
    return Bath(
        default, own, float(sum(own.get(n, default) * c for n, c in mixture.items())), order
    )


def _merged(reactions: list[Any], constants: Floats) -> dict[int, list[int]]:
    """Duplicates stay apart, unless one is a negative term of the other."""
    alike = defaultdict(list)
    for index, reaction in enumerate(reactions):
        alike[reaction.equation].append(index)
    groups = (
        [same] if (constants[0, same] < 0).any() else [[index] for index in same]
        for same in alike.values()
    )
    return dict(sorted((each[0], each) for group in groups for each in group))


def _mended(logs: Floats | None) -> Floats | None:
    """Where k underflows in the cold or breaks down, it goes on as Arrhenius would."""
    if logs is None or (good := np.isfinite(logs[:, 0])).sum() < 2:
        return None
    x, y = -1 / NODES[good, 0], logs[good, 0]
    below = y[0] + (y[1] - y[0]) / (x[1] - x[0]) * np.minimum(-1 / NODES - x[0], 0) - y[0]
    return np.asarray(np.interp(-1 / NODES, x, y) + below)


def _as_of_one_temperature(draft: Draft, temperature: float) -> Any:
    """kinscout's own export has constants, and placeholders for all else."""
    network = draft.network
    network.temperature = temperature
    for name in network.species:
        network.update_species(name, energy=None, curve=None, mass=None)
    for id in network.reactions:
        network.update_reaction(id, curve=None)
    return network


@contextlib.contextmanager
def _errors_of_cantera(path: Path) -> Iterator[None]:
    cantera = _cantera(path)
    try:
        with warnings.catch_warnings(action="ignore"):  # on its own deprecations and polynomials
            yield
    except (cantera.CanteraError, UnicodeError) as error:
        raise InputError(f"{path}: Cantera says: {_first_lines(str(error))}") from None


@contextlib.contextmanager
def _collected(logger: logging.Logger) -> Iterator[io.StringIO]:
    text, handlers = io.StringIO(), logger.handlers[:]
    logger.handlers[:] = [logging.StreamHandler(text)]
    try:
        yield text
    finally:
        logger.handlers[:] = handlers


def _first_lines(message: str) -> str:
    lines = (line.strip() for line in message.splitlines() if re.search(r"\w", line))
    return " ".join([line for line in lines if " thrown by " not in line][:4])[:400]
