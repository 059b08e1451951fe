"""Where our samplers begin a variable. An `initval` would bar `pm.do` and `pm.observe`."""

from typing import Any

import numpy as np
import pymc as pm
from pymc.initial_point import make_initial_point_fn
from pytensor.graph.basic import Variable

from pymc_sbm.models.graph.inspection import Point


def suggest_start(rv: Variable, value: Any) -> None:
    rv.tag.suggested_start = value


def suggested_starts(model: pm.Model) -> dict[Variable, Any]:
    """An `initval` of the user's own comes first."""
    return {
        rv: rv.tag.suggested_start
        for rv in model.free_RVs
        if hasattr(rv.tag, "suggested_start") and model.rvs_to_initial_values[rv] is None
    }


def first_point(model: pm.Model, seed: int = 0) -> Point:
    """PyMC's initial point, with the suggested starts."""
    make = make_initial_point_fn(
        model=model, overrides=suggested_starts(model), return_transformed=True
    )
    return pm.Point(make(seed), model=model)


def jittered(point: Point, rng: np.random.Generator) -> Point:
    """With every continuous value moved a little."""
    moved = {
        k: v + rng.uniform(-0.3, 0.3, v.shape) for k, v in point.items() if v.dtype.kind == "f"
    }
    return point | {name: np.asarray(value) for name, value in moved.items()}
