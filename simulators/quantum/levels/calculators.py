"""Any ASE calculator as a level of theory, including machine-learned potentials."""

import contextlib
import hashlib
import inspect
import json
import os
from functools import cache, cached_property
from importlib.metadata import packages_distributions, version
from pathlib import Path
from typing import Any

import numpy as np
from ase import Atoms, units
from ase.calculators.calculator import CalculationFailed
from ase.data import chemical_symbols

from network_store.errors import InputError
from network_store.excerpts import text_files
from network_store.model.network import Floats
from network_store.plugins import load_object
from simulators.quantum.exceptions import LevelError, NotCovered, ProgramError, ScfError
from simulators.quantum.levels.interface import SMOOTH, Level, Surface
from simulators.quantum.levels.probes import HYDROGEN, TWO_CHARGES, TWO_SPINS
from simulators.quantum.levels.scratch import calculation_folder, keep_failure
from simulators.quantum.settings import LevelSettings
from simulators.quantum.structure import Structure

# These attributes hold the elements that MACE, ANI, AIMNet, SevenNet, MatGL and others know.
_ELEMENT_LISTS = (
    "z_table.zs", "implemented_species", "supported_elements", "element_types", "elements",
    "species", "symbols", "atomic_numbers", "type_map",
)  # fmt: skip
_NO_DIFFERENCE = 1e-3  # Hartree; the two states of a probe lie over 0.1 apart


class AseLevel(Level):
    """A level that passes the charge and the spin by every convention that calculators use.

    A calculator silently ignores those that it does not know, so energies of H2 and H3 test whether
    one of them has an effect.
    """

    solvent_model = "its own model"

    def __init__(self, settings: LevelSettings, solvent: str | None):
        options = ", ".join(f"{key}={value}" for key, value in settings.options.items())
        self.name, self.solvent = f"{settings.calculator}({options:.150})", solvent
        self._settings = settings

    def surface(self, structure: Structure) -> Surface:
        known = set(self._settings.elements or ()) or self._model(HYDROGEN).elements
        if known and (foreign := sorted(set(structure.symbols) - known)):
            raise NotCovered(f"{self.name} does not know {', '.join(foreign)}")
        if structure.charge and self._why_no_ions:
            raise NotCovered(f"{self.name} cannot compute ions: {self._why_no_ions}")
        if structure.unpaired and self._why_no_open_shells:
            raise NotCovered(f"{self.name} cannot compute open shells: {self._why_no_open_shells}")
        return _AseSurface(self._model(structure), structure, self.name)

    def identity(self) -> str:
        return f"{self.full_name()} {self._settings.method_keys()} {self._files_digest}".rstrip()

    @cached_property
    def _files_digest(self) -> str:
        """Two studies that share a store may have other code or weights under the same name."""
        settings, digests = self._settings, []
        for name in ((settings.calculator or "").rpartition(":")[0], *settings.options.values()):
            path = Path(settings.directory, str(name))
            with contextlib.suppress(OSError, ValueError), path.open("rb") as file:
                digests.append(hashlib.file_digest(file, "sha256").hexdigest()[:12])
        return " ".join(digests)

    def version(self) -> str:
        return _version_of((self._settings.calculator or "").partition(":")[0].partition(".")[0])

    @cached_property
    def _why_no_ions(self) -> str:
        return self._why_indistinct(*TWO_CHARGES, "charge")

    @cached_property
    def _why_no_open_shells(self) -> str:
        return self._why_indistinct(*TWO_SPINS, "multiplicity")

    def _why_indistinct(self, one: Structure, other: Structure, what: str) -> str:
        def energy(each: Structure) -> float:
            return _AseSurface(self._model(each), each, self.name).energy(each.positions)

        self._model(one)  # A failure to load must raise here, since it says nothing of charges.
        try:
            same = abs(energy(one) - energy(other)) < _NO_DIFFERENCE
        except LevelError as error:
            return f"it failed on hydrogen with another {what} ({error})"
        advice = f'if it has an option for that, set it to "{{{what}}}"'
        return f"its energy does not depend on the {what}; {advice}" if same else ""

    def _model(self, structure: Structure) -> "_LoadedCalculator":
        values = {"charge": structure.charge, "multiplicity": structure.unpaired + 1}
        options = json.dumps(self._settings.options)
        for name, value in (values | {"unpaired": structure.unpaired}).items():
            options = options.replace(f'"{{{name}}}"', str(value))
        return _loaded(self._settings.calculator or "", options, self._settings.directory)


class _LoadedCalculator:
    def __init__(self, calculator: Any, options: dict[str, Any]):
        self.calculator, self.elements = calculator, _elements_of(calculator)
        defaults = getattr(calculator, "default_parameters", {})
        self._state_keys = {"charge", "mult", "multiplicity"} & (defaults.keys() - options.keys())
        self._user: object = None

    def claim(self, user: object, structure: Structure) -> None:
        """Reset the calculator for a new user, so that no result depends on earlier work."""
        if user is not self._user:
            self.forget()
            self._user = user
            spin = structure.unpaired + 1
            state = {k: structure.charge if k == "charge" else spin for k in self._state_keys}
            if state:
                self.calculator.set(**state)

    def forget(self) -> None:
        if hasattr(self.calculator, "reset"):
            self.calculator.reset()
        self.calculator.atoms, self.calculator.results = None, {}


