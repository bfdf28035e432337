"""The keys of the adaptive method, of equations and of forecasts."""

import numpy as np
import pytest

from drmpc_ros import make_controller
from drmpc_ros.config.goal_files import file_warnings
from drmpc_ros.config.loading import config_from_values, load_config, make_learner, portable_values
from drmpc_ros.config.reading.defaults import declared_defaults
from drmpc_ros.config.schema import is_live, parameter_names, suggestion
from drmpc_ros.model.errors import InputError

WEIGHTS = {"period": 0.1, "horizon": 10, "cost.Q": 1, "cost.R": 0.1}
MATRICES = WEIGHTS | {"model.A": 1, "model.B": 0.1}
EQUATIONS = WEIGHTS | {
    "model.states": "x",
    "model.inputs": "u",
    "model.equations.x": "x + push",
    "model.terms.push": "gain * sin(u)",
    "model.parameters.gain": 0.1,
}
RADIUS = {"disturbance.radius": 0.1}
DISC = {"constraints.c.expression": "1 - x1**2", "constraints.c.alpha": 0.1}
DRIVE = {
    "period": 0.1,
    "drive.kind": "differential",
    "drive.max_speed": 1,
    "drive.max_turn_rate": 2,
}


def mistakes(values):
    with pytest.raises(InputError) as caught:
        config_from_values(values)
    return caught.value.mistakes


@pytest.mark.parametrize(
    ("values", "method"),
    [
        (MATRICES, "adaptive"),
        (MATRICES | RADIUS, "sdp"),
        (MATRICES | RADIUS | DISC, "adaptive"),
        (MATRICES | RADIUS | {"model.measured": "d", "model.G": 1}, "adaptive"),
        (MATRICES | RADIUS | {"method": "tube"}, "tube"),
        (EQUATIONS | RADIUS, "adaptive"),
        (DRIVE, "adaptive"),
        (DRIVE | {"drive.look_ahead": 0.2}, "adaptive"),
        (DRIVE | RADIUS | {"drive.look_ahead": 0.2}, "tube"),
    ],
)
def test_the_default_method_is_the_same_in_a_file_and_a_node(values, method):
    config = config_from_values(values)
    assert config.problem.method == method
    assert config_from_values(declared_in_a_node(values)).problem.method == method
    assert config_from_values(portable_values(config)).problem.method == method
    assert method != "adaptive" or config.learning.source == "state"


def declared_in_a_node(values, later=()):
    defaults = declared_defaults(values)
    return {name: defaults.get(name) for name in parameter_names(values)} | values | dict(later)


def test_a_node_that_starts_bare_takes_the_method_of_the_problem_that_it_gets():
    assert config_from_values(declared_in_a_node({}, MATRICES | RADIUS)).problem.method == "sdp"
    assert config_from_values(declared_in_a_node({}, MATRICES)).problem.method == "adaptive"


@pytest.mark.parametrize("method", ["sdp", "tube"])
@pytest.mark.parametrize("values", [MATRICES, EQUATIONS | RADIUS, MATRICES | RADIUS | DISC])
def test_the_other_methods_refuse_by_naming_adaptive(values, method):
    (mistake,) = mistakes(values | {"method": method})
    assert "method: adaptive" in mistake


def test_equations_use_their_terms_and_parameters():
    system = config_from_values(EQUATIONS).problem.system
    assert system.step(np.ones(1), np.array([0.5]), np.zeros(1)) == pytest.approx(1.04794255)
    assert is_live("model.parameters.gain") and not is_live("model.terms.push")


def test_an_expression_on_matrices_may_use_parameters():
    disc = DISC | {"constraints.c.expression": "r - x1**2", "model.parameters.r": 4}
    (constraint,) = config_from_values(MATRICES | disc).problem.constraints
    assert constraint.excess(np.array([[3.0]])) == pytest.approx([-5])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"model.A": 1}, "model.equations and model.A are both set"),
        ({"model.offset": 1}, "model.equations and model.offset are both set"),
        ({"model.inputs": None}, "model.inputs is missing"),
        ({"model.terms.push": "gian * u"}, "gian"),
        ({"plant.parameters.mass": 2}, "model.parameters has gain"),
        ({"plant.parameters.gain": "nan"}, "plant.parameters.gain"),
        ({"plant.noise.degrees_of_freedom": 2}, "above 2"),
        (DISC | {"constraints.c.b": 1}, "constraints.c.b and constraints.c.expression"),
    ],
)
def test_a_mistake_is_named_once(changes, words):
    (mistake,) = mistakes(EQUATIONS | changes)
    assert words in mistake


def test_a_wrong_equation_does_not_hide_or_invent_other_mistakes():
    wrong = {"model.equations.x": "x +", "constraints.c.expression": "x", "cost.Q": "1 2"}
    found = mistakes(EQUATIONS | DISC | wrong)
    assert len(found) == 2 and "model.equations.x" in found[0] and "cost.Q" in found[1]


@pytest.mark.parametrize("typed", ["model.params.m", "model.parameter.m", "parameters.m"])
def test_a_misspelt_group_keeps_the_users_name(typed):
    assert suggestion(typed) == "Did you mean model.parameters.m?"


def test_a_node_declares_the_users_names_and_no_templates():
    names = parameter_names([*EQUATIONS, "constraints.c.alpha"])
    assert {"model.parameters.gain", "constraints.c.expression", "period"} <= set(names)
    assert not [name for name in names if "NAME" in name or "STATE" in name]


def test_keys_that_the_method_does_not_read_are_reported():
    (warning,) = config_from_values(MATRICES | {"ambiguity.bound": "support"}).warnings
    assert warning.startswith("ambiguity.bound is not used")
    (warning,) = config_from_values(MATRICES | {"model.parameters.mass": 2}).warnings
    assert warning.startswith("model.parameters.mass is not used")
    assert "a drive has no measured signals" in mistakes(DRIVE | {"model.measured": "wind"})[0]


def test_samples_need_no_bound_and_may_be_correlated(tmp_path):
    np.savetxt(
        file := tmp_path / "w.csv", 50 * np.sin(np.arange(300) / 20), header="w1", comments=""
    )
    values = MATRICES | RADIUS | {"ambiguity.samples_file": str(file)}
    learner, warnings = make_learner(config_from_values(values | {"method": "adaptive"}))
    assert (learner.count, warnings) == (300, [])
    with pytest.raises(InputError, match="method: adaptive"):
        make_learner(config_from_values(values))


@pytest.mark.parametrize("key", ["plant.path=0 0; 1 0", "plant.references=1 0"])
def test_a_reference_file_that_the_plant_overrules_is_reported(key):
    config = load_config("diff_drive", ["plant.path=", key, "reference.file=/moves.csv"])
    (warning,) = config.warnings
    assert warning.startswith(f"{key.partition('=')[0]} and reference.file are both set")


def test_a_forecast_file_reaches_the_controller(tmp_path):
    (file := tmp_path / "f.csv").write_text("time,d\n0,2\n10,2\n")
    values = MATRICES | {"model.measured": "d", "model.G": 0.1, "forecast.file": str(file)}
    # At the set-point, the input cancels the signal before any of it has been seen.
    assert make_controller(config_from_values(values)).step([0]).command == pytest.approx([-2])
    file.write_text("time,x1_max\n0,2\n")
    bounded = MATRICES | RADIUS | {"state.max": 3, "forecast.file": str(file)}
    with pytest.raises(InputError, match="adaptive"):
        file_warnings(config_from_values(bounded))
