"""The axes that a sweep can have, and how a value on each is checked. The solver declares the parameters."""

from solver.model.parameters import PARAMETERS, WAYS, Parameter, Role
from sweeps.study.values import Number, Word

GRID_AXES = {parameter.name: parameter for parameter in PARAMETERS}
AXES = {"scenario": Parameter("scenario", None, "1", (), "scenario", role=Role.SCENARIO)} | GRID_AXES

_MEANINGS = {
    "1": "a fraction",
    "1/h": "the fraction lost in an hour",
    "1/d": "a number of cycles a day",
    "1/year": "a number of cycles a year",
    "MW": "a number of MW",
    "MWh": "a number of MWh",
    "h": "a number of hours",
    "{currency}/MWh": "a cost per MWh",
}


def check_for(axis: Parameter) -> Number | Word:
    """Return the function that validates one value on this axis."""
    if not isinstance(interval := axis.allowed, str):
        return Word(interval)
    low, high = map(float, interval[1:-1].split(","))
    is_multiple = axis.units == "1" and not axis.is_fraction
    return Number(
        f"a {axis.long_name}" if is_multiple else _MEANINGS.get(axis.units, "a number"),
        low,
        high,
        low_allowed=interval.startswith("["),
        high_allowed=interval.endswith("]"),
        fraction=axis.is_fraction,
        advice=f"Write 0 for no {axis.limit}." if axis.limit and not axis.default else axis.advice,
        unit=axis.units if axis.units in ("MW", "MWh") else "",
    )


def clash(names: set[str]) -> tuple[str, str, str] | None:
    """Return a quantity that these axes give in two ways, with a key from each way, or None."""
    for quantity, ways in WAYS.items():
        used = [min(names.intersection(way)) for way in ways if names.intersection(way)]
        if len(used) > 1:
            return quantity, used[0], used[1]
    return None
