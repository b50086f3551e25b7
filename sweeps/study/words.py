"""The field's words for a study's keys and a cube's variables, so that a user's own word leads to ours.

The manual's glossary explains the same words, and a test keeps the two in step.
"""

import re
from collections.abc import Iterable

from solver.model.parameters import PARAMETERS
from storage.suggestions import nearest

# Each key, as table.key, with the words that people use for it.
_KEYS = {
    **{f"grid.{each.name}": each.synonyms for each in PARAMETERS if each.synonyms},
    "price.file": "path filename csv",
    "price.column": "col field",
    "price.timezone": "tz zone",
    "horizon.start": "from begin start_date",
    "horizon.end": "to until stop end_date",
    "horizon.final_level": "final_soc end_soc terminal_soc end_level terminal_level",
    "market.supply_slope": "price_impact market_depth supply_curve merit_order",
    "tariff.energy": "rates tou time_of_use energy_charge energy_charges",
    "tariff.energy.import_rate": "rate price buy buy_rate buy_price import_price retail_rate retail_price",
    "tariff.energy.export_rate": "sell sell_rate sell_price export_price feed_in feed_in_tariff fit",
    "tariff.demand": "demand_charge demand_charges demand_rate peak_charge capacity_charge",
    "tariff.demand.rate": "price cost import_rate demand_rate",
    "tariff.demand.ratchet": "demand_ratchet lookback_percent",
    "tariff.energy.instead": "replace replaces override",
    "tariff.sell_all": "buy_all_sell_all gross_metering gross_feed_in",
    "tariff.fixed": "fixed_charge customer_charge monthly_charge",
    "tariff.fixed_per_day": "standing_charge daily_charge supply_charge",
    "tariff.minimum": "minimum_charge minimum_bill min_charge",
    "tariff.billing_day": "billing_cycle meter_read_day",
    "tariff.net_metering": "nem netting",
    "tariff.urdb": "openei utility_rate file",
    "site.curtail": "curtailment spill",
    "site.grid_charging": "charge_from_grid can_grid_charge",
    "site.charge_from": "solar_only solar_charging charging_source",
    "site.store_export": "battery_export discharge_to_grid",
    "site.overload_cost": "voll value_of_lost_load",
    "reserves.NAME.backing": "duration sustain energy_requirement",
    "reserves.NAME.called": "activation deployment utilization throughput",
    "reserves.NAME.limit": "volume max_volume",
    "finance.energy_cost": "cost_per_kwh battery_cost",
    "finance.power_cost": "cost_per_kw inverter_cost",
    "finance.base_cost": "installation_cost connection_cost",
    "finance.fixed_cost": "opex om o&m fom maintenance",
    "finance.lifetime": "life years project_life",
    "finance.discount_rate": "wacc hurdle_rate cost_of_capital",
    "finance.fade": "capacity_fade capacity_loss",
    "finance.subsidy": "grant rebate incentive",
    "finance.tax_credit": "itc investment_tax_credit",
    "finance.tax_rate": "income_tax corporate_tax",
    "finance.ageing": "aging chemistry",
    "finance.retention": "state_of_health soh",
    "finance.availability": "uptime",
    "finance.debt_share": "gearing leverage debt_fraction",
    "finance.debt_term": "tenor loan_term",
    "finance.escalation": "inflation growth",
    "finance.renewable_cost": "pv_cost solar_cost",
    "grid": "battery storage store bess sweep",
    "price": "spot lmp wholesale",
    "load": "consumption usage demand",
    "renewable": "solar pv wind generation production",
    "reserves": "ancillary ancillary_services frequency_response regulation fcr fcas",
    "finance": "costs economics",
}

