"""The quick check of a plan passes none that the check of every stage refuses."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from drmpc_ros import Controller
from support.effort import examples
from support.loops import drive, edge_noise
from support.tubes import random_problem


@settings(max_examples=examples(15))
@given(st.integers(0, 10**6))
def test_a_tail_that_passes_its_room_by_a_hair_is_refused(seed):
    problem, rng = random_problem(seed), np.random.default_rng(seed)
    n = problem.system.n_states
    controller = Controller(problem, source="state", reference=5 * rng.normal(size=n))
    program, solved = controller.planner._program, []
    check, solve = program._check, program.solver.solve
    program.solver.solve = lambda *given: solved.append(solve(*given)) or solved[-1]
    list(drive(controller, np.zeros(n), edge_noise(rng, problem.radius, 8)))

    rows, N = len(controller.planner._rows.normals), problem.horizon
    for _, values, plan in solved:
        reach = check.excess(values, plan, np.zeros((2, N + 1, rows)))[:, N:].max(axis=1)
        for side, row in np.ndindex(2, rows):
            room = np.full((2, N + 1, rows), 1e9)
            room[side, N, row] = reach[side, row] - 1e-6
            assert not check.passes(values, plan, check.table(room))
        assert check.passes(values, plan, check.table(np.full((2, N + 1, rows), 1e9)))
