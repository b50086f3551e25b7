"""Make every scenario of a study ready, and refuse all the bad ones at once, before any work."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from storage.series import Reader
from storage.wording import listed
from sweeps.engines.progress import ProgressOption, progress_display
from sweeps.errors import InputError, all_of, located
from sweeps.inputs.aligned import Inputs
from sweeps.inputs.loading import load_inputs
from sweeps.inputs.scenario_studies import Label, scenario_studies
from sweeps.limits import MAX_SCENARIO_VALUES
from sweeps.notices import Notice, announce, merge_scenarios
from sweeps.problem.models import known_models
from sweeps.problem.preparing import prepare
from sweeps.problem.problem import Problem, SurfaceLayout
from sweeps.problem.problem_cache import ScenarioProblems
from sweeps.problem.variables import Variable
from sweeps.running.batches import Workload
from sweeps.study import Study, origin_of
from sweeps.study.grid import limit_cells
from sweeps.wording import counted

_MOST_CAUSES = 20


@dataclass(frozen=True, eq=False)
class Scenario:
    """What a run needs of a scenario's problem, which may be too large to hold."""

    study: Study
    inputs: Inputs
    variables: dict[str, Variable]
    months: list[str]
    surface: SurfaceLayout | None
    workload: Workload


class Scenarios:
    """The scenarios of a cube with these `axes`: its study's, which are `listed`, and any that it kept."""

    def __init__(self, study: Study, axes: Collection[str], models: Mapping[str, int] | None) -> None:
        self.study, self.axes, self.models = study, list(axes), known_models(models)
        self.each: dict[Label, Scenario] = {}
        self.listed: list[Label] = []
        self.problems = ScenarioProblems(self.each, self._problem)
        self.notices: list[Notice] = []

    def add(self, label: Label, problem: Problem) -> None:
        self.problems.keep(label, problem)
        variables, workload = problem.variables_for(self.axes), Workload.of(problem)
        self.each[label] = Scenario(
            problem.study, problem.inputs, variables, problem.months, problem.surface, workload
        )

    def weights(self) -> dict[Label, float]:
        """Return weights that sum to 1. If the study gives weights, an unlisted scenario has none."""
        given = {label: keys["weight"] for label, keys in self.study.scenario.items() if "weight" in keys}
        weights = {label: given.get(label or "", 0.0) if given else 1.0 for label in self.each}
        total = sum(weights.values())
        return {label: weight / total for label, weight in weights.items()}

    def _problem(self, label: Label) -> Problem:
        return Problem(self.each[label].study, self.each[label].inputs, self.models)


def prepare_scenarios(
    study: Study,
    axes: Collection[str],
    models: Mapping[str, int] | None = None,
    progress: ProgressOption = True,
) -> Scenarios:
    """Read and check every scenario. A notice that holds for many of them is announced once."""
    scenarios, origin = Scenarios(study, axes, models), origin_of(study)
    reader = Reader(origin.folder)
    studies = scenario_studies(study, reader)
    with located(f"{origin.prefix}A grid in each of {len(studies):,} scenarios ", "grid"):
        limit_cells(len(studies) * study.grid.cells)
    faults, notices, values = {}, {}, 0
    with progress_display(len(studies), study.has_scenarios and progress, "scenarios read") as report:
        for number, (label, alone) in enumerate(studies.items(), 1):
            try:
                inputs = load_inputs(alone, reader, scenarios.models.get("urdb", 1))
                problem, notices[label] = prepare(alone, inputs, scenarios.models)
            except InputError as error:
                faults[label] = error
            else:
                scenarios.add(label, problem)
                values += problem.inputs.series.size + problem.inputs.history.size
            if values > MAX_SCENARIO_VALUES:
                raise InputError(
                    f"{origin.prefix}The series of the first {number:,} of {len(studies):,} scenarios hold "
                    f"over {MAX_SCENARIO_VALUES:,} values, which is the limit for them all. Shorten "
                    "[horizon], or split the scenarios among several cubes.",
                    field="horizon",
                )
            report(number)
    if faults:
        raise faults[None] if None in faults else _refusal(study, faults, len(studies))
    scenarios.listed, scenarios.notices = list(scenarios.each), merge_scenarios(notices)
    announce(scenarios.notices)
    return scenarios


def _in_scenario(study: Study, label: Label, error: InputError) -> InputError:
    """Point to the scenario's own table if that has the faulty key, and otherwise to the study's."""
    is_own = error.field and error.field.partition(".")[0] in study.scenario.get(label or "", ())
    field = f"scenario.{label}.{error.field}" if is_own else error.field
    return InputError(f"scenario {label}: {error}", field=field)


def _refusal(study: Study, faults: Mapping[Label, InputError], count: int) -> InputError:
    """Name every bad scenario, with the first few causes."""
    causes = defaultdict(list)
    for label, cause in faults.items():
        causes[str(cause)].append(label)
    lines = [f"{listed(labels, count)}: {cause}" for cause, labels in causes.items()]
    if untold := [label for labels in list(causes.values())[_MOST_CAUSES:] for label in labels]:
        lines[_MOST_CAUSES:] = [f"And for other reasons: {listed(untold, count)}."]
    heading = f"{len(faults):,} of {counted(count, 'scenario')} cannot be used. Mend them, or leave them out."
    each = [_in_scenario(study, label, error) for label, error in faults.items()]
    return all_of(each, "\n  ".join([origin_of(study).prefix + heading, *lines]))
