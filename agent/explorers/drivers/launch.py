"""How each kind of driver is started, and what it is told."""

import shutil
import socket
import sys
from importlib.util import find_spec
from pathlib import Path

from agent.explorers.drivers import host
from agent.explorers.drivers.client import Launch
from agent.explorers.interface import SCOPE
from agent.explorers.timeouts import timeout_of
from agent.scenario.explorer import Command, DriverSettings, ExplorerSettings, PythonClass
from network_store import InputError
from network_store.journal.serialisation import JsonDict
from network_store.molecules.thermochemistry import ROTOR_CUTOFF
from simulators.quantum.levels.availability import missing_levels
from simulators.quantum.settings import Chemistry, Theory


def launch_for(
    driver: DriverSettings, running: ExplorerSettings, store: str | None = None
) -> Launch:
    limits = running.cpus, timeout_of(running), running.memory, running.scratch, store
    if isinstance(driver, Command):
        return Launch(driver.command, driver.directory, *limits)
    hosted = [sys.executable, "-P", "-m", host.__name__]
    if isinstance(driver, PythonClass):
        return Launch([*hosted, driver.driver], driver.directory, *limits)
    if not (find_spec("tblite") and find_spec("rdkit")):
        raise InputError('kind = "quantum" needs tblite and RDKit: pip install "kinscout[quantum]"')
    is_explorer = isinstance(driver, Chemistry)
    name = "driver:QuantumDriver" if is_explorer else "refinement.driver:RefinementDriver"
    return Launch([*hosted, f"simulators.quantum.{name}"], None, *limits)


def lacking_here(driver: DriverSettings, refines: bool, store: str | None) -> str:
    """Why this machine cannot run the driver; empty if nothing shows without starting it."""
    if store and not Path(store).is_dir():
        return f"{socket.gethostname()} cannot see the store {store}"
    if isinstance(driver, Theory):
        return missing_levels(driver, refines)
    lack, folder = "", Path(driver.directory)
    if not folder.is_dir():
        lack = f"folder {folder}"
    elif isinstance(driver, Command):
        name = driver.command[0]
        lack = "" if shutil.which(folder / name if "/" in name else name) else f"program '{name}'"
    return lack and f"the driver cannot run on {socket.gethostname()}, which has no {lack}"


def options_for(driver: DriverSettings) -> JsonDict:
    if isinstance(driver, Command | PythonClass):
        return driver.options
    keys = (Chemistry if isinstance(driver, Chemistry) else Theory).model_fields
    return driver.model_dump(include=set(keys))


def identity_of(driver: DriverSettings) -> JsonDict:
    """The settings that its energies depend on. Reactants can be added to a run."""
    levels = {key: getattr(driver, key, None) for key in ("search", "refine")}
    left_out = {
        "directory",
        "reactants",
        "racemic",  # The driver's version says what it comes to.
        "single_points",
        *levels,
        *SCOPE,
        *ExplorerSettings.model_fields,
    }
    if getattr(driver, "rotor_cutoff", None) == ROTOR_CUTOFF:
        left_out.add("rotor_cutoff")  # Earlier releases had this value, and no such key.
    named: JsonDict = {key: level.identity() for key, level in levels.items() if level}
    return driver.model_dump(exclude=left_out) | named


def level_identities(driver: DriverSettings) -> list[JsonDict]:
    """Return the settings of each chained level, which `identity_of` leaves out."""
    return [each.identity() for each in driver.further_levels] if isinstance(driver, Theory) else []
