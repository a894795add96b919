"""Validated settings, with errors that name the key and offer the nearest valid one."""

from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from network_store.errors import InputError, suggestion
from network_store.quantities import in_seconds

_DEEPEST = 50
Positive = Annotated[float, Field(gt=0)]
Duration = Annotated[Positive, BeforeValidator(in_seconds)]  # in s, or as text such as "2 h"


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


S = TypeVar("S", bound=Settings)


def require_shallow(values: object, source: object) -> None:
    """Refuse tables and lists that are nested so deeply that handling them would overflow."""
    layer: list[Any] = [values]
    for _ in range(_DEEPEST):
        tables = (each.values() if isinstance(each, dict) else each for each in layer)
        layer = [v for each in tables for v in each if isinstance(v, dict | list | tuple)]
    if layer:
        raise InputError(f"{source}: a value is nested more than {_DEEPEST} deep")


def validate(kind: type[S], values: dict[str, Any], source: object, prefix: str = "") -> S:
    """`source` names where the values come from, and `prefix` the table that they stand in."""
    require_shallow(values, source)
    try:
        return kind.model_validate(values)
    except ValidationError as invalid:
        # A misspelt key also makes its true name go missing; the misspelling is the cause.
        error = min(invalid.errors(), key=lambda error: error["type"] != "extra_forbidden")
    path, owner = _follow(kind, error["loc"], values)
    key = prefix + ".".join(path)
    if error["type"] == "extra_forbidden":
        own = {name: ".".join([*path[:-1], name]) for name in owner.model_fields}
        keys = dict(_all_keys(kind)) | own
        nearest = suggestion(path[-1], keys, cutoff=0.55)
        for name, full in keys.items():
            nearest = nearest.replace(f"'{name}'", f"'{prefix}{full}'")
        hint = nearest or f"; valid keys are {', '.join(owner.model_fields)}"
        raise InputError(f"{source}: unknown key '{key}'{hint}")
    if error["type"] == "missing":
        raise InputError(f"{source}: '{key}' is missing")
    cause = error["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if error["type"] == "model_type":
        cause = "it should be a table"
    if isinstance(error["input"], dict) and error["type"] == "value_error":
        raise InputError(f"{source}: {cause}")
    raise InputError(f"{source}: '{key}' is {error['input']!r:.60}, but {cause}")


def _follow(
    kind: type[Settings], location: tuple[int | str, ...], values: Any
) -> tuple[list[str], type[Settings]]:
    """The keys that the user wrote, without pydantic's own additions, and the last one's table."""
    path = []
    for index, key in enumerate(location):
        if isinstance(values, list) and isinstance(key, int) and index + 1 < len(location):
            values = values[key] if key < len(values) else None
            continue
        if not isinstance(values, dict):
            break
        path.append(str(key))
        values = values.get(key)
        if index + 1 < len(location) and isinstance(key, str):
            kind = _nested(kind).get(key, kind)
    return path, kind


def _nested(kind: type[Settings]) -> dict[str, type[Settings]]:
    return {
        name: option
        for name, field in kind.model_fields.items()
        for outer in (field.annotation, *get_args(field.annotation))
        for option in (outer, *get_args(outer))
        if isinstance(option, type) and issubclass(option, Settings)
    }


def _all_keys(kind: type[Settings]) -> list[tuple[str, str]]:
    """Every key with its full path, so that one in the wrong table is found too."""
    keys = [(name, name) for name in kind.model_fields]
    for table, nested in _nested(kind).items():
        keys += [(name, f"{table}.{full}") for name, full in _all_keys(nested)]
    return keys
