"""The price models, and the ways to fit a chain that each chooses among.

A cube keeps its model's number, so nothing here changes once it is released. To see what each constant of
the adaptive fit is worth on the prices that it was chosen on, run `python -m benchmarks.price_model`.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class PriceFit:
    name: str
    least_scale: float  # of the usual forecast: a forecast of 0 is missed too
    compression: float  # the usual errors beyond which the signal grows only as their logarithm
    band_range: tuple[float, float]  # the normal scores over which bands are even, so thin in the tails
    dip_share: float  # of the history's steps: those with the lowest errors, which have states of their own
    learns_signal: bool  # by regression on the history, or else it is a fixed blend
    half_life_days: float | None  # of the states' errors, which are refitted each week; None for never
    long_run_shares: tuple[float, float]  # the weight that an old error keeps: an ordinary one, and a spike
    refits_moves: bool  # whether transitions are counted again as the data grows


STEADY = PriceFit(
    name="steady",
    least_scale=0.2,
    compression=2,
    band_range=(-2.0, 2.5),
    dip_share=0,
    learns_signal=False,
    half_life_days=None,
    long_run_shares=(1, 1),
    refits_moves=False,
)
ADAPTIVE = PriceFit(
    name="adaptive",
    least_scale=1,
    compression=4,
    band_range=(-1.7, 2.0),
    dip_share=0.02,
    learns_signal=True,
    half_life_days=15,
    long_run_shares=(0.03, 1),
    refits_moves=True,
)


@dataclass(frozen=True)
class PriceModel:
    fits: tuple[PriceFit, ...]  # to choose among; the last serves where the history cannot tell
    long_steps: bool  # whether a plan crosses the days after its own in long steps


PRICE_MODELS = {
    1: PriceModel((STEADY,), long_steps=False),
    2: PriceModel((ADAPTIVE, STEADY), long_steps=True),
}
