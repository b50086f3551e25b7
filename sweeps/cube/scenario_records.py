"""What a cube keeps of each scenario: its study and its series. A cube without scenarios has one, None."""

import hashlib
import json
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from storage.cube import StoredCube, lazy_dataset
from sweeps.inputs.aligned import Inputs
from sweeps.inputs.scenario_studies import Label
from sweeps.study import Study, from_json

SCENARIO = "scenario"
RECORDS = "scenarios/record"


class ScenarioRecord(NamedTuple):
    """All of a scenario but its cells and its series' values. Format 2 keeps it as JSON."""

    tables: dict[str, Any]  # its study's, but for those that all share
    digest: str  # of its series
    attrs: dict[str, Any]  # `Inputs.attrs`
    frames: dict[str, dict[str, Any]]  # by group, the `columns`, the `start` in milliseconds and the `steps`
    variables: list[str]
    months: list[str]
    weight: float = 1.0
    listed: bool = True  # in the latest study

    def text(self) -> str:
        return json.dumps(self._asdict())


class StoredScenarios:
    """Reads the scenarios of one generation of a cube."""

    def __init__(self, stored: StoredCube) -> None:
        self.stored, self.records = stored, _records(stored)

    def study(self, label: Label) -> Study:
        """Return the scenario as a study of its own, with the latest grid."""
        return Study(**self.records[label].tables | self._shared)

    def inputs(self, label: Label) -> Inputs:
        """Return the series exactly as the run aligned them."""
        groups = self.records[label].frames or self.stored.nodes
        read = self._row if label else self._whole
        series = read("inputs", label)
        history = read("history", label) if "history" in groups else series.iloc[:0]
        return Inputs.from_attrs(series, history, self.records[label].attrs)

    @cached_property
    def _shared(self) -> dict[str, Any]:
        study = from_json(self.stored.attrs["study"])
        return {"grid": study.grid, **({"currency": study.currency} if study.currency else {})}

    @cached_property
    def _rows(self) -> dict[Label, int]:
        return {label: row for row, label in enumerate(self.records)}

    def _whole(self, group: str, label: Label) -> pd.DataFrame:
        dataset = lazy_dataset(self.stored, group)
        index = pd.DatetimeIndex(dataset["time"].to_numpy(), tz="UTC", freq="infer", name="time")
        columns = {name: dataset[name].to_numpy() for name in self.study(label).series if name in dataset}
        return pd.DataFrame(columns, index=index.as_unit("ns"))

    def _row(self, group: str, label: Label) -> pd.DataFrame:
        record = self.records[label]
        frame, step = record.frames[group], pd.Timedelta(hours=record.attrs["step_hours"]).round("ms")
        start = pd.Timestamp(frame["start"], unit="ms", tz="UTC")
        index = pd.date_range(start, periods=frame["steps"], freq=step, name="time")
        row = self._rows[label], slice(frame["steps"])
        columns = {name: self.stored.fixed(f"{group}/{name}", row) for name in frame["columns"]}
        return pd.DataFrame(columns, index=index.as_unit("ns"))


def _records(stored: StoredCube) -> dict[Label, ScenarioRecord]:
    if SCENARIO not in stored.attrs["axes"]:
        tables, attrs = json.loads(stored.attrs["study"]), stored.nodes["inputs"]["attributes"]
        return {None: ScenarioRecord(tables, stored.attrs["inputs_digest"], attrs, {}, stored.variables, [])}
    texts = zip(stored.axes[SCENARIO], stored.fixed(RECORDS), strict=True)
    return {label: ScenarioRecord(**json.loads(text)) for label, text in texts}


def frames_of(inputs: Inputs) -> dict[str, pd.DataFrame]:
    """Return the series, by the group of the cube that holds them."""
    return {"inputs": inputs.series, **({"history": inputs.history} if len(inputs.history) else {})}


def milliseconds(index: pd.Index) -> np.ndarray:
    """Times as a cube holds them."""
    return pd.DatetimeIndex(index).tz_convert(None).as_unit("ms").to_numpy().astype(np.int64)


def digest(inputs: Inputs) -> str:
    """Fingerprint the series, so that a change shows even if the stored copy is lost."""
    fingerprint = hashlib.sha256(f"{inputs.series.index[0].timestamp()} {inputs.step_hours}".encode())
    for frame in frames_of(inputs).values():
        fingerprint.update(f"{' '.join(frame.columns)} {len(frame)}".encode())
        fingerprint.update(frame.to_numpy("<f8").tobytes())
    return fingerprint.hexdigest()


def digest_of_all(records: Mapping[Label, ScenarioRecord]) -> str:
    """Return a cube's `inputs_digest`."""
    if None in records:
        return records[None].digest
    return hashlib.sha256(json.dumps(records).encode()).hexdigest()
