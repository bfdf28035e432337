"""What real logs bring: weather, glitches and angles that wrap."""

from dataclasses import replace

import numpy as np
import pytest

from drmpc_ros.data.logs import Log
from drmpc_ros.identification.fit import identify
from drmpc_ros.model.errors import InputError


def logged(x, u, **more):
    usable = np.ones(len(x) - 1, dtype=bool)
    return Log(np.c_[x], np.c_[u], usable, 0.1, ("x",), ("u",), **more)


def room(count=2000, seed=0):
    rng = np.random.default_rng(seed)
    heat, outside = rng.uniform(0, 4, count), 5 + 3 * np.sin(np.arange(count) / 15)
    x = np.full(count, 20.0)
    for k, w in enumerate(rng.normal(0, 0.02, count - 1)):
        x[k + 1] = 0.95 * x[k] + 0.4 * heat[k] + 0.05 * outside[k] + w
    return logged(x, heat, uncontrolled=np.c_[outside], uncontrolled_names=("outside",))


def wrapped(angle):
    return np.arctan2(np.sin(angle), np.cos(angle))


def test_an_uncontrolled_signal_goes_into_the_offset_and_the_disturbance():
    result = identify(log := room())
    model, (x, u) = result.estimate, (log.states[:, 0], log.inputs[:, 0])
    fitted = [model.A.item(), model.B.item(), model.G.item()]
    assert fitted == pytest.approx([0.95, 0.4, 0.05], abs=1e-3)
    assert model.offset.item() == pytest.approx(0.05 * log.uncontrolled.mean(), abs=0.02)
    seen = x[1:] - model.A.item() * x[:-1] - model.B.item() * u[:-1] - model.offset
    assert np.allclose(result.residuals[:, 0], seen)
    assert 0.15 < np.abs(seen).max() < result.radius


@pytest.mark.parametrize("count", [60, 2000])
def test_a_glitch_is_found_and_can_be_left_out(count):
    log = replace(room(count), uncontrolled=None, uncontrolled_names=())
    clean = identify(log)
    log.states[[20, 40]] += 4
    kept, dropped = identify(log), identify(log, drop_outliers=True)
    assert sorted(kept.outliers.steps) == sorted(dropped.outliers.steps) == [19, 20, 39, 40]
    assert kept.radius == kept.outliers.radius_with > 3
    assert dropped.radius == kept.outliers.radius_without == pytest.approx(clean.radius, rel=0.2)
    assert len(dropped.residuals) == len(kept.residuals) - 4
    assert pytest.approx(clean.estimate.A, abs=0.005) == dropped.estimate.A


@pytest.mark.parametrize("count", [40, 300, 3000])
def test_gaussian_noise_has_no_outliers(count):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        assert not len(identify(logged(*rng.normal(size=(2, count)))).outliers.steps)


def test_a_heading_that_goes_round_is_an_exact_integrator():
    rng = np.random.default_rng(0)
    rate = rng.normal(1, 1, 500)
    log = logged(wrapped(np.cumsum(np.r_[0, 0.1 * rate[:-1] + rng.normal(0, 1e-3, 499)])), rate)
    result = identify(log, angles=[0])
    assert (result.estimate.A.item(), result.warnings) == (1, ())
    assert result.estimate.B.item() == pytest.approx(0.1, abs=2e-4)
    assert result.radius < 0.005
    assert any("--set model.angles=x" in warning for warning in identify(log).warnings)


def test_an_angle_that_rests_at_the_seam_keeps_its_spring():
    torque, angle = np.random.default_rng(0).normal(size=300), np.full(300, 3.1)
    for k in range(299):
        angle[k + 1] = 3.1 + 0.8 * (angle[k] - 3.1) + 0.1 * torque[k]
    model = identify(logged(wrapped(angle), torque), angles=[0]).estimate
    assert [model.A.item(), model.offset.item()] == pytest.approx([0.8, 0.2 * 3.1])


def test_an_angle_in_degrees_is_refused():
    rate = np.random.default_rng(0).normal(1, 1, 100)
    with pytest.raises(InputError, match=r"model\.angles has x.*radians"):
        identify(logged(np.degrees(wrapped(0.1 * np.cumsum(rate))), rate), angles=[0])