# What has no key of its own, and what to write for it.
_ADVICE = {
    "min_level max_level min_soc max_soc soc_min soc_max minimum_soc maximum_soc min_state_of_charge "
    "max_state_of_charge": "Give the share of the capacity that may be used as "
    "depth_of_discharge under [grid]: for a charge kept between 10% and 90%, write 0.8.",
    "degradation degradation_rate": "For capacity that is lost each year, give ageing, retention or "
    "fade under [finance]. For a cost on each MWh discharged, give wear_cost under [grid].",
    "capex capital_cost investment cost": "Give energy_cost per kWh, power_cost per kW and base_cost "
    "under [finance].",
    "c_rate crate": "Give its inverse as duration under [grid]: for 0.5C, write duration = 2.",
    "cycle_life lifetime_cycles warranty": "Give the cycles allowed over the years that they must last as "
    "yearly_cycle_limit under [grid]: for 5,475 cycles in 15 years, write 365.",
    "connection connection_limit grid_limit grid_connection interconnection poi_limit": "Give import_limit "
    "and export_limit under [grid].",
    "vat gst tax sales_tax": "Include it in the tariff's rates, and in import_share under [tariff]: for 19% "
    "on the wholesale price, write 1.19. For tax on income, give tax_rate under [finance].",
    "tier tiers block blocks threshold": "Give a tier as one more rule, with above and the change of rate "
    "there, as in { import_rate = -0.02, above = 3000 }.",
    "step timestep time_step resolution interval": "The step is that of the [price] file, or without one, of "
    "the [load] file.",
    "ramp_rate ramp_limit": "Ramping is not modelled: a battery reaches any power within a step.",
}

# Each variable of a cube, with the words that people use for it.
_VARIABLES = {
    "value": "profit margin gross_margin earnings income benefit saving savings",
    "marginal_value": "shadow_price dual derivative",
    "arbitrage": "revenue trading energy_revenue",
    "wear": "degradation degradation_cost cycling_cost",
    "discharged": "throughput cycles energy_sold discharge",
    "total_value": "welfare social_welfare",
    "site_saving": "bill_saving energy_saving",
    "demand_saving": "peak_shaving demand_charge demand_charges",
    "reserve_income": "ancillary ancillary_services frequency_response regulation fcas",
    "baseline_bill": "bill_before bill_without_storage",
    "imported": "imports grid_import purchases",
    "exported": "exports grid_export feed_in",
    "curtailed": "curtailment spill clipping",
    "overload": "unserved lost_load",
}

# What a cube does not hold, under the command that gives it.
_COMMANDS = {
    "size": "npv irr payback payback_years net_value optimal_capacity",
    "dispatch": "level soc state_of_charge schedule",
}

_VARIABLE_OF = {word: name for name, words in _VARIABLES.items() for word in words.split()}
_KEY_OF = [(word, path) for path, words in _KEYS.items() for word in (*words.split(), path.split(".")[-1])]
_UNIT = re.compile(r"(?<!per)_[km]wh?$", re.IGNORECASE)
_ADVICE_ON = {word: advice for words, advice in _ADVICE.items() for word in words.split()}


def suggestion(word: object, known: Iterable[str]) -> str | None:
    """Suggest, in a sentence, the key that was meant by a word that is not among the `known` keys.

    A key of another table is offered with its place. For example, "soc" gives
    "Did you mean initial_level?" among the grid's keys, and "Did you mean initial_level, under [grid]?"
    elsewhere.
    """
    known = list(known)
    here = {word: key for word, path in _KEY_OF if (key := path.rpartition(".")[2]) in known}
    sentences = {word: _elsewhere(path) for word, path in _KEY_OF} | _ADVICE_ON
    sentences |= {word: f"Did you mean {key}?" for word, key in (here | {key: key for key in known}).items()}
    word = _UNIT.sub("", str(word))
    meant = nearest(word, [*known, *here, *sentences])
    # Among so many words one is always a part of another, so only a misspelling of them counts.
    if meant and abs(len(meant) - len(word)) > 2:
        meant = nearest(word, known)
    return meant and sentences[meant]


def variable_suggestion(word: str, known: Iterable[str]) -> str | None:
    """Suggest, in a sentence, the `known` variable that a word means, or the command that gives it."""
    for command, words in _COMMANDS.items():
        if word.lower() in words.split():
            return f"`sweeps {command}` gives that."
    close = nearest(word, known, _VARIABLE_OF)
    return close and f"Did you mean {close}?"


def is_word_for(word: str, known: Iterable[str]) -> bool:
    """Tell whether a word is a synonym of one of the `known` keys, whatever else it may name."""
    return any(word == each and path.rpartition(".")[2] in known for each, path in _KEY_OF)


def _elsewhere(path: str) -> str:
    table, _, key = path.rpartition(".")
    if table.startswith("tariff."):
        return f"Did you mean {key}, in a rule of {table}?"
    return f"Did you mean {key}, under [{table}]?" if table else f"Did you mean the table [{key}]?"
