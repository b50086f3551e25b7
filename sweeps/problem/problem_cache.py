"""The problems of many scenarios, which need not all fit in memory."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import TYPE_CHECKING

from sweeps.inputs.scenario_studies import Label

if TYPE_CHECKING:
    from sweeps.problem.problem import Problem

_MOST_AT_HAND = 4
_FITTED_BYTES = 300 * 2**20


class ScenarioProblems(Mapping[Label, "Problem"]):
    """Builds a scenario's problem when it is asked for.

    The last few stay at hand. A chain is slow to fit, so a problem that has one is also kept as a pickle,
    which leaves out what solving adds to it, for as long as there is room.
    """

    def __init__(self, labels: Collection[Label], build: Callable[[Label], Problem]) -> None:
        self._labels, self._build = labels, build
        self._at_hand: dict[Label, Problem] = {}
        self._fitted: dict[Label, bytes] = {}
        self._room = _FITTED_BYTES

    def __getitem__(self, label: Label) -> Problem:
        if label not in self._labels:
            raise KeyError(label)
        if problem := self._at_hand.get(label):
            return problem
        if label in self._fitted:
            return self._hold(label, pickle.loads(self._fitted[label]))
        return self.keep(label, self._build(label))

    def __iter__(self) -> Iterator[Label]:
        return iter(self._labels)

    def __len__(self) -> int:
        return len(self._labels)

    def keep(self, label: Label, problem: Problem) -> Problem:
        """Take a problem that was built elsewhere, in place of any that the scenario had."""
        self._fitted.pop(label, None)
        if problem.uncertain and label is not None and self._room > 0:
            self._fitted[label] = pickle.dumps(problem)
            self._room -= len(self._fitted[label])
        return self._hold(label, problem)

    def _hold(self, label: Label, problem: Problem) -> Problem:
        self._at_hand = dict([*self._at_hand.items(), (label, problem)][-_MOST_AT_HAND:])
        return problem
