"""Write changed tables into a study's text, and leave its comments, its order and its other keys alone."""

import copy
import json
import tomllib
from collections.abc import Iterator
from difflib import SequenceMatcher
from typing import Any

import tomlkit
from tomlkit.items import AoT, InlineTable, Table

from sweeps.app.project import Tables
from sweeps.errors import InputError
from sweeps.study.file import with_literal_paths

_HEADED = ("scenario", "quote", "reserves")  # each table within these has a heading too


def rewritten(text: str, old: Tables, new: Tables) -> str:
    """Return the text, which holds the tables `old`, with only those edits that make it hold `new`."""
    document = tomlkit.parse(with_literal_paths(text).rstrip("\n") + "\n")
    _edit_table(
        document, old, new, (), {repr(table.unwrap()): table for table in _innermost_tables(document)}
    )
    edited = tomlkit.dumps(document)
    if _as_json(tomllib.loads(edited)) != _as_json(new):  # as when other tables part a list of [[rules]]
        raise InputError(
            "Nothing was saved, as the study is laid out in a way that this form cannot edit. Make the "
            "change in its text, or bring each table's keys together there."
        )
    return edited


def _as_json(value: Any) -> str:
    return json.dumps(value, sort_keys=True, default=str)


def _innermost_tables(table: Any) -> Iterator[Table]:
    for each in (each for each in table.values() if isinstance(each, Table)):
        yield from [*_innermost_tables(each)] or [each]


def _edit_table(
    table: Any, old: Tables, new: Tables, path: tuple[str, ...], written: dict[str, Table]
) -> None:
    for key, value in new.items():
        before = old.get(key)
        if _as_json(value) == _as_json(before):
            continue
        if isinstance(value, dict) and isinstance(before, dict):
            _edit_table(table[key], before, value, (*path, key), written)
        elif _are_rules(value) and _are_rules(before):
            _edit_rules(table[key], before, value, (*path, key))
        else:
            table[key] = (
                _inline(value) if isinstance(table, InlineTable) else _item(value, (*path, key), written)
            )
    for key in old.keys() - new.keys():
        del table[key]


def _edit_rules(rules: Any, old: Any, new: list[Tables], path: tuple[str, ...]) -> None:
    steps = SequenceMatcher(None, list(map(repr, old)), list(map(repr, new)), autojunk=False).get_opcodes()
    for _, start, stop, first, last in reversed(steps):
        paired = min(stop - start, last - first)
        for at in range(paired):
            _edit_table(rules[start + at], old[start + at], new[first + at], (*path, "rule"), {})
        for at in reversed(range(start + paired, stop)):
            del rules[at]
        for rule in reversed(new[first + paired : last]):
            rules.insert(start + paired, rule if isinstance(rules, AoT) else _inline(rule))


def _are_rules(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(each, dict) for each in value)


def _item(value: Any, path: tuple[str, ...], written: dict[str, Table]) -> Any:
    """Lay out a new value as the manual does. A table that is `written` elsewhere keeps its comments."""
    if _are_rules(value):
        return _inline(value).multiline(True)
    has_heading = len(path) == 1 or (path[0] in _HEADED and len(path) <= 2 + (path[0] == "scenario"))
    if not isinstance(value, dict) or not has_heading:
        return _inline(value)
    table = tomlkit.table(is_super_table=None if value else False)
    if value and repr(value) in written:
        for name, line in copy.deepcopy(written[repr(value)]).value.body:
            table.append(name, line)
        return table
    for key, each in value.items():
        table[key] = _item(each, (*path, key), written)
    return table


def _inline(value: Any) -> Any:
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(_inline, value))
        return array
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: _inline(each) for key, each in value.items()})
        return table
    return value
