"""The scenarios that come with kinscout."""

import shutil
from pathlib import Path

from network_store.errors import InputError, suggestion


def _home() -> Path:
    packaged = Path(__file__).parents[1] / "bundled_scenarios"
    return packaged if packaged.is_dir() else Path(__file__).parents[2] / "scenarios"


def list_examples() -> dict[str, str]:
    """Each example's name, and the first line of its comment."""
    paths = sorted(_home().glob("*.toml"))
    return {p.stem: p.read_text(encoding="utf-8").splitlines()[0].lstrip("# ") for p in paths}


def find_example(name: str) -> Path:
    names = list_examples()
    if name not in names:
        hint = suggestion(name, names) or f"; there are {', '.join(names)}"
        raise InputError(f"no example '{name}'{hint}")
    return _home() / f"{name}.toml"


def copy_example(name: str, folder: Path) -> Path:
    """The scenario and, if it has one, the folder of the same name that holds its files."""
    scenario = find_example(name)
    sources = [scenario, *sorted(scenario.with_suffix("").glob("*.*"))]
    targets = [folder / source.relative_to(scenario.parent) for source in sources]
    if taken := [target for target in targets if target.exists()]:
        raise InputError(f"{taken[0]} exists already; choose another folder")
    for source, target in zip(sources, targets, strict=True):
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, target)
    return targets[0]
