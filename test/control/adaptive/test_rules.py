"""Each rule of the learner, by a scenario that goes right with it and wrong without it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from benchmark.adaptive import slip, tank
from benchmark.adaptive.cost import cart
from benchmark.adaptive.machines import Trial, configured, drive
from benchmark.adaptive.walls import WallPlant
from benchmark.nonlinear.published import heavy_car
from drmpc_ros import Controller, Cost, NonlinearSystem, Problem, make_controller
from drmpc_ros.ambiguity.adaptive import (
    integrator,
    learned_margin,
    noise,
    outliers,
    residuals,
    stiffness,
    tightening,
    variance_law,
)
from drmpc_ros.ambiguity.adaptive.learned_margin import LearnedMargin
from drmpc_ros.config.loading import config_from_values
from drmpc_ros.control.learning import margins
from drmpc_ros.planning.nmpc import feedback, feedback_loop

AS_GIVEN = {"input.learn": False}
RULES = {}


def needs(owner, name, off, limit):
    """Declare that a scenario's figure is below `limit`, and is not once `name` is set to `off`."""

    def declare(scenario):
        RULES[scenario.__name__] = scenario, limit, (owner, name, off)
        return scenario

    return declare


def gaussian(count, seed=0):
    return np.random.default_rng(seed).normal(size=count)


def taught(errors, deviations=1.0, guess=0.0):
    margin = LearnedMargin(0.1, guess, 1e-6)
    margin.learn(errors, deviations)
    return margin


def on_the_point(pushes, alpha=0.1, **trial):
    controller = make_controller(configured("point", alpha, **AS_GIVEN))
    return drive(controller, "point", Trial(pushes, **trial))


def commands_of(plant):
    controller = plant.controller()
    commands = []
    plant.walk(lambda state: commands.append(controller.step(state).command) or commands[-1])
    return np.ravel(commands)


@needs(integrator, "DOUBLING", np.inf, tank.ALPHA)
def violations_of_a_tank_whose_pump_saturates():
    return tank.fill(tank.controller(**AS_GIVEN), tank.noisy(1500, 1, 0.7), 1500).violated


@needs(integrator, "CREDIT", np.inf, 0.01)
def margin_after_a_flood():
    margin = taught(1e-3 * gaussian(300))
    for excess in [1.0] * 400 + [-1.0] * 800:
        margin.count(excess, 2e-3, certified=excess < 0)
    return margin.at()


@needs(learned_margin, "AMPLE", 1e9, 2)
def widening_by_a_long_and_shallow_violation():
    margin = taught(gaussian(300))
    before = margin.at()
    for excess in [-1.0] + [0.1] * 40:
        margin.count(excess, before, certified=True)
    return margin.at() / before


@needs(LearnedMargin, "excuse", lambda self: None, 2)
def widening_by_a_jump_past_the_bound():
    margin = taught(gaussian(300))
    before = margin.at()
    margin.count(-1.0, before, certified=True)
    margin.excuse()
    for excess in np.linspace(100, 1, 40):
        margin.count(excess, before, certified=False)
    return margin.at() / before


@needs(learned_margin, "GUESS_SAMPLES", 1e-9, 3)
def violations_in_the_first_steps():
    return sum(
        error > taught(run[:k], guess=5).at()
        for run in gaussian((20, 8))
        for k, error in enumerate(run)
    )


@needs(learned_margin, "CAUTION", 1e100, 1e-5)
def margin_of_an_exact_model():
    return taught(np.full(5, 1e-12), guess=1.0).at()


@needs(learned_margin, "FEWEST", 0, 2)
def margin_after_a_first_glitch():
    return taught([350.0, -350.0], guess=1.0).at()


@needs(learned_margin, "RECENT", 10**6, 3)
def margin_after_errors_have_calmed():
    return taught(np.append(20 * gaussian(300), gaussian(400))).at()


