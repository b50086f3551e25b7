"""Rows of fields for a list of rules, or for named tables such as quotes, that can be added and removed."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from starlette.datastructures import ImmutableMultiDict

from storage.series.spec import as_list
from sweeps.app.forms import FormField, Keys, StudyDraft, field_name
from sweeps.app.project import value_at

SPARE_ROWS = 6  # that a form can add before it is saved


class FieldRow(NamedTuple):
    """The fields of one rule or quote. `rest` lists the keys that it has and they do not show."""

    name: str
    fields: list[FormField]
    is_spare: bool
    rest: list[str]


def row_at(draft: StudyDraft, keys: Keys, columns: Sequence[FormField]) -> FieldRow:
    """Return the fields of the table at `keys`, which is a spare row if there is none yet."""
    table = value_at(draft.tables, *keys)
    rest = (
        [key for key in table if (key,) not in [each.keys for each in columns]]
        if isinstance(table, dict)
        else []
    )
    fields = [replace(each, keys=(*keys, *each.keys)) for each in columns]
    return FieldRow(field_name(keys), fields, table is None, rest)


def rule_rows(draft: StudyDraft, keys: Keys, columns: Sequence[FormField], first: int = 0) -> list[FieldRow]:
    """Return a row for each rule from the `first`, and then the spare ones."""
    if isinstance(single := value_at(draft.tables, *keys), dict):
        draft.put(keys, [single])
    count = len(as_list(value_at(draft.tables, *keys)))
    return [row_at(draft, (*keys, at), columns) for at in range(first, max(count, first) + SPARE_ROWS)]


def read_rules(draft: StudyDraft, keys: Keys, rows: Sequence[FieldRow], form: ImmutableMultiDict) -> None:
    """Take in the rows that have anything typed in them, and drop those that were removed."""
    rules = as_list(value_at(draft.tables, *keys))
    draft.put(keys, rules := rules + [{} for row in rows if row.is_spare])
    first = len(rules) - len(rows)
    kept = [first + at for at, row in enumerate(rows) if is_kept(row, form)]
    for at in kept:
        draft.read(rows[at - first].fields, form)
    draft.put(keys, rules[:first] + [rules[at] for at in kept] or None)


def is_kept(row: FieldRow, form: ImmutableMultiDict) -> bool:
    """Tell whether a row stays: it was not removed, and either has text in it or has other keys."""
    typed = [str(form.get(each.name, "")).strip() for each in row.fields if each.choices is None]
    is_sent = any(each.name in form for each in row.fields)
    return row.name not in form.getlist("removed") and (
        any(typed) or bool(row.rest) or not (is_sent or row.is_spare)
    )
