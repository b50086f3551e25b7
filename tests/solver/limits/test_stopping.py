"""No search runs without end."""

import _thread
import signal
import threading
import time
from dataclasses import replace
from types import SimpleNamespace

import highspy
import numpy as np
import pytest

from solver.planners.runs import Request, Settings
from solver.programs.highs import solve_mip
from solver.programs.linear import Draft
from solver.valuation import run_batteries
from tests.solver.limits.cases import hourly


def hard_case(steps):
    """Exports pay more than imports cost, so every step needs a binary. A cycle limit needs a program."""
    rng = np.random.default_rng(0)
    case = hourly(rng.uniform(40, 60, steps), rng.uniform(0, 0.5, steps), demand=[(range(steps), 5000)])
    return replace(
        case.having(capacity=3, power=1, charge_efficiency=0.9, cycles_per_day=9), export_rate=80.0
    )


def run(case, **settings):
    return run_batteries(case.horizon(), case.batteries(), Settings(**settings), Request())


def test_at_the_time_limit_a_cell_says_how_near_it_came():
    stopped = run(hard_case(200), tolerance=1e-8, time_limit=0.5)
    assert 0 < stopped.errors[0] < np.inf
    assert "solver.time_limit = 0.5 seconds" in stopped.warnings[0]
    assert "% higher" in stopped.warnings[0]


@pytest.mark.parametrize("battery", [{}, {"self_discharge": 0.01, "initial_level": 0.5}])
def test_with_no_time_for_any_program_a_cell_has_a_schedule_and_a_true_bound(battery):
    case = hard_case(60).having(**battery)
    stopped, best = (case.cell(time_limit=seconds, tolerance=0.2) for seconds in (1e-9, 60))
    assert stopped["discharged"] == 0
    assert stopped["value"] < best["value"] < stopped["value"] + stopped["value_error"] < np.inf
    assert "did not reach solver.tolerance" in run(case, time_limit=1e-9).warnings[0]


def test_an_incumbent_that_is_not_feasible_is_not_taken(monkeypatch):
    draft = Draft(1)
    first, second = draft.columns(1.0), draft.columns(1.0)
    draft.earn([(first, 1.0), (second, 2.0)], 1.0)
    draft.exclude(first, second, np.array([True]))
    program = draft.finished(1.0, (), ())
    assert solve_mip(program, program.pairs, 0.0, 10.0).x.tolist() == [0, 1]
    info = SimpleNamespace(primal_solution_status=highspy.kSolutionStatusInfeasible, mip_dual_bound=0.0)
    monkeypatch.setattr(highspy.Highs, "getInfo", lambda _: info)
    assert solve_mip(program, program.pairs, 0.0, 10.0).x is None


def test_ctrl_c_stops_the_search_and_its_thread(capfd, request):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits it ignored
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    run(hard_case(2))  # so that nothing is left to load
    threading.Timer(0.5, _thread.interrupt_main).start()
    began = time.monotonic()
    with pytest.raises(KeyboardInterrupt):
        run(hard_case(400), tolerance=1e-8, time_limit=70)
    for thread in threading.enumerate():
        if thread.name == "sweeps-highs":
            thread.join(60)
    assert time.monotonic() - began < 60
    assert capfd.readouterr() == ("", "")
