"""Lazy exports, so that importing a package loads neither Ray nor Numba until they are needed."""

import ast
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any


def lazy_exports(package: dict[str, Any]) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Return `__getattr__` and `__dir__` (PEP 562) for the package whose `globals()` are given.

    The imports under the package's `if TYPE_CHECKING:` say where each name is defined. So the
    type checker and the interpreter read the same list.
    """
    source = ast.parse(Path(package["__file__"]).read_bytes())
    block = next(node for node in source.body if isinstance(node, ast.If))
    imports = [node for node in block.body if isinstance(node, ast.ImportFrom)]
    modules = {alias.name: str(node.module) for node in imports for alias in node.names}

    def load(name: str) -> Any:
        if name not in modules:
            raise AttributeError(f"module '{package['__name__']}' has no attribute '{name}'")
        return getattr(import_module(modules[name]), name)

    def names() -> list[str]:
        return [*modules, *(name for name in package if name.startswith("__"))]

    return load, names