@needs(learned_margin, "CALMEST", 0.0, 4)
def margin_after_one_deviation_was_far_too_small():
    return taught(np.append(gaussian(300), 1.0), np.append(np.ones(300), 1e-6)).at()


@needs(learned_margin, "BOLDEST", 1e200, 1)
def margin_when_noise_begins_after_there_was_none():
    return taught(np.append(np.zeros(100), 0.01 * gaussian(20)), deviations=0.0).at(0.01)


@needs(tightening, "LINEARISED_BOLDEST", 1e200, 0.12)
def widest_margin_of_a_heavy_car_on_a_track_whose_bends_begin_at_once():
    race = heavy_car()
    plans = [race.run(1).mpc.controller.active.plan for _ in range(130)]
    return max(plan.motion.tightening.margins[:2].max() for plan in plans)


@needs(feedback, "_covering", lambda about: feedback.COVERED, 0.125)
def furthest_swerve_of_that_car():
    return np.abs(np.array(heavy_car().run(170).states)[:, 1]).max()


@needs(residuals, "REFUTED", 1e100, 2)
def noise_after_the_cause_of_large_residuals_was_learned():
    history = residuals.ResidualHistory(1, 1)
    history.extend((gaussian(30) + np.repeat([0, 50], [20, 10]))[:, None])
    history.cut(10, np.array([2.0]), np.array([True]))
    return history.noise(None).covariance.item() ** 0.5


@needs(learned_margin, "LEAST_SHARE", 0.0, 1)
def overshoot_when_errors_that_pointed_away_turn():
    return 0.4 / taught(-np.ones(100)).at()


@needs(noise, "SPANS", (10**6,), 0.12)
def violations_as_a_storm_sets_in():
    return np.mean(on_the_point(gaussian(360) * np.repeat([1, 6], [300, 60])).distances[300:] < 0)


@needs(noise, "_independent_share", lambda samples: np.ones(samples.shape[1]), 0.1)
def false_storms_in_coloured_noise():
    samples = lfilter([1], [1, -0.95], gaussian((1500, 100)), axis=0)
    return np.mean(noise.recent_sizes(samples) != 1)


@needs(variance_law, "MOST_FEATURES", 0, 1.5)
def margin_while_slow_over_that_of_the_law():
    slow, _ = slip.drive(1200)
    return slow.margin / slow.knowing


@needs(residuals, "deviance", lambda squares, variances: -(np.ptp(variances) ** -1), 0.5)
def laws_that_take_a_retreat_for_the_cause_of_a_storm():
    history = residuals.ResidualHistory(1, 1)
    sizes = np.tile(np.repeat([1.0, 5.0], 300), 2)
    distances = lfilter([0.03], [1, -0.97], sizes)
    for residual, distance in zip(sizes * gaussian(1200), distances, strict=True):
        history.add(np.array([residual]), None, np.array([[distance, 0.0]] * 2))
    history.refit(np.array([True]))
    return history.noise(None).laws is not None


@needs(outliers, "DEVIATIONS", 1e100, 1.5)
def widening_by_one_outlier():
    pushes = gaussian(200)
    pushes[120] = 300
    steps = on_the_point(pushes, 0.01).steps
    return steps[-1].back_offs["wall"] / steps[119].back_offs["wall"]


@needs(outliers, "ACCIDENTS", 10**6, 1)
def violations_by_outliers_that_keep_coming():
    pushes = 0.1 * gaussian(400)
    pushes[100::20] = 8
    return np.sum(on_the_point(pushes, 0.01).distances[280:] < 0)


