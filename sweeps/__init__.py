"""Value and size energy storage from prices, tariffs and meter data.

The public names load on first use, so that `sweeps --help` does not wait for NumPy, pandas or Numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sweeps import clashes as clashes  # first: it checks that `solver` and `storage` are ours
from sweeps.errors import InputError, SweepsError

if TYPE_CHECKING:
    from sweeps.advice.cashflows import cashflows as cashflows
    from sweeps.advice.size import size as size
    from sweeps.buying.backup import backup as backup
    from sweeps.buying.compare import compare as compare
    from sweeps.cube.dispatch import dispatch as dispatch
    from sweeps.cube.opening import open_cube as open_cube
    from sweeps.cube.query import query as query
    from sweeps.cube.status import status as status
    from sweeps.reporting.report import charts as charts
    from sweeps.reporting.report import report as report
    from sweeps.running.check import check as check
    from sweeps.running.run import run as run
    from sweeps.running.solve import solve as solve
    from sweeps.starting.demo import demo as demo
    from sweeps.starting.init import init as init
    from sweeps.study import Study as Study

_MODULES = {
    "backup": "sweeps.buying.backup",
    "cashflows": "sweeps.advice.cashflows",
    "charts": "sweeps.reporting.report",
    "check": "sweeps.running.check",
    "compare": "sweeps.buying.compare",
    "demo": "sweeps.starting.demo",
    "dispatch": "sweeps.cube.dispatch",
    "init": "sweeps.starting.init",
    "open_cube": "sweeps.cube.opening",
    "query": "sweeps.cube.query",
    "report": "sweeps.reporting.report",
    "run": "sweeps.running.run",
    "size": "sweeps.advice.size",
    "solve": "sweeps.running.solve",
    "status": "sweeps.cube.status",
    "Study": "sweeps.study",
}

__all__ = ["InputError", "SweepsError"]
__all__ += _MODULES


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("storage-sweeps")
    if name not in _MODULES:
        raise AttributeError(f"module 'sweeps' has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return sorted(__all__)
