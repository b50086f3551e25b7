"""The study's tables, apart from the grid, the series and the finance."""

import math
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, field_validator, model_validator

from sweeps.limits import LEAST_TOLERANCE, MAX_LEVELS, MAX_STATES
from sweeps.study.messages import Fault, shown
from sweeps.study.values import Moment, Number, StudyTable, Word, count_of, fraction, is_list

_PRICE = Number("a price per MWh", low=-math.inf, low_allowed=False)
_OFFSET = Number("a number of MW", low=-math.inf, low_allowed=False)
_SUPPLY_SLOPE = Number("a rise in price per MW", advice='To estimate it, write "fit".')
_ROUNDING = 1e-3  # how far from 1 typed probabilities may sum: three times 0.3333 passes

DemandSlope = Annotated[float, Number("a fall in MW per unit of price")]
States = Annotated[int, count_of(MAX_STATES, "states")]
Levels = Annotated[int, count_of(MAX_LEVELS, "intervals")]


class Span(StudyTable):
    """A span of time, with its end excluded. A time with no offset is in the study's zone."""

    start: Moment | None = None
    """A date, such as `2024-07-01`, or a time. One with no offset is in the study's zone."""
    end: Moment | None = None
    """The same, and excluded."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        start, end = self.start, self.end
        if start and end and bool(start.tzinfo) == bool(end.tzinfo) and end <= start:
            raise Fault(f"is {shown(end)}, but it is excluded, so it must be later than start.", key="end")
        return self


def _final_level(given: Any) -> Any:
    is_free = isinstance(given, str) and given == "free"
    return given if given is None or is_free else fraction('"free", or a fraction')(given)


class HorizonTable(Span):
    """The time that is valued, how it is cut into periods, and where the last one ends."""

    periods: Annotated[str, Word(("elapsed", "local"))] = "elapsed"
    """Periods are counted in hours from the start, or with `"local"`, end at local midnights."""
    final_level: Annotated[float | Literal["free"] | None, BeforeValidator(_final_level)] = None
    """The last state of charge, as a fraction or `"free"`, in place of `initial_level`. What is left is not
    priced."""


class MarketTable(StudyTable):
    """How the battery's trades move the price. By default they do not."""

    supply_slope: tuple[tuple[float, float], ...] | Literal["fit"] = ((0.0, 0.0),)
    """The rise in price for each MW bought: a number, bands as `[[from price, slope], ...]`, or `"fit"`."""
    market_demand_slope: DemandSlope = 0.0
    """The fall in the whole market's demand, in MW, for each unit of price."""
    community_demand_slope: DemandSlope = 0.0
    """The same for `[load]`."""
    impact: Annotated[str, Word(("power", "energy"))] = "power"
    """Whether the price answers to the battery's MW, or with `"energy"` to its MWh in a step."""
    demand_cutoff: StrictBool = True
    """Whether the community's demand stops at 0, and above `max_price`."""
    max_price: Annotated[float, _PRICE] | None = None
    """The price above which the community buys nothing."""

    @property
    def has_impact(self) -> bool:
        return self.supply_slope == "fit" or any(slope for _, slope in self.supply_slope)

    @field_validator("supply_slope", mode="before")
    @classmethod
    def _bands(cls, given: Any) -> list[tuple[float, float]] | str:
        if isinstance(given, str) and given == "fit":
            return given
        if not is_list(given):
            return [(0.0, _SUPPLY_SLOPE(given))]
        rows = list(given)
        if not rows or not all(is_list(row) and len(row) == 2 for row in rows):
            raise Fault(
                f"is {shown(given)}, but it is one number, or pairs of [from price, slope], "
                "as in [[0, 0.004], [16, 0.043]]."
            )
        bands = [(_PRICE(price), _SUPPLY_SLOPE(slope)) for price, slope in rows]
        for (before, _), (after, _) in pairwise(bands):
            if after <= before:
                raise Fault(
                    f"has a band from {shown(after)} after one from {shown(before)}. "
                    "List the pairs as [from price, slope], with rising prices."
                )
        return bands

    @model_validator(mode="after")
    def _community_within_market(self) -> Self:
        if self.community_demand_slope > self.market_demand_slope:
            raise Fault(
                f"is {shown(self.community_demand_slope)}, but the community is part of the market, so it "
                f"cannot exceed market_demand_slope, which is {shown(self.market_demand_slope)}.",
                key="community_demand_slope",
            )
        return self


