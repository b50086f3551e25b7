"""The features of a study that decide which planners can solve it."""

from typing import Literal

Feature = Literal[
    "energy_tiers",  # this and the next four only where a battery could make them bind
    "demand_tiers",
    "ratchet",
    "minimum",
    "net_metering",
    "demand_window",  # a peak that is the mean of several steps, or of several days
    "demand_charges",
    "reserves",
    "cycle_limit",
    "calendar_limit",  # a cycle limit on days or years that are not made of whole periods, or several limits
    "inverter",  # shared with the generation
    "site",
    "self_discharge",
    "price_impact",
    "chain",  # a Markov chain, whose expectation is wanted
    "no_foresight",  # a controller acts on what it knows at the time
    "grid",  # moves between the levels of a grid, as in the paper's Algorithm 1
    "policy",  # a table of the value or the move at every state of charge
]
