"""Read Green Button XML (ESPI), which North American utilities offer as "Download My Data".

It is an Atom feed. Each IntervalBlock lies under the address of a MeterReading, and that links to the
ReadingType which gives the unit, the multiplier and the direction of flow.
"""

import re
from xml.etree.ElementTree import Element, ParseError

import pandas as pd
from defusedxml import DefusedXmlException, ElementTree

from storage.errors import StorageError
from storage.series.tables import NoTableError, Table, in_sheet
from storage.series.zones import offset_name, zone_with_offsets

_UNITS = {"72": "Wh", "38": "W", "": ""}  # by preference, since demand often comes beside energy
_ELECTRICITY = ("", "0", "1", "2")  # codes of the commodity, where it is given
_DIRECTIONS = {"": "delivered", "0": "delivered", "1": "delivered", "4": "net", "19": "received"}
_QUALITIES = dict.fromkeys(("8", "9", "12"), "estimated")
_JANUARY, _JULY = 1_704_067_200, 1_719_792_000  # of 2024, in Unix time
_COLUMNS = ["start", "end", "value", "unit", "direction", "usage point", "meter reading", "quality"]


def green_button_table(name: str, text: str) -> list[Table] | NoTableError:
    """Return the feed's readings of electricity as one table."""
    try:
        feed = ElementTree.fromstring(text, forbid_dtd=True)
        rows, zone = _rows(feed), _zone(feed)
    except DefusedXmlException:
        raise StorageError(f"{name}: it has a DOCTYPE, which Green Button never has. Remove it.") from None
    except (ParseError, ValueError, OverflowError) as error:
        raise StorageError(f"{name}: the XML is damaged or cut short ({error}). Download it again.") from None
    cells = pd.DataFrame(rows, range(1, len(rows) + 1), _COLUMNS, dtype="str")
    for unit in _UNITS.values():
        if len(kept := cells[cells.unit == unit]):
            exports = ", of energy received from the site" if set(kept.direction) == {"received"} else ""
            return [Table(in_sheet(name, kept), f"Green Button XML{exports}", zone=zone)]
    found = f"{name} (Green Button XML): it has no interval readings of electricity in Wh or W."
    return NoTableError(f"{found} Download the interval usage of the electric meter.")


def _rows(feed: Element) -> list[list[str]]:
    entries = feed.findall(".//{*}entry") or [feed]
    types = [(entry, kind) for entry in entries for kind in entry.iterfind(".//{*}ReadingType")]
    by_number = {number: kind for entry, kind in types for number in _type_numbers(entry, "self")}
    linked = {
        _under("MeterReading", entry) or id(entry): by_number[number]
        for entry in entries
        for number in by_number.keys() & _type_numbers(entry, "related")
    }
    rows, kind = [], types[0][1] if types else Element("none")
    for entry in entries:
        meter_reading = _under("MeterReading", entry)
        kind = next((own for owner, own in types if owner is entry), kind)  # without links, the latest serves
        kind = linked.get(meter_reading or id(entry), kind)
        unit = _UNITS.get(_field(kind, "uom")) if _field(kind, "commodity") in _ELECTRICITY else None
        flow, power = _field(kind, "flowDirection"), int(_field(kind, "powerOfTenMultiplier") or 0)
        meter = _under("UsagePoint", entry).rpartition("/")[2]
        labels = [
            str(unit),
            _DIRECTIONS.get(flow, f"flow {flow}"),
            meter,
            f"#{meter_reading.rpartition('/')[2]}",
        ]
        for reading in entry.iterfind(".//{*}IntervalReading"):
            start, value = int(_field(reading, "start")), _field(reading, "value")
            end = start + int(_field(reading, "duration") or _field(kind, "intervalLength"))
            quality = _QUALITIES.get(_field(reading, "quality"), "")
            rows.append([str(start), str(end), value and f"{value}e{power}", *labels, quality])
    return rows


def _field(element: Element, name: str) -> str:
    return (element.findtext(f".//{{*}}{name}") or "").strip()


def _links(entry: Element, *relations: str) -> str:
    return " ".join(link.get("href", "") for link in entry.findall("{*}link") if link.get("rel") in relations)


def _type_numbers(entry: Element, relation: str) -> list[str]:
    return re.findall(r"ReadingType/([^/\s]+)", _links(entry, relation))


def _under(resource: str, entry: Element) -> str:
    """Return the entry's address up to the number of the resource that holds it, or "" if none does."""
    found = re.search(rf"(UsagePoint/\S*)?\b{resource}/[^/\s]+", _links(entry, "self", "up"))
    return found[0] if found else ""


def _zone(feed: Element) -> str | None:
    """Find a zone with the feed's offsets in winter and summer. It only sets how days are counted."""
    if not (standard := int(_field(feed, "tzOffset") or 0)):
        return None
    shift = 0 if _field(feed, "dstStartRule").upper() == "FFFFFFFF" else int(_field(feed, "dstOffset") or 0)
    return (
        zone_with_offsets({_JANUARY: standard, _JULY: standard + shift}) if shift else offset_name(standard)
    )
