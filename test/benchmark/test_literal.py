import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from benchmark.literal import LiteralSdp

SOLUTIONS = json.loads((Path(__file__).parents[1] / "fixtures" / "solutions.json").read_text())
POINTS = [
    pytest.param(name, point, id=f"{name}-{index}")
    for name, entry in SOLUTIONS.items()
    for index, point in enumerate(entry["points"])
]


@cache
def program(name):
    """One program for all of a problem's points, so that a stale parameter would show."""
    return LiteralSdp(SOLUTIONS[name]["problem"])


@pytest.mark.long
@pytest.mark.parametrize(("name", "point"), POINTS)
def test_matches_an_independent_transcription(name, point):
    solution = program(name).solve(point["state"], point["count"], point["moment"])

    assert solution.status == point["status"]
    if point["status"] == "infeasible":
        assert (solution.cost, solution.command) == (np.inf, None)
    else:
        assert solution.cost == pytest.approx(point["cost"], rel=1e-4)
        assert solution.command == pytest.approx(point["command"], rel=1e-3, abs=1e-3)
