"""Compare a study with the cube that is there, to find what it is to hold and what is left to compute."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

import sweeps
from storage.cube import DONE, PENDING, Damaged, Files, StoredCube, heal
from storage.suggestions import nearest
from storage.wording import listed
from sweeps.cube.axes import OVERWRITE_ADVICE, Axes, axes_of, covered, places, widened
from sweeps.cube.opening import models_of
from sweeps.cube.scenario_records import SCENARIO, StoredScenarios, digest_of_all
from sweeps.engines import ProgressOption
from sweeps.errors import InputError
from sweeps.inputs.scenario_studies import Label
from sweeps.notices import Notice, announce, note, warning
from sweeps.problem.problem import Problem
from sweeps.running.changes import FITTED_KEYS, refuse_changes
from sweeps.running.contents import CubeContents
from sweeps.running.preparation import Scenarios, prepare_scenarios
from sweeps.study import Study
from sweeps.wording import counted


@dataclass(frozen=True)
class Goal:
    """The cube as it will be, and how it comes from the `old` one."""

    scenarios: Scenarios
    axes: Axes
    contents: CubeContents
    old: StoredCube | None = None
    redone: Collection[Label] = ()  # scenarios whose old cells are discarded
    refilled: Collection[Label] = ()  # those whose old cells are solved again, for new variables

    @property
    def asked(self) -> np.ndarray:
        """Mark the cells that the study asks for."""
        grid = axes_of(self.scenarios.study.grid)
        return self.of_scenarios(self.scenarios.listed) & covered(grid, self.axes)

    def of_scenarios(self, labels: Collection[Label]) -> np.ndarray:
        """Mark the cells of these scenarios, in a shape that broadcasts over the cube's."""
        chosen = set(labels)
        marks = [label in chosen for label in self.axes.get(SCENARIO, [None])]
        return np.reshape(marks, [-1] + [1] * (len(self.axes) - 1))


@dataclass(frozen=True)
class Work:
    """What a run has to do. Each mask is over the cells of the goal."""

    wanted: np.ndarray  # to compute
    refilled: np.ndarray  # to solve again, before the new cube takes the place of the old
    kept: dict[str, np.ndarray] | None = None  # where the old cube's values lie on the axes
    stale: np.ndarray | None = None  # not to be taken from the old cube


def set_goal(
    study: Study, old: StoredCube | None, *, redo: Collection[str], progress: ProgressOption
) -> Goal:
    """Read the study's files, and refuse a study that does not fit the cube. Writes nothing."""
    grid = axes_of(study.grid)
    if old:
        _require_same_form(old, study)
    axes = widened(old.axes, grid, str(old.files)) if old else grid
    scenarios = prepare_scenarios(study, axes, models_of(old.attrs) if old else None, progress=progress)
    _require_listed(redo, scenarios, old)
    if study.has_scenarios:
        grid = {SCENARIO: np.array(scenarios.listed, object), **grid}
    variables = {label: list(scenario.variables) for label, scenario in scenarios.each.items()}
    if not old:
        return Goal(scenarios, grid, CubeContents(scenarios, grid, variables))

    axes = widened(old.axes, grid, str(old.files))
    try:
        stored = StoredScenarios(old)
    except Damaged:
        return _require_last_study(Goal(scenarios, axes, CubeContents(scenarios, grid, variables), old, redo))
    kept = [label for label in stored.records if label not in redo]
    refuse_changes(stored, {label: scenarios.each[label] for label in kept if label in scenarios.each})
    for label in kept:
        _take_over(stored, label, scenarios)
        variables[label] = _variables_to_hold(stored, label, scenarios)
    refilled = [label for label in kept if set(variables[label]) - set(stored.records[label].variables)]
    return Goal(scenarios, axes, CubeContents(scenarios, axes, variables), old, redo, refilled)


def _require_same_form(old: StoredCube, study: Study) -> None:
    if study.has_scenarios and SCENARIO not in old.axes:
        raise InputError(
            f"{old.files} has no scenarios, but the study does. {OVERWRITE_ADVICE}", field="scenario"
        )
    if SCENARIO in old.axes and not study.has_scenarios:
        raise InputError(
            f"{old.files} has scenarios, but the study has none. To add it to them, give it a table "
            f"[scenario.NAME], which may be empty. {OVERWRITE_ADVICE}",
            field="scenario",
        )


def _require_listed(redo: Collection[str], scenarios: Scenarios, old: StoredCube | None) -> None:
    labels = [label for label in scenarios.listed if label]
    for label in (label for label in redo if label not in labels):
        if not labels:
            raise InputError(
                "--redo names a scenario, but the study has none. To redo it all, use --overwrite."
            )
        if old and label in old.axes[SCENARIO]:
            raise InputError(
                f"--redo names {label!r}, which {old.files} keeps but the study no longer lists. To compute "
                "it afresh, list it again. To be rid of it, write to another cube or pass --overwrite."
            )
        guess = nearest(label, labels)
        hint = f"Did you mean {guess}?" if guess else f"It has {listed(labels, 10)}."
        raise InputError(f"--redo names {label!r}, but the study has no such scenario. {hint}")


