"""The study: what to read, which market to assume, and which batteries to sweep."""

from solver.model.parameters import Role
from sweeps.study.axes import AXES
from sweeps.study.finance import Finance
from sweeps.study.grid import Grid
from sweeps.study.messages import validated
from sweeps.study.model import Study, as_study, from_json, origin_of, to_json
from sweeps.study.series import reserve_series
from sweeps.study.values import KW_PER_MW
