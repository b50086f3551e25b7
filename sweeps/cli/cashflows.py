"""`sweeps cashflows`."""

from typing import Any

import sweeps
from sweeps.cli.arguments import Coordinates, CubeArgument, parsed_selection
from sweeps.cli.costs import with_cost_flags
from sweeps.cli.output import Format, FormatOption, print_frame


@with_cost_flags()
def cashflows(
    cube: CubeArgument,
    coordinates: Coordinates = None,
    *,
    costs: dict[str, Any],
    format: FormatOption = Format.table,
) -> None:
    """Print one battery's cash, year by year. Its capacity need not be a swept one."""
    table = sweeps.cashflows(cube, **costs, **parsed_selection(coordinates))
    is_wide = format == Format.table and "discharged" in table
    print_frame(table.loc[:, table.any()] if is_wide else table, format)
