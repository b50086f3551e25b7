"""Where batches of cells are solved: on threads in this process, or as Ray tasks."""

from sweeps.engines.choice import choose_engine, open_engine, usable_cores
from sweeps.engines.engine import Engine

__all__ = ["Engine", "choose_engine", "open_engine", "usable_cores"]
