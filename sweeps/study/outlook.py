"""Refuse an outlook for prices that a study does not have."""

from collections.abc import Mapping
from typing import Any

from sweeps.errors import InputError
from sweeps.study.model import Study, named_scenarios

_SOURCES = {
    "price": "[price] or [export_price]",
    "reserves": "[reserves]",
    "energy_rates": "tariff.energy or tariff.urdb",
    "demand_rates": "tariff.demand or tariff.urdb",
}


def check_outlook(study: Study, given: Mapping[str, Any] = {}) -> None:
    """Raise `InputError` if the outlook, or one `given` as a flag, has a stream that no scenario has."""
    outlook = given.get("outlook", dict(study.finance)["outlook"])
    if not isinstance(outlook, Mapping):
        return
    studies = named_scenarios(study).values() or [study]
    present = [name for name in _SOURCES if any(_streams(each)[name] for each in studies)]
    for stream in outlook.keys() & _SOURCES.keys() - set(present):
        other = f", or give the multiples to {' or '.join(present)}" if present else ""
        raise InputError(
            f"outlook has {stream}, but the study has no {_SOURCES[stream]} for it to multiply. "
            f"Leave {stream} out{other}.",
            field=f"finance.outlook.{stream}",
        )


def _streams(study: Study) -> dict[str, Any]:
    tariff = study.tariff
    return {
        "price": study.price or study.export_price,
        "reserves": study.reserves,
        "energy_rates": tariff.energy or tariff.urdb,
        "demand_rates": tariff.demand or tariff.urdb,
    }
