import re

import numpy as np
import pytest

from drmpc_ros.model.constraints import Quadratic
from drmpc_ros.model.errors import SizeError
from drmpc_ros.model.problem import Cost, Problem
from drmpc_ros.model.system import LinearSystem
from drmpc_ros.planning.planner import Planner
from drmpc_ros.planning.sdp.size import require_tractable


def problem(states, inputs, horizon, kind, discs=0):
    system = LinearSystem.create(0.5 * np.eye(states), np.eye(states, inputs))
    constraints = [Quadratic.create(system, f"disc{i}", 1, -9, 0.1) for i in range(discs)]
    return Problem.create(
        system, Cost.create(system, 1, 1, kind=kind), horizon, 0.1, 1, constraints
    )


def refusal(*arguments):
    with pytest.raises(SizeError) as caught:
        Planner(problem(*arguments))
    return str(caught.value)


@pytest.mark.parametrize(
    ("states", "inputs", "kind", "discs", "expected"),
    [
        (2, 1, "worst_case", 0, r"LMI of side 601, past the limit of \d+\. Set cost.kind to exp"),
        (6, 3, "expected", 0, r"matrix entries, past the limit of \d"),
        (1, 1, "expected", 1, r"LMIs, past the limit of \d"),
    ],
)
def test_a_refusal_gives_the_limit_and_the_longest_horizon(states, inputs, kind, discs, expected):
    message = refusal(states, inputs, 200, kind, discs)
    assert re.search(f"horizon is 200, .*{expected}", message)
    longest = int(re.search(r"a horizon of at most (\d+)", message)[1])
    require_tractable(problem(states, inputs, longest, kind, discs))
    assert f"at most {longest}" in refusal(states, inputs, longest + 1, kind, discs)


def test_the_expected_cost_is_the_way_out_for_a_drone():
    assert "Set cost.kind to expected" in refusal(6, 3, 20, "worst_case")
    require_tractable(problem(6, 3, 20, "expected"))


def test_a_model_too_large_for_any_horizon_is_told_so():
    assert "a smaller model" in refusal(50, 50, 2, "expected")
