"""Open a record in any of the forms that the database hands out."""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from storage.wording import listed, quoted
from sweeps.errors import InputError
from sweeps.limits import MAX_STUDY_BYTES
from sweeps.study.messages import shown

Record = dict[str, Any]

# The bulk download and the API's versions spell keys differently. These lead to the API's spelling.
_RESPELLINGS = {
    "strux$": "structure",
    "sched$": "schedule",
    "^(demandrate|flatdemand|coincidentrate)units$": r"\1unit",
    "^coincidentschedule$": "coincidentrateschedule",
    "^ratename$": "name",
    "^utilityname$": "utility",
    "^demand(min|max)$": r"peakkwcapacity\1",
    "^energy(min|max)$": r"peakkwhusage\1",
}


def open_record(given: str | dict[str, Any], folder: Path) -> Record:
    """Return the one record in a file or a dict, under the API's keys and without the empty ones."""
    content = given if isinstance(given, dict) else _json_in(folder / Path(given).expanduser())
    if isinstance(content, dict):
        content = respelt(content)
        if "error" in content:
            raise InputError(f"It holds an error from OpenEI, {shown(content['error'])}. Download it again.")
        content = content.get("items", content)
    records = content if isinstance(content, list) else [content]
    if not records or not all(isinstance(record, dict) for record in records):
        raise InputError("It holds no rate. Download the rate's JSON from its page at OpenEI.")
    if len(records) > 1:
        names = listed((respelt(record).get("name", "") for record in records), 3)
        raise InputError(
            f"It holds {len(records):,} rates: {names}. Keep one, or download it alone with getpage=LABEL."
        )
    return respelt(records[0])


def respelt(keys: dict[str, Any]) -> dict[str, Any]:
    return _unique([(_spelling(key), value) for key, value in keys.items() if value not in (None, "")])


def number(value: Any, place: str) -> float:
    """Read a number, which some records give as text."""
    with suppress(TypeError, ValueError, OverflowError):
        if not isinstance(value, bool) and abs(found := float(value)) < 1e12:
            return found
    raise InputError(f"{place} is {shown(value)}, but it is a number between -1e12 and 1e12.")


def says_anything(value: Any) -> bool:
    """Tell whether a key has content. Many records fill a key that does not apply with zeros."""
    if isinstance(value, dict):
        return any(says_anything(each) for key, each in value.items() if key not in ("unit", "max"))
    if isinstance(value, list):
        return any(map(says_anything, value))
    return bool(value) and value not in ("0", "false")


def _spelling(key: str) -> str:
    key = re.sub(r"[\s_\ufeff-]", "", str(key)).casefold()
    for pattern, spelling in _RESPELLINGS.items():
        key = re.sub(pattern, spelling, key)
    return key


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if found.setdefault(key, value) is not value and found[key] != value:
            raise InputError(f"It gives {quoted(key)} twice, with different values. Keep one.")
    return found


def _json_in(path: Path) -> Any:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_STUDY_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"It cannot be read: {reason}. A path is relative to the study's file.") from None
    if len(raw) > MAX_STUDY_BYTES:
        raise InputError(
            f"It is over {MAX_STUDY_BYTES >> 20} MB, too large for one rate. Give that rate alone."
        )
    # Only a record's remarks can hold letters that a wrong code page would spoil.
    text = raw.decode(json.detect_encoding(raw), "replace")
    try:
        return json.loads(text, object_pairs_hook=_unique)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        fix = "Save it as UTF-8." if "\ufffd" in text else "Mend that place, or download the rate again."
        raise InputError(f"It is not JSON ({error}). {fix}") from None
