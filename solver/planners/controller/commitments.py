"""What each step of a window must keep to, so that the reserves are honoured and the period can end."""

import numpy as np

from solver.compiling import kernel
from solver.components.program import UnitStore
from solver.components.reserves import calls
from solver.horizon import Horizon
from solver.windows import Window

# In shares of the usable capacity.
COMMITMENT = np.dtype(
    [
        ("least_rise", float),  # by the scheduled trade
        ("most_rise", float),
        ("called_rise", float),  # by the calls on reserves
        ("called_draw", float),
        ("low", float),  # the levels between which the step must end
        ("high", float),
        ("earmarked", float),  # of the cycle limit, for better trades that come later
    ]
)


def commitments_for(
    rules: Horizon, unit: UnitStore, window: Window, held: np.ndarray, earmarked: np.ndarray | float
) -> np.ndarray:
    """Return a COMMITMENT for each step that the plan looks at. `held` covers those that are followed."""
    store, market, steps = unit.store, rules.reserve_market, np.zeros(window.end - window.now, COMMITMENT)
    charging, discharging = store["charge_efficiency"], store["discharge_efficiency"]
    steps["least_rise"], steps["most_rise"] = -store["limit"] / discharging, store["charge_limit"] * charging
    steps["high"], steps["earmarked"] = 1.0, earmarked
    if market.products:
        today, site = steps[: held.shape[1]], market.site

        def ready(up: bool) -> tuple[np.ndarray, np.ndarray]:
            """Return the trade that the holdings leave in one direction, and the backing that they need."""
            shares = np.array([each.up if up else each.down for each in market.products], float)
            backing = shares * [market.backing(unit, each, up) for each in market.products] @ held
            spare = np.minimum(
                market.headroom(unit, up) - shares @ held, store["limit" if up else "charge_limit"]
            )
            return spare if (site.store_export if up else site.grid_charging) else spare.clip(max=0), backing

        (sold, stock), (bought, room) = ready(up=True), ready(up=False)
        today["least_rise"] = -sold * np.where(sold > 0, 1 / discharging, charging)
        today["most_rise"] = bought * np.where(bought > 0, charging, 1 / discharging)
        today["low"], today["high"] = (np.maximum(each, np.r_[each[1:], 0]) for each in (stock, room))
        today["high"] = 1 - today["high"]
        called_out, called_in = calls(market.products, held)
        today["called_draw"] = called_out / discharging
        today["called_rise"] = called_in * charging - today["called_draw"]
    if window.end == window.period.stop:
        last = steps[-1:]
        last["low"], last["high"] = (
            last["low"].clip(min=window.ending[0]),
            last["high"].clip(max=window.ending[1]),
        )
    _narrow(steps, store["keep"])
    return steps


@kernel
def _narrow(steps: np.ndarray, keep: float) -> None:
    """Narrow each step's levels to those from which every later step can keep to its own."""
    for t in range(len(steps) - 1, 0, -1):
        step, before = steps[t], steps[t - 1]
        before.low = min(max(before.low, (step.low - step.called_rise - step.most_rise) / keep), 1.0)
        before.high = max(min(before.high, (step.high - step.called_rise - step.least_rise) / keep), 0.0)
