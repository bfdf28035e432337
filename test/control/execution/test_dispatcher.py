"""A quick job is solved on the spot, with the answer that the solver process would give."""

import queue
from dataclasses import replace

import numpy as np
import pytest

from drmpc_ros import load_config, make_controller
from drmpc_ros.control.execution import dispatcher
from drmpc_ros.control.execution.worker import Worker
from drmpc_ros.control.logic import ControlLogic
from drmpc_ros.planning import target


@pytest.mark.parametrize(
    ("method", "quick", "stays"), [("tube", 10.0, True), ("tube", 0.0, False), ("sdp", 10.0, False)]
)
def test_where_a_job_is_solved_changes_no_command(monkeypatch, method, quick, stays):
    monkeypatch.setattr(dispatcher, "QUICK_SECONDS", quick)
    config, answers = load_config("demo", [f"method={method}"]), queue.SimpleQueue()
    logic, library, state = ControlLogic(config.problem), make_controller(config), np.array([9.0])
    worker, here = Worker(config.problem, 60.0, answers.put), []
    try:
        solver = dispatcher.Dispatcher(worker, 100.0)
        for step in range(20):
            if step == 10:
                for each in (logic, library):
                    each.goals.retune(replace(config.problem, horizon=7))
            logic.observe(state)
            answer = solver.submit(logic.request())
            here.append(answer is not None)
            logic.receive(answer or answers.get(timeout=90))
            command = logic.act().command
            assert command == pytest.approx(library.step(state).command, abs=1e-6)
            state = state + command + 0.5 * (-1) ** step
    finally:
        worker.close()
    assert here[:10] == [False] * 5 + [stays] * 5
    assert (here[10], here[-1]) == (False, stays)


def test_the_solver_process_builds_what_a_trajectory_needs(monkeypatch):
    monkeypatch.setattr(dispatcher, "QUICK_SECONDS", 10.0)
    config, answers = load_config("demo", ["method=tube"]), queue.SimpleQueue()
    logic, library, state = ControlLogic(config.problem), make_controller(config), np.array([9.0])
    worker, here = Worker(config.problem, 60.0, answers.put), []
    try:
        solver = dispatcher.Dispatcher(worker, 100.0)
        for step in range(14):
            if step == 10:
                for each in (logic, library):
                    each.goals.set_trajectory([0.0, 1.0], [[9.0], [20.0]])
            expected = library.step(state).command
            with monkeypatch.context() as patch:
                patch.setattr(target, "smoother", lambda *_: pytest.fail("built on the spot"))
                logic.observe(state)
                answer = solver.submit(logic.request())
            here.append(answer is not None)
            logic.receive(answer or answers.get(timeout=90))
            command = logic.act().command
            assert command == pytest.approx(expected, abs=1e-6)
            state = state + command
    finally:
        worker.close()
    assert here[9:] == [True, False, True, True, True]
