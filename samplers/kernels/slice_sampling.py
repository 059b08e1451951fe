"""Slice sampling of a positive number, in logarithms and by shrinkage (Neal 2003, section 4.2)."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

_MOST_SHRINKAGES = 200  # by then the interval has closed on the current value


def slice_sampler(log_likelihood: Callable[[float, Any], float]) -> Callable[..., float]:
    """A step for ``log_likelihood(value, given)``. If that is compiled, the step can be too."""

    def step(value: float, given: Any, prior: Any, width: float, rng: np.random.Generator) -> float:
        """`prior` has the shape and rate of a gamma density, and the bounds that truncate it."""
        current = proposal = math.log(value)
        left = current - width * rng.random()
        right, level = left + width, math.nan
        for _ in range(_MOST_SHRINKAGES):
            new = math.exp(proposal)
            density = prior[0] * proposal - prior[1] * new + log_likelihood(new, given)
            if math.isnan(level):
                level = density - rng.standard_exponential()
            elif density >= level and prior[2] < new < prior[3]:
                return new
            elif proposal < current:
                left = proposal
            else:
                right = proposal
            proposal = left + (right - left) * rng.random()
        return value

    return step