def _require_last_study(goal: Goal) -> Goal:
    """Require the study of the last run, since only that can restore a damaged record of the scenarios."""
    if goal.old and digest_of_all(goal.contents.records) != goal.old.attrs["inputs_digest"]:
        raise InputError(
            f"{goal.old.files}: its record of the scenarios is damaged, and only the study of its last run "
            f"can restore it. {OVERWRITE_ADVICE}"
        )
    return goal


def _take_over(stored: StoredScenarios, label: Label, scenarios: Scenarios) -> None:
    """Take from the cube a scenario that the study does not list, or else what was fitted for it."""
    if label not in scenarios.each:
        try:
            inputs = stored.inputs(label)
        except Damaged:
            raise InputError(
                f"{stored.stored.files}: the series of scenario {label!r} are damaged. List it in the study "
                f"again to restore them. {OVERWRITE_ADVICE}"
            ) from None
        scenarios.add(label, Problem(stored.study(label), inputs, scenarios.models))
        return
    scenario, resolved = scenarios.each[label], stored.records[label].attrs.get("resolved", {})
    fitted = {key: resolved[key] for key in FITTED_KEYS if key in resolved}
    if any(scenario.inputs.resolved[key] != fit for key, fit in fitted.items()):
        scenarios.add(
            label, Problem(scenario.study, scenario.inputs.adding(resolved=fitted), scenarios.models)
        )


def _variables_to_hold(stored: StoredScenarios, label: Label, scenarios: Scenarios) -> list[str]:
    """List the variables that the cells have, and those that a new key adds. A new release adds none."""
    scenario, held = scenarios.each[label], stored.records[label].variables
    if lost := [name for name in held if name not in scenario.variables]:
        raise InputError(
            f"{stored.stored.files} has the variables {', '.join(lost)}, which this study would not compute. "
            f"Restore the keys that gave them, or upgrade storage-sweeps. {OVERWRITE_ADVICE}"
        )
    if len(held) == len(scenario.variables):
        return held
    before = Problem(stored.study(label), scenario.inputs, scenarios.models).variables_for(stored.stored.axes)
    return [name for name in scenario.variables if name in held or name not in before]


def find_work(files: Files, goal: Goal, *, overwrite: bool) -> Work:
    """Mend any damage, and find the cells to compute. The caller must hold the cube's claim."""
    asked, old = goal.asked, goal.old
    now = None if overwrite else StoredCube.find(files)
    if (now and now.attrs) != (old and old.attrs):
        raise InputError(f"Another run changed {files} while this one was reading its study. Run again.")
    if old is None:
        return Work(asked, np.zeros_like(asked))

    kept = places(old.axes, goal.axes)
    old_status, damaged = heal(old)
    status = np.full(asked.shape, PENDING, np.int8)
    status[np.ix_(*kept.values())] = old_status.reshape([len(at) for at in kept.values()])
    done = (status == DONE) & ~goal.of_scenarios(goal.redone)
    refilled = done & goal.of_scenarios(goal.refilled)
    stale = refilled | goal.of_scenarios(goal.redone)

    announce(_cube_notices(goal, old, damaged))
    announce(_coverage_notices(asked, done))
    return Work(asked & ~done, refilled, kept, stale if stale.any() else None)


def _cube_notices(goal: Goal, old: StoredCube, damaged: bool) -> Iterator[Notice]:
    if damaged:
        text = f"Part of {old.files} was damaged. The study's cells in it will be computed again."
        yield warning("cube_damaged", text)
    if (version := old.attrs["package_version"]) != sweeps.__version__:
        text = f"{old.files} was last written by version {version}. Its cells are kept as they are."
        yield warning("cube_from_other_version", text, version=version)
    before, after = (math.prod(map(len, axes.values())) for axes in (old.axes, goal.axes))
    if after > before:
        text = f"Widening {old.files} from {before:,} to {counted(after, 'cell')}."
        yield note("cube_widened", text, "grid", before=before, after=after)
    if goal.redone:
        text = f"Discarding the cells of {listed(goal.redone, 10)}."
        yield note("scenarios_redone", text, "scenario", scenarios=list(goal.redone))
    if unlisted := sorted(goal.scenarios.each.keys() - set(goal.scenarios.listed), key=str):
        weights = goal.scenarios.weights()
        how = "They still count as much as the rest" if weights[unlisted[0]] else "They have no weight"
        text = f"The cube keeps scenarios that the study does not list: {listed(unlisted, 5)}. {how}."
        yield note("scenarios_unlisted", text, "scenario", scenarios=unlisted)


def _coverage_notices(asked: np.ndarray, done: np.ndarray) -> Iterator[Notice]:
    had, cells, holes = int(np.sum(asked & done)), int(asked.sum()), int(np.sum(~asked & ~done))
    if 0 < had < cells:
        text = f"The cube has {had:,} of the study's {cells:,} cells already."
        yield note("run_resumed", text, done=had, cells=cells)
    if holes:
        text = (
            f"Outside this study's grid, the cube has {counted(holes, 'cell')} with no values. "
            "To fill it all, list the earlier values in the grid as well."
        )
        yield note("cells_outside_grid", text, "grid", cells=holes)
