"""Four parameters of a simulated reactor, fitted from starts that are 30 to 50% off."""

import numpy as np
from scipy.integrate import odeint

from benchmark.report import Options, Results, table
from drmpc_ros import fit_parameters
from drmpc_ros.config.loading import config_from_values


def estimating(**parameters: tuple[float, float, float]) -> dict[str, float]:
    """Return the keys for a (start, min, max) of each parameter."""
    keys = "model.parameters.{}", "model.estimate.{}.min", "model.estimate.{}.max"
    return {
        key.format(name): value
        for name, values in parameters.items()
        for key, value in zip(keys, values, strict=True)
    }


def held(rng: np.random.Generator, steps: int, hold: int, low: float, high: float) -> np.ndarray:
    """Return a random input that changes every `hold` steps."""
    return np.repeat(rng.uniform(low, high, steps // hold + 1), hold)[:steps]


# A stirred tank with an exothermic reaction. Its time is in minutes.
TRUE = {"k0": 1.0, "E": 8750.0, "heat": 209.2, "cooling": 2.092}
REACTOR = {
    "period": 0.05,
    "horizon": 10,
    "model.continuous": True,
    "model.states": ["c", "T"],
    "model.state_units": ["mol/l", "K"],
    "model.inputs": ["coolant", "flow"],
    "model.terms.rate": "k0 * exp(E * (1 / 350 - 1 / T)) * c",
    "model.equations.c": "flow * (1 - c) - rate",
    "model.equations.T": "flow * (350 - T) + heat * rate + cooling * (coolant - T)",
    "cost.Q": 1.0,
    "cost.R": 1.0,
    "plant.initial_state": [0.7, 320.0],
    **estimating(k0=(0.5, 0.1, 5), E=(6000, 3000, 15000), heat=(130, 50, 400), cooling=(3, 0.5, 8)),
}


def reactor_log(seed: int, steps: int = 300) -> dict[str, np.ndarray]:
    """Simulate the tank with SciPy, with noise on both its states and both its sensors."""

    def rates(x: np.ndarray, _: float, coolant: float, flow: float) -> tuple[float, float]:
        rate = np.exp(8750 * (1 / 350 - 1 / x[1])) * x[0]
        heating = flow * (350 - x[1]) + 209.2 * rate + 2.092 * (coolant - x[1])
        return flow * (1 - x[0]) - rate, heating

    rng = np.random.default_rng(seed)
    inputs = np.column_stack([held(rng, steps, 15, 285, 305), held(rng, steps, 22, 0.7, 1.3)])
    states = [np.array([0.88, 324.0])]
    for acting in inputs[:-1]:
        following = odeint(rates, states[-1], [0, 0.05], tuple(acting))[-1]
        states.append(following + rng.normal(0, [0.0003, 0.02]))
    readings = np.array(states) + rng.normal(0, [0.003, 0.15], (steps, 2))
    return dict(zip(("c", "T", "coolant", "flow"), np.hstack([readings, inputs]).T, strict=True))


def run(options: Options) -> Results:
    config = config_from_values(REACTOR)
    fits = [fit_parameters(config, reactor_log(seed)) for seed in range(options.size(20, 2))]
    rows = []
    for name, value in TRUE.items():
        errors = np.abs([fit.parameters[name] - value for fit in fits])
        claimed = np.array([fit.standard_errors[name] for fit in fits])
        shares = f"{np.median(errors) / value:.1%}", f"{errors.max() / value:.1%}"
        counts = (errors < 0.05 * value).sum(), (errors < 2 * claimed).sum()
        rows.append([name, *shares, *(f"{count} of {len(fits)}" for count in counts)])
    header = ["Parameter", "Median error", "Largest", "Within 5%", "Within two standard errors"]
    yield "parameter_recovery", table(header, rows)
