import numpy as np
import pytest

from support.surroundings import Stepped, post, wall


def among(points):
    seen = Stepped()
    seen.see_points(points)
    seen.step()
    return seen


def test_the_margin_follows_the_errors_toward_the_obstacle():
    random, seen = np.random.default_rng(0), among(post(0, 1, 0.1))
    for _ in range(2000):
        seen.step(error=random.normal(0, [0.1, 0.01, 0.0]))
    assert 1 < seen.back_offs["obstacles"] / (2.665 * 0.01) < 1.4


def test_the_errors_of_a_fast_base_do_not_widen_the_margin_of_a_slow_one():
    seen, margins = among(post(0, 30, 0.1)), []
    for speed, error in (1.5, 0.05), (0.0, 0.005):
        for step in range(100):
            seen.step((speed * 0.05 * step, 0, 0), error=np.array([0, error * (step > 5), 0]))
        margins.append(seen.back_offs["obstacles"])
    assert margins[0] > 0.05 > 0.03 > margins[1]


def test_a_jump_of_the_pose_does_not_close_the_doors():
    seen = among(post(0, 3, 0.1))
    for error in [0.002] * 300 + [2.0] + [0.002] * 20:
        seen.step(error=np.array([0, error, 0]))
    assert seen.back_offs["obstacles"] < 0.06


@pytest.mark.parametrize(("certified", "factor"), [(True, 2), (False, 1)])
def test_ten_violations_of_certified_steps_double_the_margin(certified, factor):
    seen = among(wall((-1, 0.3), (1, 0.3)))
    before = seen.back_offs["obstacles"]
    seen.step((0, 0.07, 0), count=10, certified=certified)
    assert seen.back_offs["obstacles"] == pytest.approx(factor * before, rel=0.01)
    assert seen.violation_rates == {"obstacles": 10 / 11}
