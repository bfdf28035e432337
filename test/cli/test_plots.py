"""What the figures draw, read back from Matplotlib's own objects."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from drmpc_ros import load_config, simulate
from drmpc_ros.cli.plots.runs import plot_runs


@pytest.fixture
def drawn(monkeypatch, tmp_path):
    def draw(name, steps, *settings):
        figures, config = [], load_config(name, settings)
        monkeypatch.setattr(Figure, "savefig", lambda self, *_, **__: figures.append(self))
        plot_runs(config, {"run": (run := simulate(config, steps))}, tmp_path / "a.png")
        return run, figures[0].get_axes()

    return draw


def panel(panels, words, across=None):
    views = [each for each in panels if each.get_ylabel().startswith(words)]
    return next(each for each in views if (each.get_aspect() == 1) == bool(across))


def shows(axes, values):
    lines = [line.get_ydata() for line in axes.lines]
    return any(len(each) == len(values) and np.allclose(each, values) for each in lines)


def legend(axes):
    return {text.get_text() for text in axes.get_legend().get_texts()}


@pytest.mark.parametrize("name", ["quadrotor", "drone", "holonomic_base", "diff_drive"])
def test_a_vehicle_is_seen_from_above_with_its_fence(drawn, name):
    run, panels = drawn(name, 250, *["method=tube"] * (name != "drone"))
    above = panel(panels, "y (m)", across=True)
    assert np.allclose(above.lines[0].get_xydata(), run.states[:, :2])
    assert {"path", "fence"} <= legend(above)
    assert shows(panel(panels, "x (m)"), run.references[:, 0])


def test_a_sensor_shows_the_truth_the_measurement_and_the_estimate(drawn):
    run, panels = drawn("cart_pole", 40)
    angle, speed = panel(panels, "angle (rad)"), panel(panels, "cart_v")
    assert all(shows(angle, each[:, 1]) for each in (run.states, run.measurements, run.estimates))
    assert shows(speed, run.estimates[:, 2])
    assert "measured" in legend(angle) - legend(speed)


def test_a_measurement_of_two_states_has_its_own_panel(drawn):
    run, panels = drawn("cart_pole", 20, "sensor.C=1 0 0 0; 1 0.6 0 0")
    assert shows(panel(panels, "y2"), run.measurements[:, 1])


def test_a_thin_margin_gets_a_close_up(drawn):
    run, panels = drawn("diff_drive", 300)
    close = panel(panels, "distance")
    assert shows(close, 0.5 - run.states[:, 1])
    assert close.get_ylim()[1] < 2 * run.back_offs["wall"].max()


def test_rounding_is_not_drawn_as_motion(drawn):
    assert not np.any(panel(drawn("quadrotor", 50)[1], "yaw (rad)").lines[0].get_ydata())


def test_a_forecast_is_drawn_beside_what_came_and_its_bound_moves(drawn):
    run, panels = drawn("building", 40)
    assert shows(panel(panels, "temperature"), [16] * 28 + [20] * 13)
    assert all(shows(panel(panels, "outside"), each[:, 0]) for each in (run.signals, run.forecasts))


def test_an_expression_is_drawn_as_a_fence(drawn):
    disc = "constraints.disc.expression=0.1 - (x - 1)**2 - y**2", "constraints.disc.alpha=0.1"
    run, panels = drawn("drone", 5, *disc)
    assert shows(
        panel(panels, "expression"), 0.1 - (run.states[:, 0] - 1) ** 2 - run.states[:, 1] ** 2
    )
    assert "fence" in legend(panel(panels, "y (m)", across=True))


def test_a_base_among_obstacles_is_drawn_with_its_true_clearance(drawn):
    run, panels = drawn("navigation", 5)
    assert {"reference", "plan", "footprint"} <= legend(panel(panels, "y (m)", across=True))
    assert shows(panel(panels, "clearance"), run.world.clearances)
