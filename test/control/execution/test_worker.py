"""The solver's process: every job gets an answer, whatever happens to it."""

import os
import queue
import signal

import numpy as np
import psutil
import pytest

from drmpc_ros import AssumptionError, load_config, make_controller
from drmpc_ros.control.execution.worker import Worker

CONFIG = load_config("demo")


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "hung"])
def test_a_lost_worker_is_replaced(number):
    controller, answers = make_controller(CONFIG), queue.SimpleQueue()
    controller.observe(np.array([2.5]))
    job = controller.request()
    # Only the hung one has to run out of time, and then the next solve gets twice as long.
    worker = Worker(CONFIG.problem, 3.0 if number == signal.SIGSTOP else 60.0, answers.put)
    try:
        first = psutil.Process(worker.pid)
        os.kill(first.pid, number)
        worker.submit(job)
        assert answers.get(timeout=90).status == "failed"
        worker.submit(job)
        answer, second = answers.get(timeout=90), psutil.Process(worker.pid)
    finally:
        worker.close()
    assert answer.plan.policy.command == pytest.approx(controller.solve(2.5).plan.policy.command)
    assert worker.restarts == 1
    assert not first.is_running()
    assert not second.is_running()


def test_a_problem_that_cannot_be_built_raises_its_own_error():
    before = psutil.Process().children()
    with pytest.raises(AssumptionError, match=r"input\.m"):
        Worker(load_config("demo", ["input.max=0.1"]).problem, 2.0, print)
    assert set(psutil.Process().children()) <= set(before)


def test_a_solve_that_is_slower_than_the_timeout_gets_through_in_the_end(monkeypatch):
    controller, answers = make_controller(CONFIG), queue.SimpleQueue()
    controller.observe(np.array([2.5]))
    job, ask = controller.request(), Worker._ask

    def slow(worker, request, seconds):
        if request is job and seconds < 100:
            raise TimeoutError
        return ask(worker, request, seconds)

    monkeypatch.setattr(Worker, "_ask", slow)
    worker = Worker(CONFIG.problem, 60.0, answers.put)
    try:
        worker.submit(job)
        worker.submit(job)
        assert [answers.get(timeout=90).status for _ in range(2)] == ["failed", "optimal"]
    finally:
        worker.close()


def test_a_change_whose_build_keeps_failing_is_refused(monkeypatch):
    config, answers = load_config("demo", ["method=tube"]), queue.SimpleQueue()
    controller, ask = make_controller(config), Worker._ask

    def dying(worker, request, seconds):
        if isinstance(request, dict) and 1 in request:
            raise EOFError
        return ask(worker, request, seconds)

    monkeypatch.setattr(Worker, "_ask", dying)
    controller.retune(load_config("demo", ["method=tube", "horizon=7"]).problem)
    worker = Worker(config.problem, 60.0, answers.put)
    try:
        for _ in range(3):
            controller.observe(np.array([2.5]))
            worker.submit(controller.request())
            controller.receive(answers.get(timeout=90))
            step = controller.act()
    finally:
        worker.close()
    assert "died twice" in controller.revisions.refusal
    assert step.mode == "optimal"
