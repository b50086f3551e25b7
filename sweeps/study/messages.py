"""Turn a failed validation into sentences that give the key, what was found, and the fix."""

import difflib
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from sweeps.errors import InputError

Model = TypeVar("Model", bound=BaseModel)

_MOST_FAULTS = 8
_BRIEF = reprlib.Repr()
_BRIEF.maxstring = _BRIEF.maxother = 60


class Fault(ValueError):
    """What is wrong with a value, as the rest of a sentence that begins with its key.

    A check of a whole table names the key within it that is to blame.
    """

    def __init__(self, predicate: str, *, key: str | None = None) -> None:
        super().__init__(predicate)
        self.key = key


def validated(model: type[Model], keys: Mapping[str, Any], *, prefix: str = "") -> Model:
    """Build a table from its keys, or raise `InputError` with `prefix` before each faulty key."""
    try:
        return model.model_validate(keys)
    except ValidationError as error:
        raise explained(error, model, prefix) from None


def explained(error: ValidationError, model: type[BaseModel], prefix: str = "") -> InputError:
    """One line for each faulty key. Unknown keys come first, since they often cause the rest."""
    lines: dict[str, str] = {}
    for detail in sorted(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden"):
        path, predicate = _describe(detail, model)
        lines.setdefault(".".join(path), predicate)
    return InputError("\n".join([f"{prefix}{key}{text}" for key, text in lines.items()][:_MOST_FAULTS]))


def shown(value: object) -> str:
    """A value as it would be written in a study, cut short if it is long."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.12g}"
    return value.isoformat() if hasattr(value, "isoformat") else _BRIEF.repr(value)


def nearest(word: object, choices: Iterable[str]) -> str | None:
    """The choice that `word` most likely misspells or abbreviates."""
    choices = list(choices)
    word = str(word).strip().lower().replace("-", "_").replace(" ", "_")
    close = difflib.get_close_matches(word, choices, n=1, cutoff=0.7)
    containing = [choice for choice in choices if len(word) > 2 and (word in choice or choice in word)]
    loose = difflib.get_close_matches(word, choices, n=1)
    return next(iter(close + containing + loose), None)


def unknown_key(key: object, known: Iterable[str]) -> str:
    """The rest of the sentence about a key that is not among the `known`."""
    known = list(known)
    if guess := nearest(key, known):
        return f"is not a known key. Did you mean {guess}?"
    return f"is not a known key. The keys here are {', '.join(known)}."


def home_of(key: str, root: type[BaseModel]) -> str | None:
    """The first table that has this key."""
    return next((name for name, table in _tables(root).items() if key in table.model_fields), None)


def _describe(detail: Mapping[str, Any], root: type[BaseModel]) -> tuple[list[str], str]:
    """The path of a faulty key, and the text that follows it."""
    path, table = _locate(detail["loc"], root)
    cause = detail.get("ctx", {}).get("error")
    found = f" is {shown(detail['input'])}, but"
    if isinstance(cause, Fault):
        return path + ([cause.key] if cause.key else []), f" {cause}"
    if cause is not None:
        return path, f": {cause}"
    match detail["type"]:
        case "extra_forbidden":
            key = str(detail["loc"][-1])
            return [*path, key], f" {_misplaced(key, root) or unknown_key(key, table.model_fields)}"
        case "missing":
            return path, f" is missing. {table.model_fields[path[-1]].description or 'Add it.'}"
        case "model_type":
            return path, f"{found} it must be a table: write [{'.'.join(path)}], with its keys below it."
        case _:
            return path, f"{found} {detail['msg'].replace('Input should', 'it must', 1)}."


def _locate(location: tuple[int | str, ...], table: type[BaseModel]) -> tuple[list[str], type[BaseModel]]:
    """The known keys along a location, and the innermost table that they reach."""
    path: list[str] = []
    for part in map(str, location):
        if part not in table.model_fields:
            break
        path.append(part)
        inner = _tables(table).get(part)
        if inner is None or len(path) == len(location):
            break
        table = inner
    return path, table


def _tables(model: type[BaseModel]) -> dict[str, type[BaseModel]]:
    return {
        name: kind
        for name, field in model.model_fields.items()
        for kind in (field.annotation, *get_args(field.annotation))
        if isinstance(kind, type) and issubclass(kind, BaseModel)
    }


def _misplaced(key: str, root: type[BaseModel]) -> str | None:
    """Where a key belongs, if it is spelt right but stands under the wrong heading."""
    if key in root.model_fields:
        return "belongs at the top level, before the first [table]."
    home = home_of(key, root)
    return home and f"belongs under [{home}]. Move it there."
