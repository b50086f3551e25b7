"""What each constant of the newest price model is worth, on the prices that it was chosen on.

    python -m benchmarks.price_model

Those are NYISO's New York City and North zones in 2018, with and without the day-ahead price, after a history
of four weeks and of six months. A row gives the share of perfect foresight that the store of
`benchmarks.foresight` captures with one constant changed. A second table gives what longer steps across a
plan's later days change, for stores with no period. It needs the market data in ../shared.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

import sweeps
from benchmarks.foresight import BATTERY, STATES
from benchmarks.timing import SHARED, parser
from solver import windows
from solver.information.price_chain.models import ADAPTIVE, PRICE_MODELS, STEADY
from solver.information.price_chain.reviews import dips_over_spikes
from sweeps.inputs.aligned import Inputs
from sweeps.inputs.loading import load_inputs
from sweeps.problem.models import NEWEST_MODELS
from sweeps.problem.problem import Problem
from sweeps.starting.generated import generated_year

NEWEST = NEWEST_MODELS["price_chain"]

RIVALS: dict[str, list[Any]] = {
    "least_scale": [0.2, 4],
    "compression": [2, 10],
    "band_range": [(-2.0, 2.5)],
    "dip_share": [0, 0.05],
    "learns_signal": [False],
    "half_life_days": [None, 5, 45],
    "long_run_shares": [(0.03, 0.03), (0.3, 1)],
    "refits_moves": [False],
}
RIVAL_STEPS = [((26, 3), (2, 1)), ((26, 3), (0, 0.5)), ((2, 3),), ((2, 0.5),)]
DURATIONS = [2, 8, 30, 1000]


def main(argv: Sequence[str] | None = None) -> None:
    tiny = parser(__doc__).parse_args(argv).tiny
    if not tiny and not (SHARED / "data").is_dir():
        print("Skipped: the market data in ../shared is absent. --tiny runs on generated data.")
        return
    studies = dict(_generated() if tiny else _nyiso())
    inputs = [load_inputs(study) for study in studies.values()]
    cases = list(zip(studies.values(), inputs, strict=True))
    foresight = [_earned(Problem(*case).with_foresight()) for case in cases]

    if not tiny:
        _show_dips()
    models = {
        "As the history chooses": PRICE_MODELS[NEWEST].fits,
        "Steady": (STEADY,),
        "Adaptive": (ADAPTIVE,),
    }
    for name, values in RIVALS.items():
        models |= {f"{name} = {value}": (replace(ADAPTIVE, **{name: value}),) for value in values}
    print(f"| Model | {' | '.join(studies)} | Mean |\n| --- {'| ---: ' * (len(studies) + 1)}|")
    for name, model in models.items():
        with patch.dict(PRICE_MODELS, {NEWEST: replace(PRICE_MODELS[NEWEST], fits=model)}):
            shares = np.divide([_earned(Problem(*case)) for case in cases], foresight)
        print(f"| {name} |", *(f"{share:.1%} |" for share in (*shares, shares.mean())), flush=True)
    _show_long_steps(cases[:1] if tiny else cases[1::4])


def _show_long_steps(cases: list[tuple[sweeps.Study, Inputs]]) -> None:
    """The change in `realized_value` from that of plans made in full, in each case."""
    cells = BATTERY | {"period": np.inf, "duration": np.array(DURATIONS)}

    def earned(long_steps: tuple) -> np.ndarray:
        with patch.object(windows, "LONG_STEPS", long_steps):
            return np.array([Problem(*case).earnings(cells, slopes=False).values["value"] for case in cases])

    in_full = earned(())
    print("\n| (Hours ahead, hours in a step) |", *(f"{hours} h |" for hours in DURATIONS))
    print("| --- " + "| ---: " * len(DURATIONS) + "|")
    for long_steps in (windows.LONG_STEPS, *RIVAL_STEPS):
        changes = (", ".join(map("{:+.2%}".format, each)) for each in (earned(long_steps) / in_full - 1).T)
        print(f"| {long_steps} |", *(f"{change} |" for change in changes), flush=True)


def _show_dips() -> None:
    """The measure by which a short history chooses its fit, for each four weeks."""
    for zone in ("nyc", "north"):
        price = pd.read_csv(SHARED / "data" / "nyiso" / f"{zone}-2018.csv")["real_time"].to_numpy()
        weeks = price[: 13 * 28 * 288].reshape(13, -1)
        print(f"Dips over spikes, {zone}:", *(f"{dips_over_spikes(four):.2f}" for four in weeks))


def _earned(problem: Problem) -> float:
    return problem.earnings(BATTERY, slopes=False).values["value"].item()


def _study(start: str, **series: Any) -> sweeps.Study:
    return sweeps.Study(
        **series, horizon={"start": start}, uncertainty={"price_states": STATES}, grid=BATTERY
    )


def _nyiso() -> Iterator[tuple[str, sweeps.Study]]:
    for zone, forecast, start in itertools.product(("nyc", "north"), (True, False), ("01-29", "07-01")):
        file = str(SHARED / "data" / "nyiso" / f"{zone}-2018.csv")
        series = {"price": {"file": file, "column": "real_time"}}
        if forecast:
            series["forecast"] = {"file": file, "column": "day_ahead"}
        yield f"{zone}{', day-ahead' * forecast}, from {start}", _study(f"2018-{start}", **series)


def _generated() -> Iterator[tuple[str, sweeps.Study]]:
    yield "Generated prices", _study("2025-01-29", price=generated_year()["price"][:"2025-01-31"])


if __name__ == "__main__":
    main()