@needs(residuals, "without_outliers", lambda first: first, 0.1)
def margin_of_an_oven_whose_first_reading_is_zero():
    values = {"period": 1.0, "horizon": 10, "model.A": 0.99, "model.B": 2.0, "model.offset": 2.93}
    values |= {"cost.Q": 1.0, "cost.R": 1.0, "input.min": 0.0, "input.max": 1.0}
    values |= {"state.max": 355.0, "state.alpha": 0.05, "reference.state": 350.0}
    controller = make_controller(config_from_values(values))
    heat = 350.0
    for tick, push in enumerate(gaussian(40)):
        step = controller.step([heat * (tick > 0)])
        heat = 0.99 * heat + 2 * step.command[0] + 2.93 + 0.01 * push
    return max(*step.back_offs.values(), abs(heat - 350))


@needs(stiffness, "RINGING", 2.0, 0.1)
def cost_with_a_lag_that_is_not_learned():
    return replace(cart(800), lag=0.07, start=0.9, settings=AS_GIVEN).learned().costs[400:].mean()


@needs(stiffness, "median_low", np.mean, 2)
def multiplier_after_one_plan_in_trouble():
    return stiffness.Stiffness(multipliers=[1.0] * 24 + [1e4]).multiplier


@needs(feedback_loop, "EFFORT", 1e9, 0.05)
def share_of_saturated_commands_when_they_cost_nothing():
    plant = replace(cart(400), R=np.array([[1e-4]]), limit=1.0, start=0.9, settings=AS_GIVEN)
    return np.mean(np.abs(commands_of(plant)[150:]) > 0.99)


@needs(feedback, "COVERED", 1e100, 0.08)
def depth_of_a_violation_that_was_foreseen():
    plant = cart(220)
    pushes = 0.1 * plant.noise + 2.0 * (np.arange(220) >= 150)[:, None]
    settings = AS_GIVEN | {"adaptive.feedback": "cost"}
    return -replace(plant, noise=pushes, start=0.9, settings=settings).learned().distances.min()


@needs(feedback, "AT_ONCE", 1e9, 1)
def kick_when_a_margin_rises():
    plant = replace(cart(150), start=0.9, settings=AS_GIVEN)
    controller = plant.controller()
    state = np.array([1 - plant.learned(controller).distances[-1], 0.0])
    for _ in range(20):
        state = controller.problem.system.step(state, controller.step(state).command, np.zeros(2))
    controller.learner.margins["wall"].least = 0.01
    commands = []
    for _ in range(40):
        commands.append(controller.step(state).command)
        state = controller.problem.system.step(state, commands[-1], np.zeros(2))
    return np.abs(commands).max()


@needs(margins, "NEAR_A_LIMIT", 10.0, 0.1)
def distance_of_a_plant_that_overshoots_in_order_to_back_off():
    """y = (1 − 5s) / ((1 + s)(1 + 2s)) u, with its set-point past the wall."""
    basis = np.array([[1, -5], [1, 0]])
    A = basis @ [[0, 1], [-0.5, -1.5]] @ np.linalg.inv(basis)
    weights = np.diag([1, 0.01]), np.array([[0.1]])
    pushes = 0.04 * gaussian((700, 2))
    plant = WallPlant(A, basis @ [[0], [0.5]], np.eye(2), *weights, 4.0, pushes, horizon=20)
    return replace(plant, alpha=0.05, settings=AS_GIVEN).learned().kept


@needs(margins, "RETAINED", 1.0, 1)
def error_beside_a_base_that_cannot_move_sideways():
    equations = {"ahead": "ahead + 0.1 * v * (1 + slip)", "side": "side"}
    system = NonlinearSystem.from_equations(equations, ["ahead", "side"], ["v"], loads=["slip"])
    controller = Controller(Problem.create(system, Cost.create(system, 1, 1), 5))
    for tick in range(250):
        controller.step([0.0, 0.01 * tick])
    return abs(controller.learning.error[1])


@pytest.mark.parametrize("name", RULES)
def test_a_scenario_needs_its_rule(name, monkeypatch):
    scenario, limit, switch = RULES[name]
    with_it = scenario()
    monkeypatch.setattr(*switch)
    assert with_it < limit <= scenario()
