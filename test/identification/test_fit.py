import numpy as np
import pytest
from scipy.signal import lfilter

from drmpc_ros.data.logs import Log
from drmpc_ros.identification.fit import identify
from drmpc_ros.model.errors import InputError

A, B, OFFSET = np.array([[0.9, 0.2], [0, 0.8]]), np.array([[0.1], [0.05]]), np.array([0.3, -0.1])


def simulate(seed=0, count=300, noise=0.01, law=lambda x, r: r, delay=0, pole=0.0):
    rng = np.random.default_rng(seed)
    w = lfilter([1], [1, -pole], noise * rng.normal(size=(count, 2)), axis=0)
    x, u = np.zeros((count + 1, 2)), np.zeros((count, 1))
    for k in range(count):
        u[k] = law(x[k], rng.normal())
        x[k + 1] = A @ x[k] + B @ u[k - delay] + OFFSET + w[k]
    return Log(x[:-1], u, np.ones(count - 1, dtype=bool), 0.2, ("x1", "x2"), ("u1",))


def scores(result):
    truth = {"A": A, "B": B, "offset": OFFSET}
    estimate, error = vars(result.estimate), vars(result.standard_error)
    return np.concatenate([((estimate[k] - truth[k]) / error[k]).ravel() for k in truth])


def test_standard_errors_are_the_size_of_the_true_errors():
    results = [identify(simulate(seed)) for seed in range(150)]
    assert np.allclose(np.std([scores(result) for result in results], axis=0), 1, atol=0.2)
    assert not any(result.warnings for result in results)


def test_the_radius_holds_every_residual_and_the_held_out_error_is_the_noise():
    result = identify(simulate(count=2000))
    assert 0.8 < np.linalg.norm(result.residuals / result.radius, axis=1).max() < 0.85
    assert np.allclose(result.held_out_rms, 0.01, rtol=0.15)
    assert result.held_out_fit.min() > 0.75


def test_an_exact_log_gives_the_exact_model_and_a_positive_radius():
    result = identify(simulate(noise=0))
    assert np.allclose(result.estimate.A, A, atol=1e-10)
    assert (result.radius > 0).all()
    assert not result.warnings


@pytest.mark.parametrize("delay", [0, 2])
def test_no_step_crosses_a_gap(delay):
    log = simulate(delay=delay)
    kept = np.r_[0:100, 150:300]
    cut = Log(log.states[kept], log.inputs[kept], np.diff(kept) == 1, 0.2, ("a", "b"), ("u",))
    result = identify(cut, delay)
    assert len(result.residuals) == 248 - 2 * delay
    assert np.abs(scores(result)).max() < 3.5
    assert "gaps: 1 of 249" in result.warnings[0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"pole": 0.8}, "correlated in time"),
        ({"delay": 1, "count": 60}, "lacks a lag"),
        ({"law": lambda x, r: -x[0] + 1e-3 * r}, "motion of x1, u1"),
        ({"law": lambda x, r: 1e-4 * r}, "effect of u1"),
    ],
)
def test_doubts_are_reported(options, words):
    assert any(words in warning for warning in identify(simulate(**options)).warnings)


def test_a_plant_that_changes_fails_on_the_held_out_rows():
    log = simulate()
    log.inputs[245:] *= -1
    assert any("held-out error of x1" in warning for warning in identify(log).warnings)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"count": 10}, "9 usable steps.*at least 20"),
        ({"law": lambda x, r: 0.1}, "no change in u1"),
        ({"law": lambda x, r: -x[0]}, "x1, u1 are linear functions"),
    ],
)
def test_an_undetermined_model_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        identify(simulate(**options))