def _listed(given: Any) -> list[Any]:
    if not is_list(given) or not (items := list(given)):
        raise Fault(f"is {shown(given)}, but it is a list with an entry for each state.")
    if len(items) > MAX_STATES:
        raise Fault(f"has {len(items):,} states, but the limit is {MAX_STATES}.")
    return items


def _probabilities(given: Any, where: str = "") -> list[float]:
    """Check that probabilities sum to 1, and remove the rounding with which they were typed."""
    chances = [fraction("a probability")(chance) for chance in _listed(given)]
    total = math.fsum(chances)
    if abs(total - 1) > _ROUNDING:
        raise Fault(f"sums to {shown(total)}{where}, but the chances of all the states must sum to 1.")
    return chances if math.isclose(total, 1, rel_tol=1e-12) else [chance / total for chance in chances]


def _offsets(given: Any) -> list[float]:
    return [_OFFSET(offset) for offset in _listed(given)]


def _rows(given: Any) -> list[list[float]]:
    return [_probabilities(row, f" in row {number}") for number, row in enumerate(_listed(given), 1)]


class ChainTable(StudyTable):
    """A given Markov chain: in state s the generation is max(renewable + offsets[s], 0) MW."""

    offsets: Annotated[tuple[float, ...], BeforeValidator(_offsets)]
    transition: Annotated[tuple[tuple[float, ...], ...], BeforeValidator(_rows)]
    start: Annotated[tuple[float, ...], BeforeValidator(_probabilities)] | None = None

    @model_validator(mode="after")
    def _square(self) -> Self:
        states = len(self.offsets)
        if {len(self.transition), *map(len, self.transition)} != {states}:
            raise Fault(
                f"must have {states} rows of {states} chances, one for each offset.", key="transition"
            )
        if self.start is not None and len(self.start) != states:
            raise Fault(f"has {len(self.start)} chances, but there are {states} offsets.", key="start")
        return self


class UncertaintyTable(StudyTable):
    """What is not known in advance. By default everything is."""

    foresight: StrictBool = True
    """With `false`, a controller runs the battery on what it could have known."""
    renewable_states: States | None = None
    """The number of states of a Markov chain that is fitted to `[renewable]`."""
    renewable_chain: ChainTable | None = None
    """A given chain: `offsets` in MW from `[renewable]`, a `transition` row for each state, and any `start`
    chances."""
    price_states: States | None = None
    """The number of states of a Markov chain for the price's departure from its forecast."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.renewable_states and self.renewable_chain:
            raise Fault("has both renewable_states, which fits a chain, and renewable_chain. Keep one.")
        renewable = len(self.renewable_chain.offsets) if self.renewable_chain else self.renewable_states
        states = (renewable or 1) * (self.price_states or 1)
        if states > MAX_STATES:
            raise Fault(
                f"has {states:,} states, {renewable} renewable times {self.price_states} price, "
                f"but the limit is {MAX_STATES}."
            )
        return self


class Solver(StudyTable):
    """The method, and its accuracy where it is not exact."""

    method: Annotated[str, Word(("threshold", "sdp"))] = "threshold"
    """Or `"sdp"`, the paper's slower baseline on a grid."""
    tolerance: Annotated[float, Number("a relative error", low=LEAST_TOLERANCE, high=1)] = 1e-3
    """The relative error allowed in `value`, where the method is not exact."""
    levels: Levels = 20
    """The intervals in the grid of `"sdp"`."""
    time_limit: Annotated[float, Number("a number of seconds", low_allowed=False)] = 120.0
    """The seconds that one cell may search. It then keeps its best schedule, and warns."""


class Surfaces(Span):
    """The window over which every cell's value function is stored, at `levels` + 1 points."""

    start: Moment = Field(description="Give the start of the window, as in start = 2024-01-01.")
    """The start of the window."""
    end: Moment = Field(description="Give the end of the window, as in end = 2024-01-02.")
    """Its end, which is excluded."""
    levels: Levels = 20
    """The intervals from empty to full."""
