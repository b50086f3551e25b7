"""Which table of a study a column most likely belongs in."""

import re

_WORDS = {
    "price": r"price|rate\b|cost",
    "renewable": r"(?<![a-z])(pv|solar|wind|renewable|output|generat|produc|export)",
    "load": r"load|demand|consum|import|(?<![a-z])(use|usage)(?![a-z])",
}


def table_suggested_by(column: str, kind: str | None = None) -> str | None:
    """Return "price", "renewable" or "load", if the column's name suggests one that suits its kind."""
    tables = [table for table in _WORDS if (table, kind) != ("price", "power")]
    return next((table for table in tables if re.search(_WORDS[table], column, re.IGNORECASE)), None)
