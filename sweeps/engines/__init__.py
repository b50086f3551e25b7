"""Where work is done: on threads in this process, or as Ray tasks.

A task applies a function to a problem and an argument. The engines know nothing else of either.
"""

from sweeps.engines.choice import EngineOptions, open_engine, usable_cores
from sweeps.engines.engine import Finished, Task
from sweeps.engines.pool import Pool
from sweeps.engines.progress import ProgressOption
