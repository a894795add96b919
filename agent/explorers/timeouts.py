"""How long a trial or a refinement may take."""

from collections.abc import Iterable, Mapping

from agent.explorers.interface import Trial
from agent.scenario.explorer import ExplorerSettings
from network_store import Reaction, Species

_SMALL = 20  # atoms, up to which a level's time-out holds as it is given
_GROWTH = 3  # the power of the number of atoms


def timeout_of(settings: ExplorerSettings, level: int = 0, atoms: int = 0) -> float:
    """Return the seconds for one attempt. The search is level 0."""
    if not isinstance(by_level := settings.timeout, list):
        return by_level
    return by_level[min(level, len(by_level) - 1)] * max(atoms / _SMALL, 1) ** _GROWTH


def atoms_in_trial(trial: Trial, species: Mapping[str, Species]) -> int:
    return trial.atoms or _atoms_in(species[name] for name in trial.species)


def atoms_in_point(entry: Species | Reaction, species: Mapping[str, Species]) -> int:
    """A reaction without a transition state has the atoms of its reactants."""
    if entry.geometry or isinstance(entry, Species):
        return _atoms_in([entry])
    return sum(count * _atoms_in([species[name]]) for name, count in entry.reactants)


def _atoms_in(entries: Iterable[Species | Reaction]) -> int:
    return sum(int(each.geometry.split(None, 1)[0]) for each in entries if each.geometry)
