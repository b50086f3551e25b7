import logging
import sys
import time

import pytest

from sweeps import SweepsError
from sweeps.engines import EngineOptions, Pool, open_engine
from sweeps.engines.progress import progress_display

from .toy import Named

PROBLEMS = {"a": Named("a"), "b": Named("b")}


def pause(problem, seconds):
    for _ in range(100 * seconds):
        time.sleep(0.01)


def test_map_gives_each_item_its_problem_and_keeps_their_order():
    with Pool(PROBLEMS, EngineOptions("local", workers=2)) as pool:
        assert pool.map(Named.join, [("b", 0), ("a", 1), ("b", 2)], unit="names") == ["b/0", "a/1", "b/2"]
        assert pool.map(Named.join, [], unit="names") == []


def test_a_callback_hears_of_a_map_and_cancels_it_amid_a_slow_task():
    heard = []

    def progress(*state):
        heard.append(state)
        if len(heard) == 3:  # the quick task has finished, and nothing else has for half a second
            raise TimeoutError

    options = EngineOptions("local", workers=1, progress=progress)
    with pytest.raises(TimeoutError), Pool(PROBLEMS, options) as pool:
        pool.map(pause, [("a", 0), ("a", 60)], unit="pauses")
    assert heard == [(0, 2, "pauses"), (1, 2, "pauses"), (1, 2, "pauses")]


def test_map_raises_what_a_task_raises():
    with Pool(PROBLEMS, EngineOptions("local")) as pool, pytest.raises(ValueError, match="many"):
        pool.map(Named.join, [("a", 1), ("a", "many")], unit="names")


def test_auto_moves_to_ray_once_the_work_is_seen_to_repay_it(monkeypatch):
    opened = []

    def threads_for_ray(problems, kind, options):
        opened.append(kind)
        return open_engine(problems, "local", options)

    monkeypatch.delenv("RAY_ADDRESS", raising=False)
    monkeypatch.setattr("sweeps.engines.pool.open_engine", threads_for_ray)
    monkeypatch.setattr("sweeps.engines.pool._TIMED_ENOUGH_SECONDS", 1e-9)
    monkeypatch.setattr("sweeps.engines.choice.RAY_REPAYS_SECONDS", 1e-9)
    with Pool(PROBLEMS, EngineOptions(workers=1)) as pool:
        found = pool.map(Named.join, [("a", number) for number in range(50)], unit="names")
    assert found == [f"a/{number}" for number in range(50)]
    assert opened == ["local", "ray"]


@pytest.mark.parametrize(("fault", "note"), [("absent", "not installed"), ("changed", "start_api_server")])
def test_threads_stand_in_for_a_ray_that_is_absent_or_has_changed(fault, note, tmp_path, monkeypatch, caplog):
    (tmp_path / "ray/_private").mkdir(parents=True)  # a release without the method that we replace
    (tmp_path / "ray/__init__.py").touch()
    (tmp_path / "ray/_private/node.py").write_text("class Node: pass")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delenv("RAY_ADDRESS", raising=False)
    if fault == "absent":
        monkeypatch.setitem(sys.modules, "ray", None)
    with Pool(PROBLEMS, EngineOptions("ray", workers=1)) as pool:
        assert (pool.map(Named.join, [("a", 1)], unit="names"), pool.on_ray) == (["a/1"], False)
    assert caplog.messages[0].startswith("Using threads")
    assert note in caplog.messages[0]


def test_threads_do_not_stand_in_for_a_cluster(monkeypatch, closed_port):
    monkeypatch.setitem(sys.modules, "ray", None)
    options = EngineOptions(address=f"127.0.0.1:{closed_port}")
    with pytest.raises(SweepsError, match="Ray is not installed"), Pool(PROBLEMS, options):
        pass


def test_a_log_shows_life_before_anything_has_finished(monkeypatch, caplog):
    monkeypatch.setattr("sweeps.engines.progress.LINE_SECONDS", 0)
    with caplog.at_level(logging.INFO, "sweeps"), progress_display(4, True, "cells") as report:
        report(0)
        report(1)
    assert "0 of 4 cells after" in caplog.messages[0]
    assert caplog.messages[1].startswith("1 of 4 cells, with about")
