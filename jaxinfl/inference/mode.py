"""The posterior mode and the curvature there, from one compiled function."""

from collections.abc import Callable

import jax
import numpy as np
import optax

ValueAndGradient = Callable[[np.ndarray], tuple[float, np.ndarray]]

_LBFGS = optax.scale_by_lbfgs(memory_size=20)
_direction = jax.jit(_LBFGS.update)


def find_mode(function: ValueAndGradient, start: np.ndarray, most: int = 200) -> np.ndarray:
    """The local maximum uphill from `start`, by L-BFGS with steps no longer than 1 in any coordinate.

    The line search runs on the host: optax's own would compile the density several more times.
    """
    position, state = start, _LBFGS.init(start)
    value, gradient = function(position)
    for _ in range(most):
        if not np.abs(gradient).max() > 1e-3:
            break
        direction, state = _direction(-gradient, state, position)
        step = -np.asarray(direction)
        if not step @ gradient > 0:  # the curvature that it remembers is not a maximum's
            step, state = gradient, _LBFGS.init(position)
        step = step / max(1.0, np.abs(step).max())
        for _ in range(30):
            new_value, new_gradient = function(position + step)
            if new_value >= value + 1e-4 * step @ gradient and np.isfinite(new_gradient).all():
                break
            step = step / 2
        else:
            break
        position, value, gradient = position + step, new_value, new_gradient
    return position


def covariance_at(function: ValueAndGradient, mode: np.ndarray) -> np.ndarray:
    """The inverse of minus the Hessian, by differences of the gradient.

    For coordinates in which the prior is about standard normal: no direction gets a variance above 4.
    """
    steps = 1e-3 * np.eye(mode.size)
    hessian = np.array([function(mode + step)[1] - function(mode - step)[1] for step in steps]) / 2e-3
    values, vectors = np.linalg.eigh(-np.nan_to_num(hessian + hessian.T) / 2)
    return vectors / np.maximum(values, 0.25) @ vectors.T
