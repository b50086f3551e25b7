"""Fields, each of which stands for one key of a study, and the draft that a form edits."""

import copy
import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from starlette.datastructures import ImmutableMultiDict

from storage.series.spec import as_list
from sweeps.app.project import Tables, value_at
from sweeps.app.typed import NUMBER, PERCENT, Notation
from sweeps.errors import InputError, SweepsError

Keys = tuple[str | int, ...]


@dataclass(frozen=True, eq=False)
class FormField:
    """One control of a form. Left empty, it removes its key.

    Attributes:
        keys: The path to its value in the study, such as `("tariff", "energy", 0, "hours")`.
        blank: What leaving it empty means.
        choices: The label of each value, if it is chosen and not typed.
        takes_several: Whether several of the choices may be ticked.
    """

    keys: Keys
    label: str
    notation: Notation = NUMBER
    unit: str = ""
    hint: str = ""
    blank: str = ""
    choices: Mapping[Any, str] | None = None
    takes_several: bool = False

    @property
    def name(self) -> str:
        return field_name(self.keys)


def field_name(keys: Keys) -> str:
    """Name a key as an error's `field` does, as in "tariff.energy[0].hours"."""
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys)[1:]


@dataclass
class StudyDraft:
    """A study's tables as a form shows and changes them, with the faults that were found in them."""

    tables: Tables
    faults: list[SweepsError] = field(default_factory=list)
    _untyped: dict[str, str] = field(default_factory=dict)  # why a text could not be read, by that text

    def __post_init__(self) -> None:
        self.tables = copy.deepcopy(self.tables)

    def value(self, of: FormField) -> Any:
        return value_at(self.tables, *of.keys)

    def text(self, of: FormField) -> str:
        """Return what a field shows, or for a choice, what its chosen option sends."""
        if (value := self.value(of)) is None:
            return ""
        return of.notation.show(value) if of.choices is None else _sent(value)

    def options(self, of: FormField) -> list[tuple[str, str, bool]]:
        """Return what each option sends, its label, and whether it is chosen. The study's own is listed."""
        value = self.value(of)
        chosen = as_list(value) if of.takes_several else [] if value is None else [value]
        own = {_sent(each): ", ".join(map(str, as_list(each))) for each in chosen}
        labels = {_sent(each): label for each, label in (of.choices or {}).items()}
        return [(sent, label, sent in own) for sent, label in (labels | own | labels).items()]

    def read(self, fields: Iterable[FormField], form: ImmutableMultiDict) -> None:
        """Take in the fields that the user changed. The rest stay just as the study spells them."""
        for each in (each for each in fields if each.name in form):
            sent = [text.strip() for text in form.getlist(each.name) if isinstance(text, str)]
            if each.takes_several:
                values = [json.loads(text) for text in sent if text]
                if set(map(_sent, values)) != set(map(_sent, as_list(self.value(each)))):
                    self.put(each.keys, values[0] if len(values) == 1 else values or None)
            elif sent and sent[-1] != self.text(each):
                self.put(each.keys, self._parsed(each, sent[-1]) if sent[-1] else None)

    def put(self, keys: Keys, value: Any) -> None:
        """Set a key, and make the tables that lead to it. None removes it."""
        if value is None:
            if isinstance(holder := value_at(self.tables, *keys[:-1]), dict):
                holder.pop(keys[-1], None)
            return
        table: Any = self.tables
        for key in keys[:-1]:
            if isinstance(key, str) and not isinstance(table.get(key), dict | list):
                table[key] = {}
            table = table[key]
        table[keys[-1]] = value

    def add_faults(self, error: SweepsError) -> None:
        self.faults += error.faults if isinstance(error, InputError) else [error]

    def has_fault_in(self, *names: str) -> bool:
        """Tell whether any of these tables is at fault, or anything typed could not be read."""
        return bool(self._untyped) or any(_is_within(fault, name) for fault in self.faults for name in names)

    def faults_of(self, of: FormField) -> list[str]:
        """Return the messages about one field, with its label in the place of its key."""
        if isinstance(value := self.value(of), str) and value in self._untyped:
            return [self._untyped[value]]
        return [_for_a_form(str(fault), of) for fault in self.faults if _is_within(fault, of.name)]

    def other_faults(self, fields: Iterable[FormField]) -> list[SweepsError]:
        """Return the faults that none of these fields shows."""
        names = [each.name for each in fields]
        return [fault for fault in self.faults if not any(_is_within(fault, name) for name in names)]

    def _parsed(self, of: FormField, text: str) -> Any:
        try:
            return of.notation.read(text) if of.choices is None else json.loads(text)
        except ValueError as error:
            self._untyped[text] = str(error)
            return text


def _sent(value: Any) -> str:
    return json.dumps(value, default=str)


def _is_within(fault: SweepsError, name: str) -> bool:
    return bool(re.match(rf"{re.escape(name)}($|[.\[])", getattr(fault, "field", None) or ""))


def _for_a_form(message: str, of: FormField) -> str:
    """Reword the start of a message, and give its figures in percent if the field is in percent."""
    message = re.sub(
        rf"^.*?\b{re.escape(str(of.keys[-1]))} (?=is |has |cannot |ends |and )", "This ", message
    )
    if of.notation is PERCENT and (
        found := re.match(r"This is (-?[\d.]+), but it is .*?((?:from|above) .*?)\.(?: |$)", message)
    ):
        limits = re.sub(r"-?\d+(\.\d+)?", lambda end: f"{100 * float(end[0]):g}%", found[2])
        return f"This is {PERCENT.show(float(found[1]))}%, but it must be {limits}."
    return message
