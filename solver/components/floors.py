"""Floors: a minimum charge, or the rule of net metering that a credit for energy is never paid out."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from solver.components.component import BillTerm, Lines, PlainBill
from solver.components.leeway import Leeway
from solver.components.margin import Margin
from solver.components.program import BatteryProgram
from solver.model.features import Feature

_ENERGY_LINES = ("imports", "exports", "tiers", "minimum")


@dataclass(frozen=True, eq=False)
class Floor(BillTerm):
    """Tops up the lines before it: all of them for a minimum, and those for energy under net metering."""

    line: Literal["minimum", "net_metering"]
    least: dict[range, float]  # what each month or year must come to

    stream = "site_saving"

    @property
    def features(self) -> set[Feature]:
        return {self.line}

    def spans(self) -> list[range]:
        return list(self.least)

    def between(self, start: int, stop: int) -> Self | None:
        within = {span: least for span, least in self.least.items() if start <= span.start < stop}
        moved = {range(span.start - start, span.stop - start): least for span, least in within.items()}
        return replace(self, least=moved) if moved else None

    def lines(self, imported: np.ndarray, baseline: np.ndarray, earlier: Lines) -> Lines:
        due = np.zeros(len(imported))
        for span, least in self.least.items():
            due[span.start : span.stop] = max(least - self._sum(earlier, span), 0.0) / len(span)
        return {self.line: due}

    def simplified(self, leeway: Leeway, plain: PlainBill) -> Self | None:
        """A floor is dropped wherever no schedule could bring the charges down to it."""
        kept, (import_price, export_price) = {}, plain.prices
        for span, least in self.least.items():
            left = least - self._sum(plain.standing, span)
            steps = np.arange(span.start, span.stop)
            if leeway.least_cost(steps, import_price - plain.discount, export_price) < left:
                kept[span] = left
        return replace(self, least=kept) if kept else None

    def at_margin(self, margin: Margin, bill: Lines) -> None:
        """Energy is free where a top-up is expected. For a year, that is clear only in its last month."""
        for span in filter(margin.touches, self.least):
            if span.stop <= margin.forecast_end and bill[self.line][span.start] > 0:
                margin.counts[span.start : span.stop] = False

    def add_rows(self, program: BatteryProgram) -> None:
        """A top-up's column is its money over a typical price, which keeps the program well scaled."""
        price, charged = program.frame.price, [each for each in program.charged if self._counts(each.line)]
        for span, least in self.least.items():
            counted = []
            for _, steps, columns, prices in charged:
                within = (span.start <= steps) & (steps < span.stop)
                counted.append((columns[within], -prices[within] / price))
            left = least / program.unit.size - self._sum(program.constants, span)
            top_up = program.excess(counted, left / price, span)
            program.charge_over(self.line, top_up, price, np.arange(span.start, span.stop))

    def _counts(self, line: str) -> bool:
        return self.line == "minimum" or line in _ENERGY_LINES

    def _sum(self, lines: Lines, span: range) -> float:
        return sum(due[span.start : span.stop].sum() for line, due in lines.items() if self._counts(line))
