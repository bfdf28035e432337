"""The model about its set-point: what holds it there, and whether the inputs can steer it."""

import numpy as np
from scipy.linalg import matrix_balance, orth

from drmpc_ros.cli.output import Section, named
from drmpc_ros.cli.units import without_rounding
from drmpc_ros.config.settings import Config
from drmpc_ros.model.arrays import Array
from drmpc_ros.simulation.cost import holding_inputs
from drmpc_ros.simulation.signals import make_signals

_TOLERANCE = 1e-8


def unsteered(A: Array, B: Array) -> tuple[Array, Array]:
    """Return a basis of the directions that no input reaches, and the eigenvalues along them."""
    # A − I has the same reachable space, and a short period does not hide it.
    change, (scale, _) = matrix_balance(A - np.eye(len(A)), permute=False, separate=True)
    change = change / (np.linalg.norm(change, 2) or 1.0)
    pushes = B / scale[:, None]
    reached = np.zeros((len(A), 0))
    new = pushes / np.linalg.norm(pushes, axis=0).clip(1e-300)
    while new.size and reached.shape[1] < len(A):
        for _ in range(2):  # Once leaves rounding that would pass for a direction.
            new = new - reached @ (reached.T @ new)
        left, sizes, _ = np.linalg.svd(new, full_matrices=False)
        found = left[:, sizes > _TOLERANCE]
        reached = np.hstack([reached, found])
        new = change @ found
    rest = np.linalg.svd(reached)[0][:, reached.shape[1] :] if reached.size else np.eye(len(A))
    rest = orth(rest / scale[:, None]) if rest.size else rest
    return rest, np.linalg.eigvals(rest.T @ A @ rest)


def explain_steering(config: Config, state: Array) -> tuple[Section, list[str]]:
    """Say whether the linearised model is controllable, and warn if it is not stabilisable."""
    system = config.problem.system
    signals = next(make_signals(config)[0])[None]
    held = holding_inputs(config.problem, state[None], signals)
    jacobian = system.linearised(state[None], held, signals, np.zeros(system.n_loads))[1][0]
    if not np.isfinite(jacobian).all():
        text = "The model or its derivative is not finite at the set-point"
        advice = "Look for a division by 0, or for a root or logarithm outside its domain."
        return ({"steering": None}, [f"Steering: {text.lower()}."]), [f"{text}. {advice}"]
    # A quaternion's length is no freedom of the plant, so it counts as steered.
    lengths = [np.eye(system.n_states)[:, four] @ state[list(four)] for four in system.quaternions]
    A, B = np.hsplit(jacobian, [system.n_states])
    rest, modes = unsteered(A, np.column_stack([B, *lengths]))
    shares = np.linalg.norm(rest, axis=1)
    states = [name for name, share in zip(system.state_names, shares, strict=True) if share > 0.1]
    growth = float(np.abs(modes).max(initial=0))
    holding = without_rounding(config.problem, held[0], "input")
    inputs = named(system.input_names, holding, config.input_units)
    line = f"Steering: at the set-point, with {inputs}, "
    warnings = []
    stuck = f"no input moves a mode of {', '.join(states)}"
    if not states:
        line += "the inputs can steer every state."
    elif growth < 1 - _TOLERANCE:
        line += f"{stuck}, but that fades by itself."
    else:
        line += f"{stuck}, and that does not fade."
        far = "" if system.linear else " A plan can correct it only by moving away and back."
        warnings.append(
            f"The model cannot be steered at the set-point: {stuck}, which "
            f"{'grows' if growth > 1 + _TOLERANCE else 'stays as a disturbance leaves it'}.{far}"
        )
    report = {"input": held[0], "unsteered": states, "stabilisable": not warnings}
    return ({"steering": report}, [line]), warnings
