"""New projects, their generated examples, and the sizes that are proposed for them."""

import math
import os
from collections.abc import Iterator
from importlib.resources import files
from itertools import count, takewhile

import pandas as pd

from sweeps.app.editing import rewritten
from sweeps.app.folder import Folder, free_paths, plain_name
from sweeps.app.project import Project, Tables
from sweeps.starting.generated import as_csv, generated_year
from sweeps.starting.samples import warehouse
from sweeps.study.scenarios import merged

KINDS = {
    "home": ("Home", "Store your solar, or buy when power is cheap. Start from a meter file."),
    "business": ("Business", "Cut demand charges and peak-hour costs. Start from a meter file."),
    "trading": ("Trading battery", "Buy low and sell high on a wholesale market. Start from a price file."),
}

_EXAMPLE_FILE = "generated-year.csv"
_SITE = {
    "load": {"file": _EXAMPLE_FILE, "column": "load (kW)"},
    "renewable": {"file": _EXAMPLE_FILE, "column": "solar (kW)"},
}
_EXAMPLES: dict[str, Tables] = {
    "home": {
        **_SITE,
        "tariff": {
            "timezone": "UTC",
            "fixed": 12,
            "energy": [
                {"import_rate": 0.3, "export_rate": 0.06},
                {"import_rate": 0.42, "hours": [16, 21], "instead": True},
            ],
        },
    },
    "business": {
        **_SITE,
        "tariff": {
            "timezone": "UTC",
            "fixed": 250,
            "energy": [
                {"import_rate": 0.11, "export_rate": 0.04},
                {"import_rate": 0.19, "days": "weekdays", "hours": [16, 21], "instead": True},
            ],
            "demand": [{"rate": 18}],
        },
    },
    "trading": {"price": {"file": _EXAMPLE_FILE, "column": "price (per MWh)", "known": "auction"}},
}
_PROPOSED = 6  # sizes; the best is then found between them


def create(folder: Folder, kind: str, name: str, currency: str, *, example: bool) -> Project:
    """Make a project in a new folder, empty or with a generated year of data and an invented tariff."""
    wanted = plain_name(name) or f"{KINDS[kind][0]}{' example' * example}"
    place = next(path for path in free_paths(folder.root, wanted) if not os.path.lexists(path))
    project = Project(folder, place / "study.toml")
    text = (files("sweeps.app") / "starts" / f"{kind}.toml").read_text(encoding="utf-8")
    tables = project.tables_in(text)
    place.mkdir()
    if example:
        (place / _EXAMPLE_FILE).write_text(as_csv(_generated(kind)), encoding="utf-8")
        text = f"# An example. Its data is generated, and its rates are invented.\n{text}"
    changes = {"currency": currency} | (_EXAMPLES[kind] if example else {})
    project.save(rewritten(text, tables, merged(tables, changes)))
    return project


def _generated(kind: str) -> pd.DataFrame:
    if kind == "home":
        homes = generated_year("community")
        return pd.DataFrame({"load (kW)": homes["load"] / 280, "solar (kW)": homes["solar"] / 55})
    market = generated_year("solar-farm")
    return warehouse(market["solar"]) if kind == "business" else market[["price"]].add_suffix(" (per MWh)")


def proposed_sizes(largest: float) -> list[str]:
    """Return a few round sizes, of which the last is at least `largest` MWh."""
    sizes = [*takewhile(lambda size: size < largest, _round_sizes())]
    sizes.append(next(size for size in _round_sizes() if size >= largest))
    factor, unit = (1, "MWh") if sizes[-_PROPOSED:][0] >= 1 else (1000, "kWh")
    return [f"{round(factor * size, 6):.12g} {unit}" for size in sizes[-_PROPOSED:]]


def _round_sizes() -> Iterator[float]:
    """Yield 0.5 kWh, 1 kWh, 2 kWh, 5 kWh and so on, in MWh."""
    yield 0.0005
    yield from (digit * math.pow(10, power) for power in count(-3) for digit in (1, 2, 5))