@cache
def _loaded(target: str, options: str, directory: str) -> _LoadedCalculator:
    """Build the calculator once in each process, since a model can be slow to load."""
    given = json.loads(options)
    try:
        with contextlib.chdir(directory):
            build = load_object(target)
            calculator = build(**_device_for(build) | given)
    except InputError:
        raise
    except Exception as error:
        raise ProgramError(f"{target} cannot be built: {_summary(error)}") from None
    if not hasattr(calculator, "get_forces"):
        raise InputError(f"{target} gives a {type(calculator).__name__}, not a calculator of ASE")
    return _LoadedCalculator(calculator, given)


@cache
def _version_of(package: str) -> str:
    names = sorted(set(packages_distributions().get(package, ())))
    return ", ".join(f"{name} {version(name)}" for name in names) or package


def _device_for(build: Any) -> dict[str, str]:
    """Choose the GPU if one is visible. Ray shows a worker only those that it has assigned."""
    with contextlib.suppress(TypeError, ValueError):
        if "device" in inspect.signature(build).parameters:
            assigned = os.environ.get("CUDA_VISIBLE_DEVICES", "") not in ("", "-1", "NoDevFiles")
            return {"device": "cuda" if assigned else "cpu"}
    return {}


def _elements_of(calculator: Any) -> set[str]:
    """Return the elements that the model lists, or an empty set if it has no list."""
    for owner in ("", "model.", "base_calc."):
        for path in _ELEMENT_LISTS:
            with contextlib.suppress(AttributeError, TypeError, ValueError, IndexError):
                found = calculator
                for name in (owner + path).split("."):
                    found = getattr(found, name)
                symbols = {e if isinstance(e, str) else chemical_symbols[int(e)] for e in found}
                if symbols and symbols <= set(chemical_symbols):
                    return symbols
    return set()


class _AseSurface(Surface):
    def __init__(self, model: _LoadedCalculator, structure: Structure, name: str):
        self._model, self._structure, self._name = model, structure, name
        self._atoms, rest = Atoms(structure.symbols), [0] * (len(structure.symbols) - 1)
        self._atoms.set_initial_charges([structure.charge, *rest])
        self._atoms.set_initial_magnetic_moments([structure.unpaired, *rest])
        multiplicity = dict.fromkeys(("spin", "mult", "multiplicity"), structure.unpaired + 1)
        self._atoms.info |= {"charge": structure.charge} | multiplicity

    def __call__(self, positions: Floats, /) -> tuple[float, Floats]:
        forces, energy = self._ask(positions, "get_forces", "get_potential_energy")
        return energy.item(), -forces.ravel()

    def energy(self, positions: Floats) -> float:
        return float(self._ask(positions, "get_potential_energy")[0].item())

    def hessian(self, positions: Floats, rough: bool = False) -> Floats:
        if not hasattr(self._model.calculator, "get_hessian"):
            return super().hessian(positions, rough)
        return self._ask(positions, "get_hessian")[0].reshape(positions.size, positions.size)

    def _ask(self, positions: Floats, *methods: str) -> list[Floats]:
        self._model.claim(self, self._structure)
        self._atoms.positions = positions.reshape(-1, 3)
        try:
            return self._attempt(methods)
        except LevelError:
            self._model.forget()
        try:
            return self._attempt(methods)
        except LevelError:
            self._model.forget()
            xyz = self._structure.moved(positions).to_xyz().encode()
            keep_failure({"structure.xyz": xyz, **self.files})
            raise

    def _attempt(self, methods: tuple[str, ...]) -> list[Floats]:
        calculator = self._model.calculator
        with calculation_folder() as folder, contextlib.chdir(folder):
            try:
                answers = [np.array(getattr(calculator, m)(self._atoms), float) for m in methods]
            except CalculationFailed as error:
                raise ScfError(f"{self._name} failed: {_summary(error)}") from None
            except Exception as error:
                raise ProgramError(f"{self._name} failed: {_summary(error)}") from None
            finally:
                self.files = text_files(folder)
        if not all(np.isfinite(each).all() for each in answers):
            raise ScfError(f"{self._name} gave a number that is not finite")
        # An energy that is exact in single precision was computed in it, and is that noisy.
        is_energy = methods[-1] == "get_potential_energy"
        if is_energy and (single := np.float32(answers[-1].item())) == answers[-1]:
            self.noise = max(SMOOTH, 2 * abs(float(np.spacing(single))) / units.Hartree)
        return [each / units.Hartree for each in answers]


def _summary(error: Exception) -> str:
    return f"{type(error).__name__}: {str(error).strip():.1000}"
