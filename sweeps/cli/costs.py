"""The flags for costs, which `size`, `cashflows` and `report` share."""

import inspect
import re
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from sweeps.cli.arguments import split_items
from sweeps.errors import InputError
from sweeps.finance.keys import COST_KEYS, LIFE_KEYS, flag, with_parameters

Command = Callable[..., None]

_METAVARS = dict.fromkeys(("rate", "share", "growth"), "FRACTION") | {
    "power": "MW",
    "shares by year": "YEAR=FRACTION",
    "chemistry": "lfp",
    "retention": "FRACTION,...",
    "outlook": "STREAM=MULTIPLE,...",
    "depreciation": "SCHEDULE",
    "tax losses": "used|carried",
    "cover": "RATIO",
}
_LIST = " A list, such as 90,120, gives rows for each."
# A list that is also one number: with a thousands separator, or with a decimal comma.
_THOUSANDS = re.compile(r"\d{1,3},\d{3}(\.\d+)?|\d{1,2}(,\d{3})+(\.\d+)?")
_DECIMAL = re.compile(r"\d{3,},\d{1,2}|\d{2},\d|0,\d+")


def with_cost_flags(*, lists: bool = False) -> Callable[[Command], Command]:
    """Give a command a flag for each cost, in place of its parameter `costs`, which gets those given."""

    def parameter(key: str) -> inspect.Parameter:
        kind, _, meaning, listed = COST_KEYS[key]
        text = meaning + (_LIST if lists and listed else "")
        panel = "The battery's life, tax and debt" if key in LIFE_KEYS else None
        metavar = None if kind == "switch" else _METAVARS.get(kind, kind.upper())
        option = typer.Option(metavar=metavar, help=text, show_default=False, rich_help_panel=panel)
        texts = Annotated[bool | None, option] if kind == "switch" else Annotated[list[str] | None, option]
        return inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=texts)

    def decorate(command: Command) -> Command:
        @wraps(command)
        def reading_costs(**arguments: Any) -> None:
            typed = {key: texts for key in COST_KEYS if (texts := arguments.pop(key)) not in (None, [])}
            command(costs={key: _read(key, texts, lists=lists) for key, texts in typed.items()}, **arguments)

        shown = []
        for own in inspect.signature(command).parameters.values():
            shown += [parameter(key) for key in COST_KEYS] if own.name == "costs" else [own]
        return with_parameters(reading_costs, shown)

    return decorate


def _read(key: str, texts: list[str], *, lists: bool) -> Any:
    match COST_KEYS[key].kind:
        case "switch":
            return texts
        case "chemistry" | "tax losses":
            return texts[-1].strip()
        case "shares by year":
            return _by_year(key, texts)
        case "outlook":
            return _by_stream(key, texts)
        case "retention":
            return _numbers(key, ",".join(texts))
        case "depreciation" if re.search("[A-Za-z]", texts[-1]):
            return texts[-1].strip()
        case "depreciation" if "," in texts[-1]:
            return _numbers(key, texts[-1])
    return _list(key, texts) if lists and COST_KEYS[key].listed else _number(key, texts[-1].strip())


def _numbers(key: str, text: str) -> list[float]:
    return [_number(key, item) for item in split_items([text.strip("[], ")])]


def _by_stream(key: str, texts: list[str]) -> dict[str, list[float]]:
    before, *parts = re.split(r"([A-Za-z_]+)\s*[=:]", ",".join(text.strip("{} ") for text in texts))
    streams = parts[::2]
    if before.strip() or len(set(streams)) < len(streams):
        raise InputError(
            f"{flag(key)} is {' '.join(texts)!r}, but it gives each stream once, with its multiples by year, "
            "as in reserves=1,0.6,0.35. Repeat the flag for another stream."
        )
    return {stream: _numbers(key, text) for stream, text in zip(streams, parts[1::2], strict=True)}


def _number(key: str, text: str) -> Any:
    try:
        return float(text)
    except ValueError:
        if COST_KEYS[key].kind == "power":  # it may carry its unit, which the table reads
            return text
        fix = "with no unit and no thousands separator"
        if re.fullmatch(r"-?\d+\.?\d*\s*%", text):
            fix = f"so for {text} write {float(text[:-1]) / 100:.12g}"
        raise InputError(f"{flag(key)} is {text!r}, but it is a number, {fix}.") from None


def _list(key: str, texts: list[str]) -> list[float]:
    from sweeps.notices import announce, warning  # which imports NumPy

    items = split_items(texts)
    try:
        costs = [float(item) for item in items]
    except ValueError:
        costs = []
    # A later item such as "000" is the tail of a number written with a thousands separator.
    if not costs or any(re.match(r"0\d", item) for item in items):
        raise InputError(
            f"{flag(key)} is {','.join(items)!r}, but it is a number or a list of them, as in 2000,4000, "
            "with no units and no thousands separator."
        )
    for text in map(str.strip, texts):
        for pattern, comma in ((_THOUSANDS, ""), (_DECIMAL, ".")):
            if pattern.fullmatch(text):
                told = (
                    f"{flag(key)} {text} is read as a list of costs: {text.replace(',', ' and ')}. For one "
                    f"cost of {text}, write {text.replace(',', comma)}. To give a list with no warning, "
                    "repeat the flag."
                )
                announce([warning("ambiguous_list", told, f"finance.{key}", costs=costs)])
                break
    return costs


def _by_year(key: str, texts: list[str]) -> dict[str, float]:
    fractions = {}
    for item in filter(None, split_items([text.strip("{} ") for text in texts])):
        try:
            year, text = (part.strip("\"' ") for part in re.split("[=:]", item))
            fraction = float(text)
        except ValueError:
            raise InputError(
                f"{flag(key)} has {item!r}, but it gives a year of life and a fraction, as in 10=0.15, or a "
                "list such as 8=0.1,16=0.1."
            ) from None
        if year in fractions:
            raise InputError(f"{flag(key)} has year {year} twice. Give their sum once.")
        fractions[year] = fraction
    return fractions
