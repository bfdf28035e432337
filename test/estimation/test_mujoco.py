"""The documented loop on MuJoCo, whose physics shares nothing with our model."""

import re
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("seed", range(3))
def test_a_cart_pole_moves_half_a_metre_on_two_noisy_positions(monkeypatch, seed):
    pytest.importorskip("mujoco")
    monkeypatch.chdir(ROOT)
    page, names = (ROOT / "docs" / "simulator.md").read_text("utf-8"), {}
    script = re.search("^```python\n(.*?)^```", page, re.M | re.S)[1]
    exec(script.replace("default_rng(0)", f"default_rng({seed})"), names)
    certified = [step.certified for step in names["steps"]]
    cart, angle = np.transpose(names["positions"])
    start = certified.index(True)
    assert start < 50
    assert np.mean(certified[start:]) >= 0.99
    assert abs(cart[99]) < 0.01
    assert np.abs(cart[100 + round(3 / names["period"]) - 1 :] - 0.5).max() < 0.01
    assert 0.05 < np.abs(angle).max() <= 0.2
