"""Solving in the process: the library's answers, and no command waits for a slow build."""

import queue
import threading
from dataclasses import replace

import numpy as np
import psutil
import pytest

from drmpc_ros import AssumptionError, load_config, make_controller
from drmpc_ros.control.execution import in_process
from drmpc_ros.control.execution.in_process import InProcess
from drmpc_ros.control.execution.solver import make_solver
from drmpc_ros.planning.planner import make_planner

CONFIG = load_config("demo", ["method=adaptive"])
STATE = np.array([2.5])


@pytest.fixture
def controller():
    return make_controller(CONFIG)


@pytest.fixture
def answers():
    return queue.SimpleQueue()


@pytest.fixture
def solver(answers):
    solver = InProcess(CONFIG.problem, False, answers.put)
    solver.answers = answers
    yield solver
    solver.close()


@pytest.fixture
def finish_build(solver, monkeypatch):
    """Each build hangs until this is called."""
    allowed = threading.Semaphore(0)

    def slow(problem):
        assert allowed.acquire(timeout=60)
        return make_planner(problem)

    def finish():
        allowed.release()
        solver._building[2].exception()

    monkeypatch.setattr(in_process, "make_planner", slow)
    yield finish
    allowed.release()


def step(controller, solver, state=STATE):
    controller.observe(state)
    controller.receive(solver.submit(controller.request()) or solver.answers.get(timeout=60))
    return controller.act()


def test_in_lockstep_it_gives_the_library_s_commands_and_starts_no_process(controller):
    before, library, state = psutil.Process().children(), make_controller(CONFIG), STATE
    solver = make_solver(CONFIG.problem, 10.0, True, print)
    for count in range(12):
        if count == 6:
            for each in (controller, library):
                each.retune(replace(CONFIG.problem, horizon=7))
        command = step(controller, solver, state).command
        assert command == pytest.approx(library.step(state).command, abs=1e-9)
        assert controller.problem.horizon == library.problem.horizon
        state = state + command + 0.5 * (-1) ** count
    assert set(psutil.Process().children()) <= set(before)
    solver.close()


def test_the_old_problem_is_solved_while_a_change_is_built(controller, solver, finish_build):
    step(controller, solver)
    controller.retune(replace(CONFIG.problem, horizon=7))
    steps = [step(controller, solver) for _ in range(3)]
    assert {(each.mode, each.pending) for each in steps} == {("optimal", True)}
    finish_build()
    assert not step(controller, solver).pending
    assert controller.problem.horizon == 7


def test_changes_that_come_faster_than_builds_still_take_effect(controller, solver, finish_build):
    for horizon, in_force in [(7, 5), (8, 7), (9, 8)]:
        controller.retune(replace(CONFIG.problem, horizon=horizon))
        assert step(controller, solver).pending
        assert controller.problem.horizon == in_force
        finish_build()
    assert not step(controller, solver).pending
    assert controller.problem.horizon == 9


def test_a_change_that_cannot_be_built_is_refused(controller, solver, monkeypatch):
    def failing(problem):
        raise AssumptionError("It cannot be built.")

    monkeypatch.setattr(in_process, "make_planner", failing)
    monkeypatch.setattr(solver, "_patience", None)
    step(controller, solver)
    controller.retune(replace(CONFIG.problem, horizon=7))
    assert step(controller, solver).mode == "optimal"
    assert controller.revisions.refusal == "It cannot be built."
    assert step(controller, solver).mode == "optimal"


def test_a_first_problem_that_cannot_be_built_raises():
    with pytest.raises(AssumptionError, match=r"input\.m"):
        InProcess(load_config("demo", ["method=tube", "input.max=0.1"]).problem, False, print)


def test_a_solve_of_several_periods_is_delivered_from_a_thread(controller, solver, answers):
    step(controller, solver)
    controller.observe(STATE)
    job = controller.request(lead=2)
    assert solver.submit(job) is None
    answer = answers.get(timeout=60)
    assert (answer.tick, answer.status) == (job.tick, "optimal")


def test_a_first_plan_and_a_jump_of_the_set_point_are_solved_on_a_thread(controller, solver):
    on_the_spot = []
    for set_point in 0.0, 0.0, 1.0, 1.0, 1.1, 1.2, 1.3, 1.3:
        controller.set_reference([set_point])
        controller.observe(STATE)
        on_the_spot.append(answer := solver.submit(controller.request()))
        controller.receive(answer or solver.answers.get(timeout=60))
        assert controller.act().mode == "optimal"
    assert [each is not None for each in on_the_spot] == [0, 1, 0, 1, 0, 1, 1, 1]
