"""Everything that can refuse a study, done before any cube is touched."""

from collections.abc import Mapping

from sweeps.errors import located
from sweeps.inputs.aligned import Inputs
from sweeps.notices import Notice, note
from sweeps.problem.checks import check_grid
from sweeps.problem.problem import Problem
from sweeps.study import Study, origin_of
from sweeps.wording import size_text


def prepare(
    study: Study, inputs: Inputs, models: Mapping[str, int] | None = None
) -> tuple[Problem, list[Notice]]:
    """Fit any chain and check that the grid can be solved. Return the problem and the notices about it."""
    with located(origin_of(study).prefix):
        problem = Problem(study, inputs, models)
        notices = [*inputs.notices, *problem.notes, *check_grid(problem, study.grid.axes)]
    if size := problem.surface_bytes * study.grid.cells:
        notices.append(
            note("surface_size", f"The surfaces take up to {size_text(size)}.", "surfaces", bytes=size)
        )
    return problem, sorted(notices, key=lambda notice: notice.severity == "warning")
