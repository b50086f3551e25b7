"""Our time beside each peer's, on the same data, in one run, on one core.

    python -m benchmarks.speed [ROW ...]

It prints a Markdown table of ratios beside their targets, and then how each pair of answers compares.
Our times are for complete cells, with their parts and U′(C), once compiled. Each time, ours or a peer's, is
the median of the calls that fit in three seconds. It takes a few minutes, and
exits with 1 if answers differ without cause. A missed target is marked, and is no error.
"""

import logging
import pkgutil
import sys
from collections.abc import Sequence

from benchmarks import timing
from benchmarks.timing import SHARED, parser, use_one_core

# By name, so that nothing imports NumPy before the threads are limited.
CONTESTS = {
    "pypsa": "programs:pypsa",
    "milp": "programs:milp",
    "clarabel": "programs:clarabel",
    "site": "sites:site",
    "demand": "limits:demand",
    "ratchet": "tariffs:ratchet",
    "urdb-sample": "tariffs:sample",
    "reserves": "limits:reserves",
    "cycles": "limits:cycles",
    "chain": "grids:chain",
    "price-states": "ourselves:price_states",
    "release-demand": "releases:demand",
    "release-feed-in": "releases:feed_in",
    "release-price-states": "releases:price_states",
    "job-warehouse": "jobs:warehouse",
    "job-reserves": "jobs:reserves",
    "life": "jobs:life",
    "price-curve": "jobs:price_curve",
    "sweep": "ourselves:sweep",
    "horizon": "ourselves:horizon",
    "memory": "ourselves:memory",
    "help": "ourselves:start_up",
    "figure-12": "grids:figure_12",
}


def main(argv: Sequence[str] | None = None) -> None:
    options = parser(__doc__)
    options.add_argument("rows", nargs="*", metavar="ROW", help=f"{', '.join(CONTESTS)}; the default is all")
    given = options.parse_args(argv)
    for name in set(given.rows) - CONTESTS.keys():
        options.error(f"there is no row {name!r}. Choose from {', '.join(CONTESTS)}.")
    if not given.tiny and not (SHARED / "reference").is_dir():
        print("Skipped: this needs the real market data in ../shared. --tiny runs on generated data.")
        return

    use_one_core()
    if given.tiny:
        timing.patience = 0.0
    logging.basicConfig(level=logging.ERROR)  # or PyPSA turns on every library's notes
    from benchmarks.contests.rows import HEADER
    from benchmarks.contests.studies import Studies

    rows = []
    for name in given.rows or CONTESTS:
        print(f"Running {name}", file=sys.stderr)
        rows += pkgutil.resolve_name(f"benchmarks.contests.{CONTESTS[name]}")(Studies(given.tiny))
    if given.tiny:
        print("Two generated days stand in for each study, so these ratios mean nothing.")
    print("", HEADER, *rows, "", *(f"- {row.work}; {row.beside}: {row.note}" for row in rows), sep="\n")
    if not all(row.agrees for row in rows):
        sys.exit("Some answers differ without cause.")


if __name__ == "__main__":
    main()
