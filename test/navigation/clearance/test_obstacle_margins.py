import numpy as np
import pytest

from support.surroundings import Stepped, post, wall


def among(points):
    seen = Stepped()
    seen.see_points(points)
    seen.step()
    return seen


def margin_after(errors, speed=0.2):
    """Return the margin from a post that is far off along y, after driving along x."""
    seen = among(post(0, 3000, 0.1))
    for step, error in enumerate(errors):
        seen.step((0.05 * speed * step, 0, 0), error=np.array(error))
    return seen.back_offs["obstacles"]


def test_the_margin_follows_the_errors_toward_the_obstacle():
    errors = np.random.default_rng(0).normal(0, [0.1, 0.01, 0.0], (2000, 3))
    assert 1 < margin_after(errors) / (2.665 * 0.01) < 1.4


def test_the_errors_of_a_model_that_was_replaced_are_forgotten():
    seen = among(post(0, 3000, 0.1))
    for step in range(200):
        if step == 100:
            assert seen.back_offs["obstacles"] > 0.08
            seen.forget_errors()
        seen.step((0.01 * step, 0, 0), error=np.array([0, 0.08 if step < 100 else 0.005, 0]))
    assert seen.back_offs["obstacles"] < 0.015


def test_standing_still_does_not_wear_the_margin_down():
    assert margin_after(np.zeros((100, 3)), speed=0) == 0.03


def test_the_margin_follows_errors_that_grow_with_speed_but_not_a_jump_of_the_pose():
    random = np.random.default_rng(0)
    seen = among(post(0, 3000, 0.1))
    margins = {}
    x = 0.0
    for speed in [0.2, 1.5] * 3 + [0.2]:
        for _ in range(150):
            x += 0.05 * speed
            seen.step((x, 0, 0), error=random.normal(0, [0, 0.02 * speed, 0]))
        margins[speed] = seen.back_offs["obstacles"]
    for speed, margin in margins.items():
        assert 0.8 < margin / (2.665 * 0.02 * speed) < 2
    seen.step((x + 5, 0, 0), count=10)
    assert seen.back_offs["obstacles"] < 1.1 * margins[1.5]


def test_a_jump_of_the_pose_does_not_close_the_doors():
    errors = np.outer([0.002] * 300 + [2.0] + [0.002] * 20, [0, 1, 0])
    assert 0.002 < margin_after(errors) < 0.06


@pytest.mark.parametrize("certified", [True, False])
def test_every_violation_counts_and_widens_the_margin_up_to_what_would_have_helped(certified):
    seen = among(wall((-1, 0.3), (1, 0.3)))
    before = seen.back_offs["obstacles"]
    seen.step((0, 0.09, 0), count=10, certified=certified)
    assert seen.back_offs["obstacles"] == pytest.approx(2 * before, rel=0.01)
    assert seen.violation_rates == {"obstacles": 10 / 11}
    seen.step((0, 0.09, 0), count=30, certified=certified)
    # Certified steps kept each wider margin in vain, so they set no limit to what would help.
    helpful = 16 * before if certified else 1.25 * (before + 0.04)
    assert seen.back_offs["obstacles"] == pytest.approx(helpful, rel=0.04)


@pytest.mark.parametrize("settings", [{"margin": 0.01}, {"max_margin": 0.02}])
def test_a_margin_that_cannot_grow_loses_the_level_and_says_so(settings):
    seen = Stepped(**settings)
    seen.see_points(wall((-1, 0.24), (1, 0.24)))
    seen.step(count=40)
    assert not seen.warnings
    seen.step(count=20)
    assert "the level of obstacles is lost" in seen.warnings[0]
