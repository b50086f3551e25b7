"""A worksheet that is written from the top down. Only a `Formula` is ever a formula: all text stays text."""

import math
from functools import cache
from typing import Any, NamedTuple

from xlsxwriter import Workbook
from xlsxwriter.utility import quote_sheetname

_NAVY = "#12344D"
_PARAGRAPH_WIDTH = 120  # characters
_LINE_HEIGHT = 14  # points

# A cell's style is any of these words, with spaces between.
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 15, "font_color": _NAVY},
    "heading": {"bold": True, "font_size": 12, "font_color": _NAVY},
    "lead": {"bold": True, "font_size": 11},
    "header": {"bold": True, "font_color": "white", "bg_color": _NAVY, "text_wrap": True, "valign": "bottom"},
    "note": {"font_color": "#586573"},
    "wrapped": {"text_wrap": True},
    "right": {"align": "right", "text_wrap": True},
    "bold": {"bold": True},
    "total": {"bold": True, "top": 1},
    "chosen": {"bold": True, "bg_color": "#E3EEF7"},
    "input": {"num_format": "0.0#%", "bg_color": "#FFF2CC", "font_color": "#0000FF", "border": 1},
    "money": {"num_format": "#,##0;-#,##0;0", "align": "right"},
    "cents": {"num_format": "#,##0.00", "align": "right"},
    "percent": {"num_format": "0.0%", "align": "right"},
    "factor": {"num_format": "0.000"},
    "size": {"num_format": "#,##0.0", "align": "right"},
    "whole": {"num_format": "0"},
}


class Styled(NamedTuple):
    value: Any
    style: str


class Formula(NamedTuple):
    text: str
    value: Any  # what it comes to
    style: str


class Worksheet:
    """Writes rows one after another. `next` is the row that comes next, counted from 0."""

    def __init__(self, book: Workbook, name: str, title: str) -> None:
        self._sheet, self._widths, self.next = book.add_worksheet(name), [12.0], 0
        self._format = cache(lambda style: book.add_format(_properties(style)))
        self._sheet.hide_gridlines(2)
        self._sheet.set_landscape()
        self._sheet.fit_to_pages(1, 0)
        self.row(Styled(f"{title}: {name.lower()}", "title"))
        self.next += 1

    def reference(self, cell: str) -> str:
        """Return how another sheet refers to one of this sheet's cells."""
        return f"{quote_sheetname(self._sheet.name)}!{cell}"

    def widths(self, *widths: float) -> None:
        self._widths = list(widths)
        for column, width in enumerate(widths):
            self._sheet.set_column(column, column, width)

    def row(self, *cells: str | Styled | Formula, style: str = "") -> None:
        for column, given in enumerate(cells):
            cell = Styled(given, "") if isinstance(given, str) else given
            place, form = (self.next, column), self._format(f"{cell.style} {style}")
            if isinstance(cell, Formula):
                value = cell.value if isinstance(cell.value, str) else float(cell.value)
                self._sheet.write_formula(*place, f"={cell.text}", form, value)
            elif not isinstance(cell.value, str):
                self._sheet.write_number(*place, float(cell.value), form)
            elif cell.value:
                self._sheet.write_string(*place, cell.value, form)
            else:
                self._sheet.write_blank(*place, None, form)
        self.next += 1

    def heading(self, text: str) -> None:
        self.next += self.next > 2
        self.row(Styled(text, "heading"))

    def header(self, *names: str, words: int = 0) -> None:
        """Write a table's headings. The first `words` columns hold text, and the rest numbers."""
        lines = max(
            math.ceil(1.25 * len(name) / width) for name, width in zip(names, self._widths, strict=False)
        )
        self._sheet.set_row(self.next, _LINE_HEIGHT * max(lines, 1) + 2)
        self.row(*(Styled(name, "header" if at < words else "header right") for at, name in enumerate(names)))

    def paragraph(self, text: str, style: str = "", label: str = "") -> None:
        """Write text across several columns, after any label, in a row that is tall enough for it."""
        first = last = int(bool(label))
        while sum(self._widths[first : last + 1]) < _PARAGRAPH_WIDTH and last + 1 < len(self._widths):
            last += 1
        lines = math.ceil(len(text) / sum(self._widths[first : last + 1]) * (1.15 if style == "lead" else 1))
        self._sheet.set_row(self.next, _LINE_HEIGHT * max(lines, 1) + 3)
        self._sheet.merge_range(self.next, first, self.next, last, "", self._format(f"wrapped {style}"))
        self.row(*[Styled(label, "bold")] * first, Styled(text, f"wrapped {style}"))


def _properties(style: str) -> dict[str, Any]:
    properties = {"font_name": "Arial", "font_size": 10, "valign": "top"}
    for word in style.split():
        properties |= _STYLES[word]
    return properties
