"""Turn the lists of records in JSON, at any depth, into tables."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import pandas as pd

from storage.errors import StorageError
from storage.series.formats.sheets import check_cells
from storage.series.portals import recognize
from storage.series.tables import Table, in_sheet
from storage.series.times.stamps import STAMP

_Record = dict[str, str]


def json_tables(name: str, text: str) -> Iterator[Table]:
    """Yield a table for each kind of record. What the document says outside all lists is their title."""
    try:
        document = _parsed(name, text)
        titles = tuple(f"{key}: {cell}" for key, cell in _fields(document).items())
        kinds: dict[str, list[_Record]] = defaultdict(list)
        for path, record in _records(document, "", {}):
            kinds[path].append(record)
    except RecursionError:
        raise StorageError(f"{name}: its JSON is nested too deep. Export a list of records.") from None
    for records in kinds.values():
        columns = list({key: None for record in records for key in record})
        check_cells(name, len(records), len(columns))
        if len(records) > 1 and len(columns) > 1:
            cells = pd.DataFrame(records, range(1, len(records) + 1), columns, dtype="str").fillna("")
            yield Table(in_sheet(name, cells), "JSON", preamble=titles, portal=recognize(columns))


def _parsed(name: str, text: str) -> Any:
    """Return the document, or a list of those on its lines. Numbers stay as they are written."""
    decoder, documents, at = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str), [], 0
    try:
        while following := re.compile(r"\S").search(text, at):
            document, at = decoder.raw_decode(text, following.start())
            documents.append(document)
    except json.JSONDecodeError as error:
        found = f"{name}, line {error.lineno}: the JSON is damaged or cut short ({error.msg})."
        raise StorageError(f"{found} Download it again.") from None
    return documents[0] if len(documents) == 1 else documents


def _records(node: Any, path: str, outer: _Record) -> Iterator[tuple[str, _Record]]:
    """Yield the innermost records under `node`, each with the fields of the records that hold it."""
    items = _items(node, path.rpartition(".")[2] or "value")
    for item in items:
        fields = _fields(item)
        record = {key: cell for key, cell in outer.items() if key not in fields} | fields
        record |= {f"outer {key}": cell for key, cell in outer.items() if key in fields}
        yield from list(_records(item, path, record)) or [(path, record)]
    if isinstance(node, dict) and not _is_keyed_by_time(node):
        for key, inner in node.items():
            if isinstance(inner, dict | list):
                yield from _records(inner, f"{path}.{key}", outer)


def _items(node: Any, name: str) -> list[dict[str, Any]]:
    """Return the records that `node` itself lists: as objects, as rows, by time, or column by column."""
    if isinstance(node, list):
        return [_as_record(item, name) for item in node if isinstance(item, dict | list)]
    if _is_keyed_by_time(node):
        return [{"time": at} | (one if isinstance(one, dict) else {name: one}) for at, one in node.items()]
    lists = {key: item for key, item in node.items() if isinstance(item, list) and _are_cells(item)}
    for item in node.values():
        lists |= _named_lists(item)
    longest = max(map(len, lists.values()), default=0)
    columns = {key: cells for key, cells in lists.items() if len(cells) == longest}
    rows = zip(*columns.values(), strict=True) if len(columns) > 1 else ()
    return [dict(zip(columns, row, strict=True)) for row in rows]


def _named_lists(node: Any) -> dict[str, list[Any]]:
    """Return the series of a chart, such as [{"name": "Solar", "data": [0, 5]}]."""
    series = [item for item in node if isinstance(item, dict)] if isinstance(node, list) else []
    named = {str(item.get("name")): item.get("data") for item in series}
    return {name: cells for name, cells in named.items() if isinstance(cells, list) and _are_cells(cells)}


def _as_record(item: Any, name: str) -> dict[str, Any]:
    if isinstance(item, dict):
        return item
    if not _are_cells(item):
        return {name: item}
    names = ["time", name] if len(item) == 2 else [f"column {at + 1}" for at in range(len(item))]
    return dict(zip(names, item, strict=True))


def _fields(node: Any, prefix: str = "") -> _Record:
    """Return an object's cells, with those of the objects in it, named as in "price.total"."""
    fields: _Record = {}
    if isinstance(node, dict) and not _is_keyed_by_time(node):
        for key, item in node.items():
            if isinstance(item, dict | list):
                fields |= _fields(item, f"{prefix}{key}.")
            else:
                fields[prefix + key] = "" if item is None else str(item).strip()
    return fields


def _is_keyed_by_time(node: dict[str, Any]) -> bool:
    first = next(iter(node), "")
    return first[:1].isdecimal() and bool(STAMP.match(first) or re.fullmatch(r"\d{10}(\d{3})?", first))


def _are_cells(items: list[Any]) -> bool:
    return not any(isinstance(item, dict | list) for item in items)
