"""Our solver beside earlier releases. The two take turns, so that a busy moment slows both alike."""

import math
import pickle
import statistics
import tomllib
from collections.abc import Iterator
from contextlib import nullcontext
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.contests.rows import Row, difference
from benchmarks.contests.studies import Studies, tiny_tables
from benchmarks.foresight import BATTERY
from benchmarks.peers.release import process_of, solve
from benchmarks.timing import SHARED, Timed

RELEASE, _FIRST_RELEASE = "a94930a", "5abb71f"
_THEIR_SECONDS = 20  # the release's time limit on exports that pay more. It uses any that it is given


def demand(studies: Studies) -> Iterator[Row]:
    cells = {"capacity": np.linspace(0.02, 0.4, 20), "period": math.inf}
    ours, theirs = _in_turns(studies, RELEASE, tables_of(studies, "site-demand"), [cells])
    gap, slope_gap = (difference(ours.result[of], theirs.result[of]) for of in ("value", "marginal_value"))
    note = f"Each is solving alone. The values differ by {gap:.0e}, and U′(C) by {slope_gap:.0e}."
    work, agrees = "A year of demand charges, one of 20 cells", gap <= 1e-6 and slope_gap <= 1e-2
    yield Row(work, f"Release {RELEASE}", ours.seconds / 20, theirs.seconds / 20, None, agrees, note)


def feed_in(studies: Studies) -> Iterator[Row]:
    tables = tables_of(studies, "demand-feed-in") | {"solver": {"time_limit": _THEIR_SECONDS}}
    ours, theirs = _in_turns(studies, RELEASE, tables, [{"capacity": np.array([0.1, 0.4])}])
    value, known = ours.result["value"], theirs.result["value"]
    if not studies.tiny:
        known = pd.read_csv(SHARED / "reference" / "demand-feed-in.at-least.csv")["value"].to_numpy()
    gaps = [(each.result["value_error"] / each.result["value"]).max() for each in (ours, theirs)]
    note = (
        f"Ours are at least {(value / known).min():.2%} of the best known values, and within {gaps[0]:.2%} "
        f"of their bounds. Stopped after {_THEIR_SECONDS} s a cell, theirs are up to "
        f"{1 - (theirs.result['value'] / value).min():.1%} lower, and {gaps[1]:.1%} from their bounds."
    )
    work, agrees = "Exports that pay more than imports, two cells", bool((value >= 0.998 * known).all())
    yield Row(work, f"Release {RELEASE}", ours.seconds, theirs.seconds, None, agrees, note)
    yield Row(work, "A minute", ours.seconds, 60, 1, gaps[0] <= 1e-3, "The gap meets the tolerance.")


def price_states(studies: Studies) -> Iterator[Row]:
    tables = studies.price_states(365)
    for work, commit, site, durations, target in (
        ("one to six hours", _FIRST_RELEASE, {}, (1, 2, 3, 4, 6), 20),
        ("at a site", RELEASE, studies.warehouse(), (2, 4), 5),
    ):
        cells = [BATTERY | {"duration": hours} for hours in durations]
        ours, theirs = _in_turns(studies, commit, tables | site, cells)
        gap = difference(ours.result["value"], theirs.result["value"])
        error = (ours.result["value_error"] / ours.result["value"]).max()
        has_our_chain = commit == RELEASE
        yield Row(
            f"A five-minute year with price states, {work}",
            f"Release {commit}",
            ours.seconds / len(cells),
            theirs.seconds / len(cells),
            target,
            error <= 1e-3 and (gap <= 1e-3 or not has_our_chain),
            f"The mean of {len(cells)} cells, within an estimated {error:.0e}. The values differ by {gap:.0e}"
            f"{'' if has_our_chain else ', since that release fits another chain'}.",
        )


def tables_of(studies: Studies, name: str) -> dict[str, Any]:
    """Return a reference study's tables as plain values, which every release can read."""
    if studies.tiny:
        return tiny_tables(name)
    text = (SHARED / "reference" / f"{name}.toml").read_text("utf-8")
    return tomllib.loads(text.replace('"../', f'"{SHARED.as_posix()}/'))


def _in_turns(
    studies: Studies, commit: str, tables: dict[str, Any], batches: list[dict[str, Any]]
) -> list[Timed[dict[str, np.ndarray]]]:
    """Return our total time with our variables, and then the release's. When tiny, we stand in for it.

    Our cells are over sooner, so they are timed before theirs and after. A trifling wear cost makes each
    battery a new one, since the very same would only be remembered.
    """
    study, grid = pickle.dumps(tables), tables["grid"]
    turns: list[list[tuple[float, dict[str, np.ndarray]]]] = [[], []]
    with nullcontext() if studies.tiny else process_of(commit) as release:
        if release:
            release.apply(solve, (study, grid | batches[0] | {"capacity": 0.0}))  # which loads its kernels
        solve(study, grid | batches[0] | {"capacity": 0.0})
        for cells in (grid | batch for batch in batches):
            before, _ = solve(study, cells | {"wear_cost": cells.get("wear_cost", 0) + 1e-9})
            theirs = release and release.apply(solve, (study, cells))
            after, values = solve(study, cells)
            turns[0].append((statistics.mean([before, after]), values))
            turns[1].append(theirs or turns[0][-1])
    return [
        Timed(sum(seconds), {name: np.concatenate([each[name] for each in found]) for name in found[0]})
        for seconds, found in (zip(*side, strict=True) for side in turns)
    ]
