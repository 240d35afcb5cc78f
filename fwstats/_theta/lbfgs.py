"""Descent in θ with no Hessian, which has K² entries and need not be positive.

Steps are halved where the objective is infinite, which SciPy's line searches cannot cope with.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

from fwstats._core.arrays import Floats

# L-BFGS ends in tens of steps; this is only a backstop.
MAX_STEPS = 500
# How many past steps it takes the curvature from.
MEMORY = 20


def descend(
    objective: Callable[[Floats], tuple[float, Floats]], x: Floats, first: Floats, min_fall: float
) -> tuple[Floats, float]:
    """Take L-BFGS steps until one promises less than `min_fall`. Return x and the total fall.

    `objective` gives a value and a gradient, and `first` guesses the inverse Hessian's diagonal.
    """
    history: deque[tuple[Floats, Floats]] = deque(maxlen=MEMORY)
    value, gradient = objective(x)
    start = value
    for _ in range(MAX_STEPS):
        step = -_times_inverse(gradient, history, first)
        while (fall := -gradient @ step) > min_fall:
            if (trial := objective(x + step))[0] <= value - fall / 4:
                break
            step /= 2
        else:
            break
        change = trial[1] - gradient
        if step @ change > 0:
            history.append((step, change))
        x, (value, gradient) = x + step, trial
    return x, start - value


def _times_inverse(vector: Floats, history: deque[tuple[Floats, Floats]], first: Floats) -> Floats:
    """Apply the inverse Hessian that these steps and changes of gradient make of a diagonal one."""
    lengths = []
    for step, change in reversed(history):
        lengths.append(step @ vector / (step @ change))
        vector = vector - lengths[-1] * change
    vector = first * vector
    for step, change in history:
        vector = vector + (lengths.pop() - change @ vector / (step @ change)) * step
    return vector
