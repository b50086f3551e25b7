"""Kernels read two records: the terms that a step offers, and the battery that acts on them."""

from typing import Any

import numpy as np

Record = Any  # one element of a structured array, whose fields kernels read as attributes

# No battery changes a step's terms. `market` defines the first five, and `site` the rest.
TERMS = np.dtype(
    [
        ("price", float),
        ("impact", float),
        ("consumer", float),
        ("consumer_curvature", float),
        ("producer", float),
        ("net_load", float),  # the load less the generation, in MWh
        ("spillable", float),  # the generation that can be curtailed, in MWh
        ("import_rate", float),  # per MWh
        ("export_rate", float),
    ]
)

# Batteries that differ only in these lie together once sorted, and can share value functions.
PERIOD_FIELDS = [
    ("period", np.int64),  # steps
    ("initial_level", float),
    ("final_low", float),  # the levels between which the last period ends
    ("final_high", float),
]

# A battery is scaled to a usable capacity of 1, and carries the rules of its meter.
STORE = np.dtype(
    [
        ("social", float),  # 1 if the policy counts the community's surplus, else 0
        ("size", float),  # the usable MWh if the policy heeds its price impact, else 0
        ("limit", float),  # the most energy sold in a step
        ("charge_limit", float),  # and bought
        ("charge_efficiency", float),
        ("discharge_efficiency", float),
        ("wear_cost", float),  # that the plan counts on each MWh sold
        ("paid_wear_cost", float),  # the part of it that is paid
        ("keep", float),  # the share of the charge that self-discharge leaves after a step
        ("metered", np.int64),  # whether there is a site. If not, the rest of these are 0
        ("usable", float),  # MWh
        ("import_share", float),
        ("export_share", float),
        ("import_limit", float),  # MWh in a step
        ("export_limit", float),
        ("inverter_limit", float),
        ("overload_cost", float),
        ("curtail", np.int64),
        ("grid_charging", np.int64),
        ("load_first", np.int64),
        ("store_export", np.int64),
        *PERIOD_FIELDS,
    ]
)
