"""Turn a failed validation into sentences that give the key, what was found, and the fix."""

import re
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError

from sweeps.errors import InputError, all_of
from sweeps.study.words import is_word_for, suggestion

Model = TypeVar("Model", bound=BaseModel)

_MOST_FAULTS = 8
_RULE = "rule "
_AT_THE_TOP = "belongs at the top level, before the first [table]."
_BRIEF = reprlib.Repr()
_BRIEF.maxstring = _BRIEF.maxother = 60


class Fault(InputError):
    """What is wrong with a value, as the rest of a sentence that begins with its key.

    A check of a whole table names the key within it that is to blame.
    """

    def __init__(self, predicate: str, *, key: str | None = None) -> None:
        super().__init__(predicate, field=key)


def validated(model: type[Model], keys: Mapping[str, Any], *, prefix: str = "") -> Model:
    """Build a table from its keys, or raise `InputError` with `prefix` before each faulty key."""
    try:
        return model.model_validate(keys)
    except ValidationError as error:
        raise explained(error, model, prefix) from None


def explained(error: ValidationError, model: type[BaseModel], prefix: str = "") -> InputError:
    """Return an error with a line for each faulty key. Unknown keys, which cause others, come first."""
    lines: dict[str, str] = {}
    for detail in sorted(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden"):
        path, predicate = _describe(detail, model)
        lines.setdefault(_joined(path), predicate)
    faults = [InputError(f"{prefix}{key}{text}", field=field_at(prefix + key)) for key, text in lines.items()]
    return all_of(faults[:_MOST_FAULTS])


def shown(value: object) -> str:
    """Write a value as a study would give it, cut short if it is long."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.12g}"
    return value.isoformat() if hasattr(value, "isoformat") else _BRIEF.repr(value)


def field_at(place: str) -> str:
    """Turn a message's place, such as "tariff.energy, rule 2: hours", into "tariff.energy[1].hours"."""
    return re.sub(rf", {_RULE}(\d+)(: )?", lambda rule: f"[{int(rule[1]) - 1}]{'.' * bool(rule[2])}", place)


def unknown_key(key: object, known: Iterable[str]) -> str:
    """Return the rest of the sentence about a key that is not among the `known`."""
    known = list(known)
    return "is not a known key. " + (suggestion(key, known) or f"The keys here are {', '.join(known)}.")


def home_of(key: str, root: type[BaseModel]) -> str | None:
    """Return the first table that has this key."""
    return next((name for name, table in _tables(root).items() if key in table.model_fields), None)


def _describe(detail: Mapping[str, Any], root: type[BaseModel]) -> tuple[list[str], str]:
    """Return the path of a faulty key, and the text that follows it."""
    path, table = _locate(detail["loc"], root)
    cause = detail.get("ctx", {}).get("error")
    found = f" is {shown(detail['input'])}, but"
    if isinstance(cause, InputError):
        return path + ([cause.field] if cause.field else []), f" {cause}"
    if cause is not None:
        return path, f": {cause}"
    match detail["type"]:
        case "extra_forbidden":
            key = str(detail["loc"][-1])
            return [*path, key], f" {_not_here(key, table, root)}"
        case "missing":
            return path, f" is missing. {table.model_fields[path[-1]].description or 'Add it.'}"
        case "model_type" if path[-1].startswith(_RULE):
            return path, f"{found} a rule is written in braces, as in {{ hours = [16, 21], ... }}."
        case "model_type":
            return path, f"{found} it must be a table: write [{'.'.join(path)}], with its keys below it."
        case _:
            return path, f"{found} {detail['msg'].replace('Input should', 'it must', 1)}."


def _locate(location: tuple[int | str, ...], table: type[BaseModel]) -> tuple[list[str], type[BaseModel]]:
    """Return the known keys along a location, and the innermost table that they reach."""
    path: list[str] = []
    parts = list(location)
    while parts and (key := str(parts.pop(0))) in table.model_fields:
        path.append(key)
        inner = _tables(table).get(key)
        if inner and parts and get_origin(table.model_fields[key].annotation) in (dict, tuple):
            entry = parts.pop(0)
            path.append(f"{_RULE}{entry + 1}" if isinstance(entry, int) else entry)
        if inner is None or not parts:
            break
        table = inner
    return path, table


def _joined(path: list[str]) -> str:
    """Join keys into a place such as "grid.capacity" or "tariff.energy, rule 2: hours"."""
    return re.sub(rf"\.({_RULE}\d+)(\.?)", lambda rule: f", {rule[1]}{rule[2] and ': '}", ".".join(path))


def _tables(model: type[BaseModel]) -> dict[str, type[BaseModel]]:
    return {
        name: kind
        for name, field in model.model_fields.items()
        for kind in (field.annotation, *get_args(field.annotation))
        if isinstance(kind, type) and issubclass(kind, BaseModel)
    }


def _not_here(key: str, table: type[BaseModel], root: type[BaseModel]) -> str:
    """Explain a key that its table lacks. It may be spelt right, but stand under the wrong heading."""
    if not is_word_for(key, table.model_fields):
        if key in root.model_fields:
            is_table = key in _tables(root)
            return f"is a table of its own: write [{key}]." if is_table else _AT_THE_TOP
        if home := home_of(key, root):
            return f"belongs under [{home}{'.NAME' * (home == 'reserves')}]. Move it there."
        for name, inner in _tables(table).items():
            if key in inner.model_fields and get_origin(table.model_fields[name].annotation) is tuple:
                return f"belongs inside {name}, as in {name} = [{{ {key} = ... }}]."
    return unknown_key(key, table.model_fields)
