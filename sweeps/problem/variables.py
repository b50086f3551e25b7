"""The variables of a cube."""

from collections.abc import Set
from typing import NamedTuple

from solver.accounting.streams import METER_FLOWS, STREAMS


class Variable(NamedTuple):
    units: str
    long_name: str
    monthly: bool = False  # along `month`, and as earned rather than scaled to a year
    needs: str = ""  # what a study must have for it to be there


_YEARLY, _SLOPE, _ENERGY = "{currency}/year", "{currency}/MWh/year", "MWh/year"

VARIABLES = {
    "value": Variable(_YEARLY, "value of the store, U(C)"),
    "marginal_value": Variable(_SLOPE, "marginal value of capacity, U'(C)"),
    **{name: Variable(_YEARLY, stream.long_name, needs=stream.needs) for name, stream in STREAMS.items()},
    "total_value": Variable(_YEARLY, "the owner's cash, with both surpluses"),
    "discharged": Variable(_ENERGY, "energy sold"),
    **{
        name: Variable(_YEARLY if flow.is_money else _ENERGY, flow.long_name, needs="site")
        for name, flow in METER_FLOWS.items()
    },
    "fixed_charges": Variable(_YEARLY, "fixed charges, which both bills leave out", needs="fixed_charges"),
    "monthly_value": Variable("{currency}", "value earned in the month", monthly=True),
    "value_error": Variable(_YEARLY, "numerical error in the value"),
    "realized_value": Variable(_YEARLY, "value of the policy replayed on the actual series", needs="chain"),
    "realized_marginal_value": Variable(_SLOPE, "marginal realized value of capacity", needs="chain"),
    "realized_monthly_value": Variable(
        "{currency}", "realized value earned in the month", monthly=True, needs="chain"
    ),
    "foresight_value": Variable(_YEARLY, "value had the series been known in advance", needs="chain"),
}

SURFACES = {
    "value_function": Variable("{currency}", "value from the start of the step to the end of its period, V"),
    "slope": Variable("{currency}/MWh", "marginal value of stored energy, dV/dx"),
}


def variables_with(features: Set[str]) -> dict[str, Variable]:
    """The variables of a study that has these of the things that a variable `needs`."""
    return {name: variable for name, variable in VARIABLES.items() if variable.needs in {"", *features}}
