"""TOML files read into typed models, with faults told in the file's own terms."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, ValidationInfo, model_validator
from pydantic_core import ErrorDetails

from data.errors import InputError, suggestion
from data.formats.encodings import decode
from data.formats.sizes import MOST_SETTINGS_BYTES
from data.formats.text_files import read_bytes

HINTS_FOR_MISSING: dict[tuple[str, ...], str] = {
    ("population", "unit"): ' Say whether the values are people "per_cell" or "per_km2".',
    ("seismic", "unit"): ' Say whether the values are in "g", "%g", "m/s2" or "cm/s2".',
}


class Model(BaseModel):
    """A table of a TOML file. Unknown keys are faults."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _remember_known_keys(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, dict) and info.context:
            for key in value.keys() - cls.model_fields.keys():
                info.context["hints"][key] = suggestion(key, cls.model_fields)
        return value


M = TypeVar("M", bound=Model)


def read_model(path: Path, model: type[M], defaults: Mapping[str, Any] = {}, changes: Mapping[str, Any] = {}) -> M:
    """Read a file, and report all of its faults at once.

    `defaults` holds, by table, keys that it need not give, and `changes` those that go before its own.
    """
    try:
        content = tomllib.loads(decode(path, read_bytes(path, MOST_SETTINGS_BYTES))[0])
    except tomllib.TOMLDecodeError as error:
        hint = " In paths, write / for \\." if "'\\'" in str(error) or "hex" in str(error) else ""
        raise InputError(f"{path}: not valid TOML: {error}.{hint}") from None
    except RecursionError:
        raise InputError(f"{path}: its brackets are nested too deeply. No key needs more than a few.") from None
    for name, keys in defaults.items():
        if isinstance(content.setdefault(name, keys), dict):
            content[name] = keys | content[name]
    return checked_model(path, model, _changed(content, changes))


def _changed(old: Any, new: Any) -> Any:
    """Tables are merged key by key, and any other value is replaced. A bare path stands for its table."""
    old = {"source": old} if isinstance(old, str) else old
    if isinstance(new, str) and isinstance(old, dict) and "source" in old and len(old) > 1:
        return old | {"source": new}
    if not (isinstance(old, dict) and isinstance(new, Mapping)):
        return new
    return old | {key: _changed(old.get(key), value) for key, value in new.items()}


def checked_model(path: Path, model: type[M], content: Mapping[str, Any]) -> M:
    """Return the keys of a file as a model, or report all of their faults at once."""
    hints: dict[str, str] = {}
    try:
        return model.model_validate(content, context={"folder": path.parent, "hints": hints})
    except ValidationError as error:
        raise InputError(*(_describe(path, fault, hints) for fault in error.errors())) from None


def _describe(path: Path, fault: ErrorDetails, hints: dict[str, str]) -> str:
    keys = [key for key in fault["loc"] if isinstance(key, str) and not key.startswith(("<", "["))]
    place = f"{path}, {'.'.join(keys)}" if keys else str(path)
    match fault["type"]:
        case "extra_forbidden":
            return f"{place}: unknown key. {hints.get(keys[-1], '')}"
        case "missing":
            return f"{place}: this key is missing.{HINTS_FOR_MISSING.get(tuple(keys[-2:]), '')}"
        case "value_error":
            return f"{place}: {fault['msg'].removeprefix('Value error, ')}"
        case "model_type":
            return f"{place}: {fault['input']!r} should be a table of keys, in braces or under a [heading]."
    return f"{place}: {fault['input']!r} {fault['msg'].removeprefix('Input ')}."
