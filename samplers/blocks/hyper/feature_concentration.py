"""A compiled step for the concentration of `BlockMultinomial`, so that it needs no gradients."""

from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable

from pymc_sbm.models.description.priors import bounded_gamma
from pymc_sbm.models.description.reading import Role
from pymc_sbm.models.graph.inspection import (
    Point,
    Reader,
    children,
    inputs_of,
    observed_value,
    scale_of,
)
from pymc_sbm.samplers.base import RoleStep
from pymc_sbm.samplers.blocks.kernels.concentration import slice_concentration


class _Concentration:
    def __init__(self, model: pm.Model, rv: Variable) -> None:
        (term,) = children(model, rv)
        prior, scale = bounded_gamma(model, rv), scale_of(model, rv)
        assert prior is not None and scale is not None
        (self.prior,) = prior
        self.scale, self.reader = scale, Reader(model, inputs_of(term))
        self.table, self.shares = observed_value(model, term), term.owner.op.shares
        term.owner.op.matrix(self.table)  # the kernel would read a faulty table out of bounds


class FeatureConcentration(RoleStep):
    """Slice sampling of a concentration with a gamma or uniform prior, and no other use. Any
    other form goes to NUTS."""

    name, role = "feature_concentration", Role.FEATURE_CONCENTRATION

    def _read_graph(self, model: pm.Model, own: list[Variable]) -> None:
        self.terms = [_Concentration(model, rv) for rv in own]
        self.work = 0

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        return self.updated(point, self.rng), [{}]

    def updated(self, point: Point, rng: np.random.Generator, rounds: int = 1) -> Point:
        point = dict(point)
        for term in self.terms * rounds:
            z, value, weight = term.reader(point)
            value = slice_concentration(
                term.table, term.shares, z, float(value), float(weight), term.prior, rng
            )
            point[term.scale.key] = term.scale.stored(value)
            self.work += 10_000 + 3 * len(term.table) + len(term.shares) * int(z.max())
        return point
