"""The one table of what can be swept: the parameters of a battery, and of the site around it.

A row gives its parameter a key under `[grid]`, a dimension of the cube, its validation and its name in text.
A default never changes, because a cube that lacks a dimension has its cells at that dimension's default.
"""

from dataclasses import KW_ONLY, dataclass
from enum import Enum, auto
from math import inf
from typing import Any


class Role(Enum):
    """What sizing does along a parameter."""

    SIZE = auto()  # it searches for the best value
    CHOICE = auto()  # the buyer chooses, so it ranks the values
    ASSUMPTION = auto()  # nothing prices it, so it answers for each value and calls none the best
    SCENARIO = auto()  # as for an assumption, but each has series and settings of its own


@dataclass(frozen=True)
class Parameter:
    """One key of the grid, and dimension of the cube."""

    name: str
    default: Any  # None for a shorthand that only sets other parameters
    units: str  # hours are "h", because xarray would decode "hours" as a time span
    allowed: str | tuple[str, ...]  # an interval, whose square brackets include their end; or words
    long_name: str  # in the cube
    _: KW_ONLY
    meaning: str = ""  # in the manual
    role: Role = Role.ASSUMPTION
    of_surroundings: bool = False  # it changes the site, and so the steps that the battery faces
    always: bool = False  # it is a dimension even when its key is absent
    label: str = ""  # its name in a sentence, where that is not the key with spaces
    limit: str = ""  # what it limits, as in "no power limit", if its default sets no limit
    synonyms: str = ""  # other words for it, which lead a user to the key
    advice: str = ""  # added when a value is refused

    @property
    def is_fraction(self) -> bool:
        return self.allowed in ("[0, 1]", "(0, 1]", "[0, 1)")


# In the order of the cube's dimensions.
# fmt: off
PARAMETERS = (
    Parameter("objective", "profit", "1", ("price_taker", "profit", "welfare"), "what the policy maximizes",
              always=True,
              meaning='`"profit"`; `"price_taker"`, which plans as if it moved no price; or `"welfare"`.'),
    Parameter("capacity", 1.0, "MWh", "[0, inf)", "energy capacity", role=Role.SIZE,
              synonyms="size energy energy_capacity storage_capacity battery_size nameplate mwh kwh e_nom",
              meaning="MWh, measured inside the battery."),
    Parameter("efficiency", None, "1", "(0, 1]", "efficiency each way", label="efficiency each way",
              synonyms="eff eta losses one_way_efficiency",
              meaning="Each way, so 0.9 returns 81%. Give this, the round trip, or both of the next two."),
    Parameter("round_trip_efficiency", None, "1", "(0, 1]", "round-trip efficiency",
              label="round-trip efficiency", synonyms="rte round_trip roundtrip",
              meaning="The square of `efficiency`."),
    Parameter("charge_efficiency", 1.0, "1", "(0, 1]", "efficiency of charging",
              synonyms="efficiency_store eta_charge charging_efficiency",
              meaning="On the way in."),
    Parameter("discharge_efficiency", 1.0, "1", "(0, 1]", "efficiency of discharging",
              synonyms="efficiency_dispatch eta_discharge discharging_efficiency",
              meaning="On the way out."),
    Parameter("initial_level", 0.0, "1", "[0, 1]", "share of capacity held as a period starts and ends",
              role=Role.CHOICE, always=True, label="initial state of charge",
              advice="For a charge in MWh, divide it by the capacity.",
              synonyms="state_of_charge soc initial_soc soc_init start_soc initial_charge start_level "
                       "initial_state_of_charge state_of_charge_initial",
              meaning="The state of charge as each period starts and ends, as a share of what is traded."),
    Parameter("period", 24.0, "h", "(0, inf]", "length of a period", role=Role.CHOICE, always=True,
              synonyms="window optimization_window lookahead look_ahead",
              meaning="Hours, or `inf` for the whole horizon. A short period can cost much of the value."),
    Parameter("duration", 0.0, "h", "[0, inf)", "capacity over power", role=Role.CHOICE, limit="power limit",
              synonyms="hours max_hours storage_hours energy_to_power",
              meaning="The hours at full power, so that power grows with capacity."),
    Parameter("power", inf, "MW", "(0, inf]", "power limit at the grid",
              role=Role.CHOICE, limit="power limit",
              synonyms="rated_power max_power power_rating power_limit inverter inverter_size mw kw p_nom "
                       "discharge_rate max_discharge discharge_power",
              meaning="MW at the grid, in place of `duration`."),
    Parameter("charge_duration", 0.0, "h", "[0, inf)", "capacity over charging power",
              label="charging duration", limit="separate charging limit",
              synonyms="charge_time charge_hours",
              meaning="The hours at full charging power, where that differs."),
    Parameter("charge_power", inf, "MW", "(0, inf]", "limit on charging, in place of the power",
              label="charging power", limit="separate charging limit",
              synonyms="charging_power charge_rate max_charge charge_limit",
              meaning="MW at the grid, in place of `charge_duration`."),
    Parameter("wear_cost", 0.0, "{currency}/MWh", "[0, inf)", "cost of wear per MWh sold",
              synonyms="degradation_cost cycle_cost cycling_cost throughput_cost variable_cost "
                       "marginal_cost",
              meaning="A cost for each MWh sold."),
    Parameter("min_spread", 0.0, "{currency}/MWh", "[0, inf)", "unpaid cost on each MWh sold",
              label="minimum spread", synonyms="minimum_spread hurdle_price cycling_penalty",
              meaning="A cost for each MWh sold that is planned for but not paid, to skip thin trades."),
    Parameter("self_discharge", 0.0, "1/h", "[0, 1)", "share of the level lost in an hour",
              label="self-discharge", synonyms="standing_loss leakage standby_loss",
              meaning="The share of the stored energy that is lost in an hour."),
    Parameter("depth_of_discharge", 1.0, "1", "(0, 1]", "share of capacity that may be used",
              synonyms="dod usable usable_capacity usable_fraction",
              meaning="The usable share of the capacity. Power, cycles and cost go by the whole."),
    Parameter("backup_reserve", 0.0, "1", "[0, 1]", "share of the usable capacity kept for outages",
              synonyms="backup reserve_level outage_reserve emergency_reserve",
              meaning="The share of the usable capacity that is kept for outages, and never traded."),
    Parameter("cycles_per_day", inf, "1/d", "(0, inf]", "most capacities drawn in a day", limit="cycle limit",
              synonyms="cycles cycle_limit max_cycles throughput_limit",
              meaning="The most cycles a day, as a mean over each period."),
    Parameter("daily_cycle_limit", inf, "1/d", "(0, inf]", "most capacities drawn in any local day",
              limit="daily cycle limit", synonyms="daily_cycles max_daily_cycles",
              meaning="The most cycles in any local day, whatever the period."),
    Parameter("yearly_cycle_limit", inf, "1/year", "(0, inf]", "most capacities drawn in twelve months",
              limit="yearly cycle limit", synonyms="cycles_per_year annual_cycles annual_cycle_limit",
              meaning="The most cycles in each twelve months."),
    # Sizing treats the scale as a choice once the solar or wind has a cost.
    Parameter("renewable_scale", 1.0, "1", "[0, inf)", "multiple of the renewable output",
              of_surroundings=True,
              synonyms="pv_size solar_size pv_scale solar_scale pv_capacity solar_capacity kwp",
              meaning="Multiplies `[renewable]`."),
    Parameter("import_limit", inf, "MW", "[0, inf]", "most power imported at the meter",
              of_surroundings=True, limit="import limit",
              synonyms="max_import import_capacity contracted_power fuse transformer",
              meaning="The most MW imported at the meter."),
    Parameter("export_limit", inf, "MW", "[0, inf]", "most power exported at the meter",
              of_surroundings=True, limit="export limit",
              synonyms="max_export export_capacity export_cap feed_in_limit",
              meaning="The most MW exported."),
    Parameter("inverter_limit", inf, "MW", "(0, inf]", "most power through a shared inverter",
              of_surroundings=True, limit="inverter limit",
              synonyms="dc_coupled dc_coupling hybrid_inverter shared_inverter",
              meaning="The most MW through an inverter that the battery shares with DC-coupled solar."),
    Parameter("standby_power", 0.0, "MW", "[0, inf)", "power that the battery draws in every step",
              of_surroundings=True, synonyms="standby auxiliary_load aux_load parasitic_load idle_power",
              meaning="The MW that the battery draws in every step."),
)
# fmt: on

# Quantities that can be given in several ways. A grid, and a cube, uses one way for each.
WAYS: dict[str, list[tuple[str, ...]]] = {
    "efficiency": [
        ("efficiency",),
        ("round_trip_efficiency",),
        ("charge_efficiency", "discharge_efficiency"),
    ],
    "the power limit": [("duration",), ("power",)],
    "the charging power": [("charge_duration",), ("charge_power",)],
}

CONNECTION_LIMITS = {"import_limit", "export_limit", "inverter_limit"}
"""Any of these keys puts the battery at a site."""

SURROUNDINGS_DEFAULTS = {each.name: each.default for each in PARAMETERS if each.of_surroundings}
BATTERY_DEFAULTS = {
    each.name: each.default for each in PARAMETERS if each.default is not None and not each.of_surroundings
}
